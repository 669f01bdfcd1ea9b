"""Stage 2, and what every command must keep to."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aecms.control.controller import Controller
from tests import oracle
from tests.cars import CARS, car

STRATEGIES = [{"aging": "off"}, {"severity_threshold": 2}, {"aging": "cap", "severity_threshold": 2}, {"cvt": "ool"}]
states = st.fixed_dictionaries(
    {
        "speed_m_s": st.floats(0, 55),
        "wheel_torque_demand_nm": st.floats(-3000, 3000) | st.floats(-50, 500),
        "soc": st.floats(0, 1) | st.floats(0.29, 0.71),
        "battery_temp_c": st.floats(-30, 70),
    }
)
LIMITS = {
    "discharge_power_limit_w": 25e3,
    "charge_power_limit_w": 25e3,
    "engine_torque_limit_nm": 160,
    "motor_torque_limit_nm": 160,
    "regen_torque_limit_nm": 160,
}
published = st.fixed_dictionaries({name: st.just(math.inf) | st.floats(0, most) for name, most in LIMITS.items()})


def battery_range_w(calibration, state, limits):
    low_w, high_w = oracle.power_limits_w(calibration, state["soc"], state["battery_temp_c"])
    low_w, high_w = max(low_w, -limits["charge_power_limit_w"]), min(high_w, limits["discharge_power_limit_w"])
    return 0 if state["soc"] >= 0.7 else low_w, 0 if state["soc"] <= 0.3 else high_w


def most_wheel_nm(calibration, state, limits, ratios):
    """By brute force. Close to the bottom of the SOC window, the motor's help is not counted on."""
    rad_s, shaft_per_wheel = oracle.shaft(calibration, state["speed_m_s"], 1, np.reshape(ratios, (-1, 1)))
    motor_nm = np.linspace(0, 1, 40) * np.minimum(
        oracle.motor_max_nm(calibration, rad_s), limits["motor_torque_limit_nm"]
    )
    high_w = battery_range_w(calibration, state, limits)[1] * (state["soc"] > 0.315)
    motor_nm *= oracle.battery_w(calibration, rad_s, motor_nm) <= high_w
    engine_nm = np.minimum(oracle.engine_max_nm(calibration, rad_s), limits["engine_torque_limit_nm"])
    unfed_w = np.maximum(0, oracle.battery_w(calibration, rad_s, 0) - high_w)
    return max(0, ((engine_nm + motor_nm - 1.5 * unfed_w / rad_s) / shaft_per_wheel).max())


@pytest.mark.parametrize("name", CARS)
@settings(max_examples=150)
@given(strategy=st.sampled_from(STRATEGIES), state=states, limits=published, ratio=st.none() | st.floats(0.529, 3.172))
def test_command_meets_the_demand_and_keeps_every_limit(name, strategy, state, limits, ratio):
    calibration, demand_nm = car(name, **strategy), state["wheel_torque_demand_nm"]
    ratios = oracle.ratio_range(calibration, state["speed_m_s"])
    measured = None if ratio is None else min(ratio, ratios[1])
    out = Controller(calibration).step(**state, **limits, cvt_ratio=measured, step_s=1)
    rad_s, shaft_nm = oracle.shaft(calibration, state["speed_m_s"], demand_nm, measured or out.cvt_ratio)

    assert 0.529 <= out.cvt_ratio <= 3.172
    assert out.engine_speed_rpm <= 6000.001
    assert (
        0
        <= out.engine_torque_nm
        <= min(oracle.engine_max_nm(calibration, rad_s), limits["engine_torque_limit_nm"]) + 1e-6
    )
    assert abs(out.motor_torque_nm) <= oracle.motor_max_nm(calibration, rad_s) + 1e-6
    assert -limits["regen_torque_limit_nm"] <= out.motor_torque_nm <= limits["motor_torque_limit_nm"]
    if out.motor_torque_nm:
        low_w, high_w = battery_range_w(calibration, state, limits)
        assert out.battery_power_w == pytest.approx(oracle.battery_w(calibration, rad_s, out.motor_torque_nm), abs=1e-6)
        assert out.battery_power_w <= high_w + 1e-6 if out.motor_torque_nm > 0 else out.battery_power_w >= low_w - 1e-6
    if demand_nm > 0:
        most_nm = most_wheel_nm(calibration, state, limits, measured or np.geomspace(*ratios, 40))
        assert out.engine_torque_nm + out.motor_torque_nm <= shaft_nm + 1e-6
        assert (out.engine_torque_nm + out.motor_torque_nm) * demand_nm == pytest.approx(
            shaft_nm * out.wheel_torque_nm, abs=1e-6
        )
        # A free ratio is chosen on tables or Willans lines, which can miss the very peak of the torque.
        slack = 1e-9 if measured or most_nm > 1.05 * demand_nm else 0.02
        assert out.wheel_torque_nm >= min(demand_nm, most_nm) * (1 - slack) - (1e-6 if measured else 1)
    elif out.engine_torque_nm:  # at the bottom of the window, it feeds the auxiliaries through the open clutch
        assert calibration.values.vehicle.auxiliary_power_w > 0
        assert (state["soc"] < 0.304, out.wheel_torque_nm) == (True, pytest.approx(0, abs=1e-6))
    else:
        assert out.motor_torque_nm <= 0
        assert out.motor_torque_nm == 0 or out.wheel_torque_nm >= demand_nm - 1e-6


def excess_costs(name, count, limits_nm=(math.inf,) * 3):
    """Over brute force, in units of 0.2 % or 0.002 g/s."""
    calibration, random, excess = car(name, aging="off", adaptation="fixed"), np.random.default_rng(7), []
    controller = Controller(calibration)
    limits = dict(
        zip(("engine_torque_limit_nm", "motor_torque_limit_nm", "regen_torque_limit_nm"), limits_nm, strict=True)
    )
    for speed_m_s, share, soc, temp_c in random.uniform([0, 0, 0.32, -10], [45, 1, 0.68, 50], (count, 4)):
        demand_nm = share**2 * min(2000, 32_000 / speed_m_s)
        out = controller.step(
            speed_m_s=speed_m_s, wheel_torque_demand_nm=demand_nm, soc=soc, battery_temp_c=temp_c, **limits
        )
        least_g_s = oracle.least_cost_g_s(
            calibration, speed_m_s, demand_nm, soc, temp_c, out.equivalence_factor_g, limits_nm
        )
        if np.isfinite(least_g_s):
            assert out.wheel_torque_nm == pytest.approx(demand_nm, rel=1e-4)
            fuel_g_s = oracle.fuel_g_s(calibration, out.engine_speed_rpm * math.pi / 30, out.engine_torque_nm)
            cost_g_s = oracle.cost_g_s(
                calibration, fuel_g_s, out.battery_power_w, soc, temp_c, out.equivalence_factor_g
            )
            excess.append((cost_g_s - least_g_s) / (0.002 * max(1, abs(least_g_s))))
    assert len(excess) > (0.7 if min(limits_nm) == math.inf else 0.3) * count
    return np.array(excess)


@pytest.mark.parametrize("count", [300, pytest.param(5000, marks=pytest.mark.slow)])
def test_split_costs_as_little_as_brute_force(count):
    assert excess_costs("reference", count).max() <= 1


@pytest.mark.parametrize("name", CARS[1:])
@pytest.mark.parametrize("count", [120, pytest.param(2000, marks=pytest.mark.slow)])
def test_split_is_nearly_as_good_on_other_cars(name, count):
    excess = excess_costs(name, count)
    assert np.mean(excess <= 1) >= 0.99
    assert excess.max() <= 4


@pytest.mark.parametrize("limits_nm", [(70, 150, 150), (150, 15, 10), (100, 0, 0), (40, 60, 0)])
@pytest.mark.parametrize("count", [60, pytest.param(1000, marks=pytest.mark.slow)])
def test_split_is_nearly_as_good_within_published_limits(limits_nm, count):
    excess = excess_costs("reference", count, limits_nm)
    assert np.mean(excess <= 1) >= 0.99
    assert excess.max() <= 4


def test_without_the_engine_the_motor_turns_at_nearly_its_best_speed():
    assert excess_costs("reference", 100, (0, 150, 150)).max() <= 4


@given(st.lists(st.tuples(st.floats(-1500, 1500), st.floats(0.31, 0.69)), min_size=5, max_size=30))
def test_torque_and_ratio_keep_their_slew_limits(moments):
    controller, engine_nm, motor_nm, ratio = Controller(car()), 0, 0, 3.172
    for demand_nm, soc in moments:
        out = controller.step(speed_m_s=15, wheel_torque_demand_nm=demand_nm, soc=soc, battery_temp_c=40, cvt_ratio=1.5)
        assert out.engine_torque_nm <= engine_nm + 10 + 1e-9
        assert min(motor_nm, 0) - 15 - 1e-9 <= out.motor_torque_nm <= max(motor_nm, 0) + 15 + 1e-9
        assert abs(out.cvt_ratio - ratio) <= 0.02 + 1e-9
        if 0 < demand_nm / (1.5 * 2.7 * 0.92) <= min(engine_nm + 10, 120) + max(motor_nm, 0) * (soc > 0.32):
            assert out.wheel_torque_nm == pytest.approx(demand_nm)
        engine_nm, motor_nm, ratio = out.engine_torque_nm, out.motor_torque_nm, out.cvt_ratio


@pytest.mark.parametrize("demand_nm", [80, 200, 400])
def test_ool_takes_the_ratio_that_is_best_for_the_engine_alone(demand_nm):
    ratios = np.geomspace(*oracle.ratio_range(car(), 20), 2000)
    rad_s, shaft_nm = oracle.shaft(car(), 20, demand_nm, ratios)
    fuel_g_s = np.where(shaft_nm <= oracle.engine_max_nm(car(), rad_s), oracle.fuel_g_s(car(), rad_s, shaft_nm), np.inf)
    outs = [
        Controller(car(cvt="ool")).step(speed_m_s=20, wheel_torque_demand_nm=demand_nm, soc=soc, battery_temp_c=40)
        for soc in (0.32, 0.68)
    ]
    assert outs[0].battery_power_w < outs[1].battery_power_w
    assert outs[0].cvt_ratio == outs[1].cvt_ratio
    assert np.interp(outs[0].cvt_ratio, ratios, fuel_g_s) == pytest.approx(fuel_g_s.min(), rel=0.002)
