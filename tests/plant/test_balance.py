"""Both plants conserve energy and charge. Each balance is worked out from the trace alone."""

from functools import cache

import numpy as np
import pytest

from aecms.cycle import Cycle, load_cycle
from aecms.simulation.simulate import simulate
from tests import oracle
from tests.cars import CARS, car

pytestmark = [pytest.mark.parametrize("name", CARS), pytest.mark.parametrize("plant", ["quasi-static", "dynamic"])]


def hilly():
    """Part of UDDS, which starts and ends at speed, over hills."""
    udds, time_s = load_cycle("udds"), np.arange(400.0)
    return Cycle("hilly", time_s, udds.speed_m_s[60:460], 0.02 + 0.05 * np.sin(time_s / 25))


class Run:
    """Each column of the trace without its closing row."""

    def __init__(self, name, plant):
        self.drive = simulate(car(name), hilly(), plant=plant)
        vars(self).update({column: values[:-1] for column, values in self.drive.trace.items()})
        self.steps_s = np.diff(self.drive.trace["time_s"])
        self.speeds_m_s = self.drive.trace["speed_kmh"] / 3.6
        self.mean_m_s = (self.speeds_m_s[1:] + self.speeds_m_s[:-1]) / 2
        self.rad_s = self.engine_speed_rpm * np.pi / 30

    def total(self, flow):
        return np.sum(flow * self.steps_s)


run_of = cache(Run)


def test_work_at_the_wheels_becomes_motion_height_and_drag(name, plant):
    run, vehicle = run_of(name, plant), car(name).values.vehicle
    angle = np.arctan(np.interp(run.time_s + run.steps_s / 2, hilly().time_s, hilly().grade))
    road_n = 0.5 * 1.29 * 2.0 * 0.27 * run.mean_m_s**2 + 1294 * 9.81 * (0.015 * np.cos(angle) + np.sin(angle))
    motion_j = (
        (1294 + vehicle.rotating_inertia_kg_m2 / 0.305**2) * (run.speeds_m_s[-1] ** 2 - run.speeds_m_s[0] ** 2) / 2
    )
    work_j = run.total((run.wheel_torque_nm - run.friction_brake_nm) / 0.305 * run.mean_m_s)
    assert work_j == pytest.approx(motion_j + run.total(road_n * run.mean_m_s), rel=2e-4)
    assert run.drive.distance_km == pytest.approx(run.total(run.mean_m_s) / 1000)


def test_driveline_only_loses_power(name, plant):
    run = run_of(name, plant)
    speed_m_s = run.mean_m_s if plant == "quasi-static" else run.speeds_m_s[:-1]
    drag_nm = car(name).values.engine.drag_nm * (run.fuel_g_s == 0)
    shaft_w = (run.engine_torque_nm + run.motor_torque_nm - drag_nm) * run.rad_s
    wheel_w, closed = run.wheel_torque_nm * speed_m_s / 0.305, run.engine_speed_rpm > 800.01
    closed &= (run.fuel_g_s == 0) | (run.engine_torque_nm > 0)
    np.testing.assert_allclose(wheel_w[closed], np.minimum(0.92 * shaft_w, shaft_w / 0.92)[closed], atol=1e-6)
    assert np.all(wheel_w <= 0.92 * np.maximum(shaft_w, 0) + 1e-6)


def test_fuel_and_electricity_are_what_the_maps_ask_plus_the_starts(name, plant):
    run, calibration = run_of(name, plant), car(name)
    starts, fuelled = run.drive.engine_starts, (run.fuel_g_s > 0) & (run.fuel_g_s < 9.9)
    fuel_g = run.total(oracle.fuel_g_s(calibration, run.rad_s, run.engine_torque_nm) * fuelled)
    auxiliary_w = calibration.values.vehicle.auxiliary_power_w
    drawn_w = np.where(run.rad_s > 0, oracle.battery_w(calibration, run.rad_s, run.motor_torque_nm), auxiliary_w)
    assert starts >= 3
    assert run.drive.fuel_g == pytest.approx(fuel_g + 0.1 * starts)
    assert run.total(run.battery_power_w) == pytest.approx(run.total(drawn_w) + 4500 * 0.3 * starts, abs=1)


def test_cells_chemical_energy_becomes_work_and_heat(name, plant):
    run, pack = run_of(name, plant), car(name).values.battery
    cell_a, temps_c = run.battery_current_a / pack.parallel, run.drive.trace["battery_temp_c"]
    chemical_j = run.total(oracle.cell(car(name), run.soc, 25)[0] * cell_a)
    work_j = run.total(run.battery_power_w) / oracle.cell_count(car(name))
    heat_j = pack.cell_heat_capacity_j_k * (temps_c[-1] - 30) + run.total(pack.cell_cooling_w_k * (temps_c[:-1] - 30))
    # The dynamic plant's RC branches still hold a little at the end.
    assert chemical_j - work_j == pytest.approx(heat_j, rel=0.03 if plant == "dynamic" else 1e-9)
    stored_ah = -run.total(np.where(cell_a < 0, pack.coulombic_efficiency, 1) * cell_a) / 3600
    assert run.drive.soc_end - run.drive.soc_start == pytest.approx(stored_ah / 2.3)


def test_wear_is_the_integral_of_severity_times_current(name, plant):
    run = run_of(name, plant)
    cell_a = np.abs(run.battery_current_a) / car(name).values.battery.parallel
    ah_eff = run.total(oracle.severity(cell_a / 2.3, run.soc, run.battery_temp_c) * cell_a) / 3600
    assert run.drive.ah_eff == pytest.approx(ah_eff)
    assert run.drive.ah_throughput == pytest.approx(run.total(cell_a) / 3600)
    assert run.drive.battery_life_km == pytest.approx(run.drive.distance_km * 319_282 / ah_eff, rel=1e-5)
