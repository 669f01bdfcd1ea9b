"""A plug-in's surplus is free to spend, which must not make it worthless to recover."""

import numpy as np
import pytest

from aecms import load_calibration, load_cycle, simulate

PLUG_INS = {
    "series-phev": {},
    "parallel-phev": {},
    "parallel-cvt": {"battery.parallel": 20, "battery.soc_min": 0.2, "battery.soc_max": 0.95}
    | {"control.soc_target": 0.3, "control.soc_band": 0.06},
}


def recovered_wh(calibration, soc, plant):
    """What the motor takes from the wheels. The pack's own power would also count the engine's charging."""
    trace = simulate(calibration, load_cycle("udds"), soc=soc, plant=plant).trace
    wheel_rad_s = trace["speed_kmh"] / 3.6 / calibration.values.vehicle.wheel_radius_m
    braking_w = np.maximum(0, -trace["wheel_torque_nm"]) * wheel_rad_s * (trace["motor_torque_nm"] < 0)
    return np.trapezoid(braking_w, trace["time_s"]) / 3600


@pytest.mark.parametrize("plant", ["dynamic", "quasi-static"])
@pytest.mark.parametrize("strategy", ["off", "correction", "priced"])
@pytest.mark.parametrize("name", PLUG_INS)
def test_a_charged_plug_in_recovers_as_much_as_an_empty_one(name, strategy, plant):
    calibration = load_calibration(name, PLUG_INS[name] | {"control.aging": strategy})
    low_wh, high_wh = (recovered_wh(calibration, soc, plant) for soc in (0.3, 0.8))
    assert high_wh > 0.98 * low_wh > 250


@pytest.mark.parametrize("name", PLUG_INS)
def test_a_descent_fills_the_pack_and_no_more(name):
    calibration, cycle = load_calibration(name, PLUG_INS[name]), load_cycle("hwfet")
    descent = type(cycle)("descent", cycle.time_s, cycle.speed_m_s, np.full_like(cycle.time_s, -0.07))
    drive = simulate(calibration, descent, soc=0.9)
    assert 0.945 < drive.soc_max <= 0.95
