"""A short run of `make campaign`, and the verdict on the car."""

import tomllib
from dataclasses import replace

import pytest

from tests.bench import CARS, Driven
from tests.support import ROOT, SHARED, aecms, aecms_json, needs_shared
from tools.campaign.drives import awkward, random_case
from tools.campaign.faults import LOSSES, with_fault
from tools.campaign.outcome import broken_promises, outcome_of


def broken(cases):
    return [line for case in cases for line in broken_promises(outcome_of(case))]


@pytest.mark.parametrize("first", range(4))
def test_random_hard_drives_keep_every_limit(first):
    assert broken(random_case(seed) for seed in range(first, 160, 4)) == []


def test_a_fuel_cut_at_full_load_does_not_overload_a_frozen_pack():
    assert broken(map(random_case, (2034, 2130, 9402))) == []


def test_a_tip_in_from_full_recovery_does_not_overcharge_a_frozen_pack():
    assert broken(map(random_case, (1416, 5316, 5364))) == []


def test_noise_and_slow_parts_raise_no_alarm():
    assert broken(awkward(replace(random_case(seed), strategy="off")) for seed in range(200, 240)) == []


def test_no_loss_lets_the_torque_stray():
    cases = [replace(random_case(seed), rate_hz=100, strategy="off") for seed in range(300, 304)]
    assert broken(filter(None, (with_fault(case, name) for name in LOSSES for case in cases))) == []


@needs_shared
@pytest.mark.parametrize("path", sorted((SHARED / "cases/drives").glob("*.toml")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_drive_that_once_went_wrong(path):
    [car] = tomllib.loads(path.read_text())["layouts"]
    done = aecms("hil", "--clock", "lockstep", "--calib", car, "--scenario", path)
    assert done.returncode == 0, done.stdout


def test_the_bench_fails_a_drive_in_which_the_wheels_get_what_nobody_asked_for():
    lagging = ["--set", "plant.motor_lag_s=1", "--set", "guard.monitor=off", "--duration", 45]
    result = aecms_json("hil", "--clock", "lockstep", "--calib", "series-phev", *lagging, status=1)
    assert result["comfort"]["torque_error_max_g"] > 0.03
    assert "wheel torque went" in result["checks"][-2]["found"] in result["warnings"]


@pytest.mark.parametrize(
    ("car", "fault", "breach"),
    [
        ("power-split", {"kind": "stuck", "input": "engine_speed"}, "generator_speed"),
        ("series-phev", {"kind": "gain", "part": "motor", "value": 5}, "pack_power"),
    ],
)
def test_the_verdict_sees_each_kind_of_breach(car, fault, breach):
    driven = Driven(car, fault | {"at_s": 3}, kmh=[[0, 0], [1, 0], [9, 100]], soc=0.35, values={"guard.monitor": "off"})
    assert driven.excess[breach] > 0.05


@pytest.mark.slow
def test_a_limit_whose_range_is_negative_is_sent_so_and_the_car_regenerates(tmp_path):
    dbc = (ROOT / "dbc/reference.dbc").read_text()
    positive = "ChargePowerLimit : 32|16@1+ (0.02,0) [0|1000]"
    assert positive in dbc
    (tmp_path / "car.dbc").write_text(dbc.replace(positive, "ChargePowerLimit : 32|16@1+ (0.02,-1000) [-1000|0]"))
    buses = ("--map", ROOT / "dbc/reference.toml", "--dbc", tmp_path / "car.dbc")
    usual, negative = (aecms_json("hil", "--clock", "lockstep", "--duration", 45, *each) for each in ((), buses))
    assert negative["soc_end"] == pytest.approx(usual["soc_end"], abs=1e-4)


@pytest.mark.parametrize("car", CARS)
def test_a_car_that_boots_late_drives_as_one_that_does_not(car):
    late = Driven(car, {"kind": "bus_off", "at_s": 0, "for_s": 3}, kmh=[[0, 0], [5, 0], [15, 50]])
    assert late.car["speed_error_kmh"].max() < 1
