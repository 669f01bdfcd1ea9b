"""The other layouts on the bus."""

import json
from pathlib import Path

import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.ecu.readiness import check_wiring
from aecms.errors import InputError
from aecms.rig.bench import bench_wiring, run_bench
from aecms.rig.plan import Plan, planned_setups
from aecms.rig.suitability import sort_out
from aecms.runtime.session import Onlooker, RunOptions
from aecms.scenario import load_scenarios
from tests.powertrain.drivetrains import SHIPPED, car
from tests.support import ROOT, aecms

QUICK = {("power-split", "generator-lost"), ("series-phev", "battery-lost"), ("parallel-phev", "gear-lost")}
SCENARIOS = [
    pytest.param(layout, name, marks=() if (layout, name) in QUICK else pytest.mark.slow)
    for layout in SHIPPED
    for path in sort_out([str(ROOT / "hil")], car(layout), load_wiring(BusOptions(layout=layout)))[0]
    if (name := Path(path).stem)
]


@pytest.mark.parametrize(("layout", "name"), SCENARIOS)
def test_a_shipped_scenario_passes(layout, name):
    [(setup, scenario)] = planned_setups(Plan(scenarios=[name]), car(layout), bench_wiring(BusOptions(layout=layout)))
    verdict = run_bench(setup, scenario, True, RunOptions(), Onlooker()).verdict
    assert [f"{each.expected}: {each.found}" for each in verdict.checks if not each.passed] == []


def test_a_scenario_for_another_layout_is_refused():
    with pytest.raises(InputError, match="nothing here is expected of the layout power-split"):
        load_scenarios("gear-lost", "power-split")


def test_a_map_for_another_layout_is_refused_or_warned_of():
    with pytest.raises(InputError, match="needs gear"):
        check_wiring(car("parallel-phev"), load_wiring(BusOptions()), True)
    assert "no generator command" in check_wiring(car("series-phev"), load_wiring(BusOptions()), True)[0]


@pytest.mark.parametrize("layout", SHIPPED)
def test_each_layouts_map_carries_all_that_the_reference_map_does(layout):
    reference, own = (load_wiring(BusOptions(layout=each)) for each in ("parallel-cvt", layout))
    assert {*reference.inputs, *reference.outputs} - {*own.inputs, *own.outputs} == {"cvt_ratio"}
    assert check_wiring(car(layout), own, True) == []


@pytest.mark.parametrize("layout", ["power-split", pytest.param("parallel-phev", marks=pytest.mark.slow)])
def test_a_recorded_drive_replays_to_the_same_bytes(layout, tmp_path):
    record = tmp_path / "drive.aecms"
    done = aecms("hil", "--calib", layout, "--clock", "lockstep", "--duration", "20", "--record", record)
    assert done.returncode == 0, done.stdout + done.stderr
    [log] = json.loads(aecms("replay", record, "--verify", "--json").stdout)["logs"]
    assert log["shadow"]["ticks"] >= 2000
    assert log["shadow"]["mismatches"] == 0
