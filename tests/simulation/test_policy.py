"""A user's policy, against DP and the limits."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest

import aecms
from aecms import Controller, Cycle, InputError, load_calibration, load_cycle, optimize, simulate
from aecms.scenario.load import shortened
from tests.bench import CARS
from tests.support import ROOT

TOWN = shortened(load_cycle("udds"), 340)
both_plants = pytest.mark.parametrize("plant", ["quasi-static", "dynamic"])


def replaying(trace):
    return lambda now: (trace["battery_power_w"][round(now.time_s)], trace["engine_speed_rpm"][round(now.time_s)] > 0)


@pytest.mark.parametrize("law", ["tang", "wang"])
@pytest.mark.parametrize("name", CARS)
def test_a_policy_that_replays_dp_gets_its_result_and_none_beats_it(name, law):
    car = load_calibration(name, {"aging.law": law})
    best = optimize(car, TOWN, wear_price=2)
    again = simulate(car, TOWN, plant="quasi-static", policy=replaying(best.trace))
    assert (again.fuel_g, again.ah_eff, again.soc_end) == pytest.approx(
        (best.fuel_g, best.ah_eff, best.soc_end), rel=1e-4
    )
    assert again.overruled_pct == 0

    draw = np.random.default_rng(1)
    for noise_w in (100, 20_000):
        shaken = best.trace | {"battery_power_w": draw.normal(best.trace["battery_power_w"], noise_w)}
        drive = simulate(car, TOWN, plant="quasi-static", policy=replaying(shaken))
        bound = optimize(car, TOWN, wear_price=2, final_soc=drive.soc_end)
        assert drive.fuel_corrected_g + 2 * drive.ah_eff > 0.998 * bound.cost_g


@both_plants
@pytest.mark.parametrize("name", CARS)
@pytest.mark.parametrize("answer", [np.inf, -np.inf, (1e6, False), (-1e6, True), "random"], ids=str)
def test_whatever_is_asked_the_car_follows_the_cycle_within_its_limits(name, plant, answer):
    draw = np.random.default_rng(2)
    asked = (lambda now: (draw.normal(0, 3e4), draw.random() < 0.5)) if answer == "random" else lambda now: answer
    drive = simulate(name, TOWN, plant=plant, policy=asked, trace=False)
    assert [each for each in drive.warnings if "The pack reached" not in each] == []  # heat is the policy's to mind
    assert drive.overruled_pct > 20


@both_plants
@pytest.mark.parametrize("name", CARS)
def test_a_power_that_can_be_had_is_what_the_pack_gives(name, plant):
    drive = simulate(name, Cycle("cruise", [0, 60], [25, 25]), plant=plant, policy=lambda now: -3000)
    assert drive.trace["battery_power_w"][len(drive.trace["soc"]) // 2 :] == pytest.approx(-3000, rel=0.03)
    assert drive.overruled_pct < 5


@both_plants
def test_a_policy_sees_the_trace_as_often_as_it_asks(plant):
    seen = []
    drive = simulate("power-split", TOWN, plant=plant, policy=lambda now: seen.append(now) or 0, policy_period_s=5)
    rows = np.searchsorted(drive.trace["time_s"], np.arange(0, 340, 5) - 1e-6)
    for column in ("time_s", "speed_kmh", "soc", "wheel_torque_demand_nm", "battery_temp_c"):
        assert [getattr(now, column) for now in seen] == pytest.approx(drive.trace[column][rows])


def test_a_policys_error_is_its_own_and_a_wrong_answer_is_named():
    with pytest.raises(ZeroDivisionError) as raised:
        simulate("parallel-cvt", TOWN, policy=lambda now: 1 / now.speed_kmh)
    assert raised.traceback[-1].path == Path(__file__)
    for answer in (None, np.nan, "5", (1, 2, 3), (1, "on"), True):
        with pytest.raises(InputError, match="At 0 s the policy returned"):
            simulate("parallel-cvt", TOWN, policy=lambda now, answer=answer: answer)


def test_names_and_paths_will_do():
    path = ROOT / "calib/cycles/us06.csv"
    assert simulate("parallel-cvt", path, trace=False) == simulate(load_calibration(), load_cycle("us06"), trace=False)
    assert aecms.life(ROOT / "calib/parallel-cvt", "us06", years=0.1).ah_eff > 0
    assert aecms.audit([0, 1], [5, 5], calibration="series-phev").ah_throughput == pytest.approx(2.5 / 3600)


@pytest.mark.parametrize(
    "call",
    [
        lambda: simulate(None, "us06"),
        lambda: simulate("parallel-cvt", [1, 2]),
        lambda: simulate("parallel-cvt", "us06", soc="half"),
        lambda: simulate("parallel-cvt", "us06", policy="priced"),
        lambda: aecms.charge("parallel-cvt", minutes=60, weather=5),
        lambda: Cycle("back", [0, 1], [0, -1]),
        lambda: Cycle("text", [0, 1], ["a", "b"]),
        lambda: Cycle("masked", [0, 1], np.ma.array([0, 1], mask=[0, 1])),
        lambda: Controller("parallel-phev").step(
            speed_m_s=5, wheel_torque_demand_nm=0, soc=0.5, battery_temp_c=20, gear=2.5
        ),
        lambda: Controller("parallel-cvt").step(speed_m_s="5", wheel_torque_demand_nm=0, soc=0.5, battery_temp_c=20),
    ],
)
def test_a_wrong_argument_is_an_input_error(call):
    with pytest.raises(InputError):
        call()


def test_times_keep_their_unit_and_a_mask_hides_a_sample():
    assert Cycle("ms", np.array([0, 1500], "m8[ms]"), [0, 1]).duration_s == 1.5
    assert Cycle("dates", np.array(["2020-01-01T00:00", "2020-01-01T00:02"], "M8"), [0, 1]).duration_s == 120
    spiked = np.ma.array([10, 9999, 10, 10], mask=[0, 1, 0, 0])
    assert aecms.audit(range(4), spiked).ah_eff == aecms.audit(range(4), [10, np.nan, 10, 10]).ah_eff


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_a_controller_goes_on_as_it_would(twin_of):
    def decisions(controller, soc):
        now = {"speed_m_s": 20, "wheel_torque_demand_nm": 300, "soc": soc, "battery_temp_c": 30, "step_s": 1}
        return [controller.step(**now) for _ in range(50)]

    original = Controller("family-hybrid")
    decisions(original, 0.35)
    assert decisions(twin_of(original), 0.5) == decisions(original, 0.5) != decisions(Controller("family-hybrid"), 0.5)
