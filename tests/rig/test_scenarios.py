import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from aecms.bus.signalmap import BusOptions
from aecms.calibration import load_calibration
from aecms.ecu import rules
from aecms.errors import InputError
from aecms.rig.bench import bench_wiring, run_bench
from aecms.rig.plan import Plan, planned_setups
from aecms.rig.suitability import check_bench
from aecms.runtime.session import Onlooker, RunOptions
from aecms.scenario import load_scenario, load_scenarios
from aecms.signals import faults
from aecms.signals.faults import FAULTS, Reaction
from tests.support import ROOT, aecms

# Each scenario, and the car that it is driven with: the reference car, unless it is written for another.
SHIPPED = {each.name: car for car in ("power-split", "parallel-cvt") for each in load_scenarios(str(ROOT / "hil"), car)}
SHIPPED |= dict.fromkeys(("reverse", "driver-modes", "cold-engine", "hot-motor"), "family-hybrid")
SHIPPED["formula-day"] = "formula-hybrid"
ROW_OF = {
    name: flags if isinstance(flags, str) else flags[0]
    for name in SHIPPED
    if name != "formula-day"  # its faults are those of a day, which have scenarios of their own
    for flags in [each.faults for each in load_scenario(ROOT / f"hil/{name}.toml").file.expect if each.faults][:1]
}
NO_WINDOW = {"battery.soc_min": 0.0, "battery.soc_max": 1.0, "control.adaptation": "fixed"}
# Calibrations without the limit that a scenario relies on.
UNLIMITED = {
    "guard": {"guard.wheel_torque_max_nm": 1e5},
    "hot-pack": {"plant.derate_start_c": 100, "plant.derate_end_c": 120, "control.aging": "off"},
    "cold-pack": {"battery.cell_voltage_min_v": 0.5, "battery.cell_voltage_max_v": 6},
    "full-pack": NO_WINDOW | {"control.equivalence_ratio": 4},
    "empty-pack": NO_WINDOW | {"control.equivalence_ratio": 1.5},
    "long-climb": NO_WINDOW | {"control.equivalence_ratio": 1.5},
    "long-descent": NO_WINDOW,
}


def drive(scenario, values=(), change=lambda setup: setup, signal_map=None, options=None):
    car = SHIPPED.get(str(scenario), "parallel-cvt")
    wiring = bench_wiring(BusOptions(signal_map or load_calibration(car).default_map))
    [(setup, loaded)] = planned_setups(Plan(scenarios=[str(scenario)]), load_calibration(car), wiring)
    setup = change(replace(setup, calibration=setup.calibration.with_values(dict(values))))
    return run_bench(setup, loaded, True, options or RunOptions(), Onlooker())


def failures(result):
    return [f"{each.expected}: {each.found}" for each in result.verdict.checks if not each.passed]


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_scenario_passes_and_its_fault_does_not_reduce_braking(name):
    result = drive(name)
    assert failures(result) == []
    trace = result.drive.trace
    asked = np.maximum(-trace["wheel_torque_demand_nm"], 0)
    given = trace["friction_brake_nm"] + np.maximum(-trace["wheel_torque_nm"], 0)
    # Over any second, friction lacks no more than its own lag of 0.1 s explains.
    lacking_s = np.convolve(np.maximum(asked - given, 0), np.full(100, 0.01)) / max(asked.max(), 1)
    assert lacking_s.max() < 0.12


def test_every_row_of_the_fault_table_has_a_scenario():
    assert set(ROW_OF.values()) == {fault.name for fault in FAULTS}


@pytest.mark.slow
@pytest.mark.parametrize("name", ROW_OF)
def test_a_scenario_fails_without_its_row_of_the_fault_table(name, monkeypatch):
    """The flag stays wherever there is a reaction to take out, so it is the car's behaviour that must give it away."""
    only_a_flag = Reaction.FLAG | Reaction.HELD
    # A lost message takes with it other rows' signals, which would cover for this one.
    rows = {ROW_OF[name], *(("vehicle",) if ROW_OF[name] in ("demand", "speed") else ())}
    rows |= {"motor_torque"} if name == "motor-resets" else set()  # the monitor would unlock it too
    weakened = [
        each._replace(reaction=each.reaction & only_a_flag if each.reaction & ~only_a_flag else Reaction(0))
        if each.name in rows
        else each
        for each in FAULTS
    ]
    monkeypatch.setattr(faults, "FAULTS", weakened)
    assert failures(drive(name))


@pytest.mark.slow
@pytest.mark.parametrize("name", UNLIMITED)
def test_a_scenario_fails_without_its_limit(name):
    assert failures(drive(name, UNLIMITED[name]))


def test_published_limits_matter_to_their_scenario(monkeypatch):
    ignored = {"constant": 1e6, "low": math.inf}
    usual = rules._rule
    monkeypatch.setattr(rules, "_rule", lambda c, mapped: usual(c, mapped) | (ignored if "limit" in c.name else {}))
    assert len(failures(drive("limits-published"))) == 4


def test_holding_the_last_good_value_matters_to_its_scenario():
    def impatient(setup):
        hasty = [
            replace(each, timeout_s=0.005) if each.timeout_s < 0.1 and each.message < 2 else each
            for each in setup.wiring.connections
        ]
        return replace(setup, wiring=replace(setup.wiring, connections=tuple(hasty)))

    assert failures(drive("single-bad-frames", change=impatient))


@pytest.mark.parametrize(
    ("bus", "flags", "mode", "unharmed"),
    [
        ("hv", {"bus", "battery", "motor"}, "LIMP", "speed_kmh"),
        ("chassis", {"bus", "demand", "speed", "vehicle", "engine", "transmission"}, "SAFE", "soc"),
    ],
)
def test_one_bus_going_down_faults_only_its_own_signals(tmp_path, bus, flags, mode, unharmed):
    (tmp_path / "down.toml").write_text(
        f"""format = 1
        speed_kmh = [[0, 0], [2, 0], [12, 40]]
        fault = [{{ kind = "bus_off", bus = "{bus}", at_s = 6 }}]
        expect = [{{ from_s = 6.5, mode = "{mode}" }}, {{ signal = "{unharmed}", min = 0 }}]"""
    )
    result = drive(tmp_path / "down.toml", signal_map=ROOT / "dbc/suppliers/map.toml")
    assert failures(result) == []
    assert set(faults.fault_names(result.run.faults)) == flags


@pytest.mark.slow
def test_a_folder_gives_one_verdict_and_junit(tmp_path):
    for name, mode in (("good", "ACTIVE"), ("<bad>", "LIMP")):
        text = f'format = 1\ncycle = "udds"\nduration_s = 2\n[[expect]]\nfrom_s = 1\nmode = "{mode}"\n'
        (tmp_path / f"{name}.toml").write_text(text)
    done = aecms("hil", "--clock", "lockstep", "--scenario", tmp_path, "--junit", tmp_path / "out.xml")
    assert (done.returncode, done.stdout.splitlines()[-1]) == (1, "1 of 2 scenarios passed.")
    root = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [(suite.get("name"), suite.get("failures")) for suite in root] == [("<bad>", "1"), ("good", "0")]
    assert root.find(".//failure").get("message") == "at 1.00 s ACTIVE"


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ('"drop"', '"Dropp"', "Did you mean drop?"),
        ('"wheel_torque_demand"', '"torque_demand"', "Did you mean wheel_torque_demand?"),
        ('input = "wheel_torque_demand"', 'message = "VCU_Demnd"', "Did you mean VCU_Demand?"),
        ('input = "wheel_torque_demand"', "", "name the `input`"),
        ('"drop"', '"value"', "give the `value`"),
        ('"drop"', '"flood"', "takes no input"),
        ("at_s = 10", "at_s = 100", "the drive ends before that"),
        ("at_s = 10", "at = 10", "Did you mean at_s?"),
        ('"ACTIVE"', '"ACTIV"', "Did you mean ACTIVE?"),
        ('faults = "demand"', 'faults = "demnd"', "Did you mean demand?"),
        ('"speed_kmh"', '"speed"', "Did you mean speed_kmh or speed_error_kmh?"),
        ('"speed_kmh"', '"vehicle_speed"', "Did you mean speed_kmh?"),
        ('"speed_kmh"', '"motor_torque"', "Did you mean motor_torque_nm or motor_torque_cmd_nm?"),
        ('"speed_kmh"', '"HCU_MotorCommand.TorqueRequest"', ", motor_torque_cmd_nm, "),
        ('"speed_kmh"', '"brake_pedal_pct"', "since brake_pedal is not mapped"),
        ('"wheel_torque_demand"', '"speed_kmh"', "Did you mean vehicle_speed?"),
        ('faults = "demand"', 'faults = "bms"', "not_ready, battery, engine"),
        ('faults = "demand"', 'faults = "bms"', "rival, guard, "),
        ("min = 10", "", "goes with `min`"),
        ("to_s = 9.9", "to_s = 0.5", "later than from_s"),
        ("[2, 0]", "[20, 0]", "start at 0 and rise"),
        ("speed_kmh = ", 'cycle = "us06"\nspeed_kmh = ', "not both"),
        ("speed_kmh = ", "set = { control.agng = 1 }\nspeed_kmh = ", "Did you mean control.aging?"),
    ],
)
def test_a_mistake_in_a_scenario_is_named_before_the_run(tmp_path, old, new, advice):
    text = (ROOT / "tests/scenario/format-1/demand-lost.toml").read_text()
    assert old in text
    (tmp_path / "mine.toml").write_text(text.replace(old, new, 1))
    with pytest.raises(InputError, match=r"mine\.toml, line \d+") as error:
        [(setup, scenario)] = planned_setups(
            Plan(scenarios=[str(tmp_path)]), load_calibration(), bench_wiring(BusOptions())
        )
        check_bench(setup, scenario, True)
    assert advice in str(error.value)


def test_a_scenario_of_format_1_still_passes():
    result = drive(ROOT / "tests/scenario/format-1/demand-lost.toml")
    assert (len(result.verdict.checks), failures(result)) == (8, [])
