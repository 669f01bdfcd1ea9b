"""The bench with a signal map that is not the reference one."""

import json
import math
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from aecms.bus.signalmap import BusOptions
from aecms.calibration import load_calibration
from aecms.calibration.layouts import LAYOUTS
from aecms.ecu.readiness import check_wiring
from aecms.errors import InputError
from aecms.rig.bench import bench_wiring, run_bench
from aecms.rig.injections import fault_windows
from aecms.rig.plan import Plan, planned_setups
from aecms.rig.suitability import sort_out
from aecms.runtime.session import Onlooker, RunOptions
from aecms.scenario import load_scenario
from aecms.scenario.frames import judge_frames
from aecms.signals.catalogue import FLAG, INPUTS, NUMBER
from tests.report.test_html import Page
from tests.support import ROOT, aecms, refusal

LOCKSTEP = ("hil", "--clock", "lockstep")
SUPPLIERS = ROOT / "dbc/suppliers/map.toml"
SMALL = re.search(r"```toml\n(.*?)```", (ROOT / "docs/signal-maps.md").read_text(), re.S)[1]


def written(folder, text=SMALL):
    shutil.copy(ROOT / "dbc/reference.dbc", folder)
    (folder / "small.toml").write_text(text)
    return folder / "small.toml"


def scenario(path, fault, expect='{ from_s = 1, mode = "ACTIVE" }', more=""):
    path.write_text(f"format = 1\nspeed_kmh = [[0, 0], [4, 0]]\nfault = [{fault}]\nexpect = [{expect}]\n{more}")
    return path


def driven(signal_map, plan, layout="parallel-cvt"):
    [(setup, loaded)] = planned_setups(plan, load_calibration(layout), bench_wiring(BusOptions(signal_map)))
    return run_bench(setup, loaded, True, RunOptions(), Onlooker())


def test_the_manuals_small_map_drives_without_a_warning(tmp_path):
    path = written(tmp_path)
    assert check_wiring(load_calibration(), bench_wiring(BusOptions(path)), True) == []
    assert driven(path, Plan(duration_s=60)).verdict.passed


def test_a_failure_tells_its_story_on_the_console_in_junit_and_in_the_report(tmp_path):
    fault = '{ kind = "drop", input = "soc", at_s = 2, for_s = 0.5 }'
    path = scenario(tmp_path / "mine.toml", fault, more='description = "No BMS <b>&</b> on we go"')
    page, junit = tmp_path / "out.html", tmp_path / "out.xml"
    done = aecms(*LOCKSTEP, "--map", written(tmp_path), "--scenario", path, "--report", page, "--junit", junit)
    what = "drop on soc (BMS_State.StateOfCharge, sent every 0.1 s, time-out 0.25 s)"
    story = ["No BMS <b>&</b> on we go", f"Fault from 2 s to 2.5 s: {what}"]
    assert (done.returncode, all(line in done.stdout for line in story)) == (1, True)
    assert ElementTree.parse(junit).find(".//failure").text.splitlines() == story

    page = Page(page)
    assert page.text[2].startswith("Signal map small.toml")
    order = ["FAILED", story[0], "FAIL", "ACTIVE from 1 s to the end", "ok", what, "Mode and faults", "Summary"]
    assert [each for each in page.text if each in order] == order
    mode = page.line("Mode and faults", "mode")
    assert mode["x"][mode["y"].index(2)] == pytest.approx(1.9 + 0.25, abs=0.011)
    assert "battery" in page.plots["Mode and faults"]["layout"]["yaxis"]["ticktext"]
    for title in ("Mode and faults", "Speed"):
        assert [(each["x0"], each["x1"]) for each in page.plots[title]["layout"]["shapes"]] == [(2, 2.5)]


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("soc", "45", "For 45 %, write 0.45"),
        ("soc", "true", "must be a number"),
        ("discharge_power_limit", "5e6", "W, not 5e+06"),
        ("vehicle_speed", "-900", "km/h, not -900"),
        ("forward_gear", "2", "true or false, not 2"),
        ("enable.motor", "0.5", "true or false, not 0.5"),
        ("forward_gear", '"N"', "Choose from Park"),
        ("battery_voltage", '"off"', "without quotes"),
    ],
)
def test_a_value_that_would_arrive_as_another_is_refused(tmp_path, name, value, advice):
    path = scenario(tmp_path / "mine.toml", f'{{ kind = "value", input = "{name}", value = {value}, at_s = 2 }}')
    with pytest.raises(InputError, match=r"mine\.toml, line \d") as error:
        driven(None, Plan(scenarios=[str(path)]))
    assert advice in str(error.value)


def test_a_fault_that_the_signal_would_hide_is_refused(tmp_path):
    path = scenario(tmp_path / "mine.toml", '{ kind = "not_available", input = "brake_pressed", at_s = 2 }')
    with pytest.raises(InputError, match='no value that means "not available"'):
        driven(None, Plan(scenarios=[str(path)]))
    shared = SMALL + '[inputs.vehicle_ready]\nsignal = "VCU_Demand.Gear"\none_of = "Drive"\n'
    with pytest.raises(InputError, match="also gives vehicle_ready"):
        driven(written(tmp_path, shared), Plan(scenarios=["not-ready"]))


def test_a_value_may_be_a_name_of_the_value_table(tmp_path):
    faults = [
        f'{{ kind = "value", input = "forward_gear", value = "{name}", at_s = {at_s} }}'
        for name, at_s in (("d", 1), ("N", 2))
    ]
    expect = '{ from_s = 1, to_s = 1.9, mode = "ACTIVE" }, { from_s = 2.1, faults = "not_ready" }'
    path = scenario(tmp_path / "mine.toml", ", ".join(faults), expect)
    assert driven(SUPPLIERS, Plan(scenarios=[str(path)])).verdict.passed


def test_of_a_folder_what_does_not_suit_the_car_is_skipped_and_listed(tmp_path):
    folder, junit = tmp_path / "all", tmp_path / "out.xml"
    folder.mkdir()
    scenario(folder / "fits.toml", "")
    scenario(folder / "geared.toml", "", more='layouts = "parallel-phev"')
    scenario(folder / "no-column.toml", "", '{ signal = "brake_pressed", max = 0 }')
    for name in ("ambient-lost", "demand-corrupt", "speed-counter-stuck"):
        shutil.copy(ROOT / f"hil/{name}.toml", folder)
    options = [*LOCKSTEP, "--map", written(tmp_path, re.sub("engine_run = .*", "", SMALL)), "--scenario"]
    done = aecms(*options, folder, "--junit", junit)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "1 of 1 scenarios passed, and 5 skipped.")
    assert "SKIPPED ambient-lost: the map has no signal for the input ambient_temp." in done.stdout
    assert done.stderr.count("no engine_run command") == 1
    root = ElementTree.parse(junit).getroot()
    assert (root.get("skipped"), len(root.findall(".//skipped"))) == ("5", 5)
    assert json.loads(aecms(*options, folder, "--json").stdout)["skipped"][2]["name"] == "geared"
    assert "ambient_temp" in refusal(*options, "ambient-lost")


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ('kind = "drop", input = "sok"', "there is no input sok"),
        ('kind = "value", input = "soc", value = 45', "write 0.45"),
        ('kind = "drop", input = "gear"', "no scenario here suits this car"),
    ],
)
def test_skipping_hides_neither_a_mistake_nor_that_nothing_ran(tmp_path, fault, advice):
    scenario(tmp_path / "mine.toml", f"{{ {fault}, at_s = 2 }}")
    with pytest.raises(InputError, match=advice):
        sort_out([str(tmp_path)], load_calibration(), bench_wiring(BusOptions()))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_emulator_has_a_plausible_value_for_every_input(tmp_path, layout):
    """The limit of the motor is too narrow for its value, and ends in a value that means "not available"."""
    dbc, entries = ['VERSION ""', "BS_:", "BU_: A"], ["format = 1", '[buses.main]\ndbc = ["all.dbc", "reference.dbc"]']
    for name, each in INPUTS.items():
        shape = (
            "1@1+ (1,0)" if each.unit == FLAG else "4@1+ (1,0)" if name == "motor_torque_limit" else "32@1- (0.01,0)"
        )
        unit = "" if each.unit in (FLAG, NUMBER) else each.unit or "%"
        dbc += [f"BO_ {0x500 + each.slot} M_{name}: 8 A", f' SG_ S : 0|{shape} [0|0] "{unit}" A', ""]
        entries.append(f'[inputs.{name}]\nsignal = "M_{name}.S"')
    (tmp_path / "all.dbc").write_text(
        "\n".join([*dbc, f'VAL_ {0x500 + INPUTS["motor_torque_limit"].slot} S 15 "SNA" ;\n'])
    )
    result = driven(
        written(tmp_path, "\n".join([*entries, SMALL[SMALL.index("[outputs]") :]])), Plan(duration_s=1), layout
    )
    assert (result.run.frames["received"] > len(INPUTS), result.run.frames["rejected"]) == (True, 0)


def test_rejected_frames_are_named_by_their_inputs(tmp_path):
    faults = '{ kind = "corrupt", input = "cvt_ratio", at_s = 2, for_s = 0.02 }, '
    faults += '{ kind = "not_available", input = "soc", at_s = 2, for_s = 1 }'
    run = driven(None, Plan(scenarios=[str(scenario(tmp_path / "mine.toml", faults))])).run
    [warning] = [each for each in run.warnings if "rejected" in each]
    assert f"rejected {run.frames['rejected']} frames" in warning
    assert "value: soc in BMS_State; cvt_ratio in TCU_Status." in warning


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_command_that_a_layout_needs_is_missed(layout):
    wiring, calibration = bench_wiring(BusOptions(layout=layout)), load_calibration(layout)
    needed = {"engine_torque", "motor_torque", "engine_run", "cvt_ratio", "gear", "generator_torque"}
    for name, output in wiring.outputs.items():
        without = replace(wiring, connections=tuple(each for each in wiring.connections if each is not output))
        warnings = check_wiring(calibration, without, True)
        assert [f"no {name.removesuffix('_torque')} command" in each for each in warnings] == [True] * (name in needed)


def test_frames_are_held_to_the_band_of_the_cycle(tmp_path):
    """The peak of 30 km/h is 4 ms wide, and lies within a second of the second row."""
    points = "[[0, 10], [2.031, 10], [2.033, 30], [2.035, 10], [9, 10]]"
    expect = '{ to_s = 3, signal = "speed_error_kmh", max = 1e-9 }'
    expect += ', { from_s = 4, to_s = 6, signal = "speed_error_kmh", max = 1 }'
    expect += ', { from_s = 7, signal = "speed_error_kmh", max = 1 }'
    (tmp_path / "peak.toml").write_text(f"format = 1\nspeed_kmh = {points}\nexpect = [{expect}]")
    rows = {"time_s": [0, 2.5, 5, 9], "speed_kmh": [10, 29, 14, math.nan], "mode": [1] * 4, "faults": [0] * 4}
    trace = {name: np.array(values, float) for name, values in rows.items()}
    found = [each.found for each in judge_frames(load_scenario(tmp_path / "peak.toml"), trace, 0).checks]
    assert found == ["", "at 5.00 s speed_error_kmh was 4, ACTIVE", "at 9.00 s speed_error_kmh was nan, ACTIVE"]


def test_an_engine_that_never_stops_needs_no_command_to_run(tmp_path):
    text = re.sub(r"(?m)^(engine_run|gear) = .*(HCU_).*\n", "", (ROOT / "dbc/reference-gearbox.toml").read_text())
    wiring = bench_wiring(BusOptions(written(tmp_path, re.sub(r"(\[messages.HCU_\w+\])", r"\1\nfill = 0", text))))
    assert not {"engine_run", "gear"} & set(wiring.outputs)
    student = {
        "driveline.motor_position": "after-gearbox",
        "driveline.shifting": "followed",
        "engine.stopping": "never",
    }
    calibration = load_calibration("parallel-phev", student)
    assert check_wiring(calibration, wiring, True) == []
    (tmp_path / "stop.toml").write_text(
        "format = 1\nspeed_kmh = [[0, 0], [2, 0], [6, 20], [10, 0], [14, 0]]\n"
        'expect = [{ from_s = 1, mode = "ACTIVE", signal = "engine_speed_rpm", min = 799 }]'
    )
    [(setup, loaded)] = planned_setups(Plan(scenarios=[str(tmp_path / "stop.toml")]), calibration, wiring)
    result = run_bench(setup, loaded, True, RunOptions(), Onlooker())
    assert (result.verdict.passed, result.drive.engine_starts) == (True, 1)


def test_the_story_times_a_message_and_says_when_a_name_means_not_available(tmp_path):
    faults = (
        '{ kind = "drop", message = "BMS_State", at_s = 2 }, { kind = "value", input = "soc", value = "SNA", at_s = 1 }'
    )
    path = scenario(tmp_path / "mine.toml", faults)
    dropped, named = fault_windows(load_scenario(path), bench_wiring(BusOptions()), 4)
    assert dropped.what == "drop on BMS_State (sent every 0.1 s, time-out 0.25 s)"
    assert named.what.startswith('value = SNA, which means "not available", on soc')


def test_a_folder_of_scenarios_may_hold_its_map(tmp_path):
    path, wiring = scenario(tmp_path / "mine.toml", ""), bench_wiring(BusOptions(written(tmp_path)))
    assert sort_out([str(tmp_path)], load_calibration(), wiring) == ([str(path)], [])


@pytest.mark.parametrize(
    ("command", "output", "file"),
    [
        ("hil --scenario mine.toml --map small.toml", "--junit", "reference.dbc"),
        ("hil --scenario mine.toml", "--record", "lap.csv"),
        ("emulate --scenario mine.toml", "--trace", "lap.csv"),
        ("run --expect mine.toml", "--trace", "lap.csv"),
        ("simulate --set battery.ocv_curve=cell-ocv.csv", "--trace", "cell-ocv.csv"),
    ],
)
def test_no_output_replaces_a_file_that_another_file_names(tmp_path, command, output, file):
    written(tmp_path)
    shutil.copy(ROOT / "calib/parallel-cvt/cell-ocv.csv", tmp_path)
    (tmp_path / "lap.csv").write_text("time_s,speed_kmh\n0,0\n2,5\n")
    (tmp_path / "mine.toml").write_text('format = 1\ncycle = "lap.csv"\nexpect = [{ from_s = 1, mode = "ACTIVE" }]')
    before = (tmp_path / file).read_bytes()
    done = aecms(*command.split(), output, file, cwd=tmp_path)
    assert (done.returncode, "Choose a" in done.stderr, (tmp_path / file).read_bytes()) == (2, True, before)


def test_the_usage_line_names_its_argument():
    assert aecms("hil", "--help").stdout.splitlines()[0] == "Usage: aecms hil [OPTIONS] [PATH]..."
