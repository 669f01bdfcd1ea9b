from pathlib import Path

import numpy as np
import pytest

from aecms.powertrain.cvt.build import willans_lines
from aecms.powertrain.cvt.willans import fit_quality
from tests import oracle
from tests.cars import CARS, car
from tests.probes import compiled


@pytest.fixture(scope="module")
def answers():
    return compiled(Path(__file__).with_name("points.pyx")).points


def questions(count):
    """Speed, demand and battery power."""
    for speed_m_s, shaft_w, power_w in np.random.default_rng(0).uniform([4, 5e3, -6e3], [40, 60e3, 4e3], (count, 3)):
        yield speed_m_s, shaft_w / speed_m_s * 0.305, power_w


@pytest.mark.parametrize("name", CARS)
def test_reoptimization_is_as_good_as_scipy(answers, name):
    willans, compared = oracle.Willans(car(name)), 0
    for speed_m_s, demand_nm, power_w in questions(50):
        scipy_g_s = min(willans.slsqp(start, speed_m_s, demand_nm, power_w) for start in (0.1, 0.5, 1))
        if np.isfinite(scipy_g_s):
            ratio = answers(car(name), speed_m_s, demand_nm, power_w)[1]["setting"] / (speed_m_s / 0.305 * 2.7)
            fuel_g_s, spare_nm = willans.at(ratio, speed_m_s, demand_nm, power_w)
            assert spare_nm > -1e-4
            assert fuel_g_s <= scipy_g_s * 1.0001
            compared += 1
    assert compared > 30


@pytest.mark.parametrize("engine_limit_nm", [40, 80, 1000])
def test_least_fuel_heeds_a_published_engine_limit(answers, engine_limit_nm):
    compared = 0
    for speed_m_s, demand_nm, _ in questions(100):
        ratios = np.geomspace(*oracle.ratio_range(car(), speed_m_s), 2000)
        rad_s, shaft_nm = oracle.shaft(car(), speed_m_s, demand_nm, ratios)
        allowed = shaft_nm <= np.minimum(oracle.engine_max_nm(car(), rad_s), engine_limit_nm)
        answer = answers(car(), speed_m_s, demand_nm, 0, engine_limit_nm)[0]
        if allowed.any():
            least_g_s = oracle.fuel_g_s(car(), rad_s, shaft_nm)[allowed].min()
            assert answer["fuel_g_s"] == pytest.approx(least_g_s, rel=0.002)
            compared += 1
        else:
            assert answer["battery_power_w"] > 0
    assert compared > 20


@pytest.mark.parametrize("name", CARS)
def test_willans_lines_are_the_least_squares_fits(name):
    calibration = car(name)
    for line in willans_lines(calibration)[::50]:
        rad_s, load = line["speed_rad_s"], np.linspace(0, 1, len(line["fuel_g_s"]))
        torque_nm = load * oracle.engine_max_nm(calibration, rad_s)
        fitted = np.polyfit(torque_nm, oracle.fuel_g_s(calibration, rad_s, torque_nm), 1)
        assert [line["b1"], line["b2"]] == pytest.approx(fitted, rel=1e-5)
        torque_nm = np.linspace(-1, 1, len(line["motor_w"])) * oracle.motor_max_nm(calibration, rad_s)
        power_w = oracle.battery_w(calibration, rad_s, torque_nm) - calibration.values.vehicle.auxiliary_power_w
        assert [line["c1"], line["c2"], line["c3"]] == pytest.approx(np.polyfit(torque_nm, power_w, 2))


def test_willans_lines_fit_the_reference_maps():
    quality = fit_quality(car())
    assert 0 < quality.engine_rms_pct < 1.5
    assert 0 < quality.motor_rms_pct < 1.5
