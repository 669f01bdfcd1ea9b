import math

import numpy as np
import pytest

from aecms.powertrain.build import life_ah
from tests import oracle
from tests.cars import CARS, car


def test_exp_agrees_with_libm(equations):
    for x in [0, *np.linspace(-700, 700, 5001), *np.linspace(-1, 1, 5001)]:
        assert abs(equations.exp(x) / math.exp(x) - 1) < 2e-14


def test_log_agrees_with_libm(equations):
    for x in [1, 1 + 1e-15, 2**0.5, 0.5**0.5, *np.geomspace(1e-300, 1e300, 5001), *np.linspace(0.5, 2, 5001)]:
        assert abs(equations.log(x) - math.log(x)) <= 5e-14 * abs(math.log(x))


@pytest.mark.parametrize("x", [math.nan, math.inf, -math.inf, 0, -1])
def test_exp_and_log_stay_finite(equations, x):
    assert math.isfinite(equations.exp(x))
    assert math.isfinite(equations.log(x))


def test_nominal_life():
    assert life_ah(car()) == pytest.approx(319_282, abs=1)


@pytest.mark.parametrize(
    ("c_rate", "soc", "temp_c", "expected"),
    [(1, 0.5, 25, 1), (10, 0.5, 30, 4.020), (-10, 0.5, 30, 4.020), (4, 0.4, 40, 7.371), (20, 0.65, 45, 34.26)],
)
def test_severity_check_values(equations, c_rate, soc, temp_c, expected):
    assert equations.severity(car(), c_rate, soc, temp_c) == pytest.approx(expected, rel=2e-4)


def test_severity_steps_at_the_published_soc(equations):
    below, above = (equations.severity(car(), 2, soc, 30) for soc in (0.45, 0.4501))
    assert below / above == pytest.approx(1.9, abs=0.01)


def test_braking_moves_weight_to_the_front_axle(equations):
    one_g_nm = 1294 * 9.81 * 0.305
    assert equations.front_brake_share(car(), 0) == pytest.approx(1.62 / 2.66)
    assert equations.front_brake_share(car(), one_g_nm / 2) == pytest.approx((1.62 + 0.29) / 2.66)
    assert equations.front_brake_share(car(), 9 * one_g_nm) == 1


@pytest.mark.parametrize("name", CARS)
@pytest.mark.parametrize("rad_s", [84, 200, 333, 628])
def test_motor_torque_inverts_the_loss_map(equations, name, rad_s):
    torques_nm = np.linspace(-150, 150, 133)
    powers_w = oracle.battery_w(car(name), rad_s, torques_nm) - car(name).values.vehicle.auxiliary_power_w
    assert equations.motor_torques_nm(car(name), rad_s, powers_w) == pytest.approx(torques_nm, abs=1e-8)
    assert equations.motor_torques_nm(car(name), rad_s, [-1e9, 1e9]) == [-150, 150]


def test_motor_never_passes_the_torque_that_generates_the_most(equations):
    torques_nm = np.arange(-150, 1, 10)
    best_nm = torques_nm[oracle.battery_w(car(), 30, torques_nm).argmin()]
    assert -150 < best_nm < 0
    assert equations.motor_torques_nm(car(), 30, [-1e9]) == [best_nm]
