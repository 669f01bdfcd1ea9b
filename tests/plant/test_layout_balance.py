"""In the other layouts too, both plants conserve energy. Each balance is worked out from the trace alone."""

from functools import cache

import numpy as np
import pytest

from aecms.simulation.simulate import simulate
from tests import oracle
from tests.oracle import RAD_S_PER_RPM
from tests.plant.test_balance import hilly
from tests.powertrain.drivetrains import CARS, Drivetrain, car

pytestmark = [pytest.mark.parametrize("name", CARS), pytest.mark.parametrize("plant", ["quasi-static", "dynamic"])]


class Run:
    """Each column of the trace without its closing row."""

    def __init__(self, name, plant):
        self.values, self.drive = car(name).values, simulate(car(name), hilly(), plant=plant)
        vars(self).update({column: values[:-1] for column, values in self.drive.trace.items()})
        self.steps_s, speeds_m_s = np.diff(self.drive.trace["time_s"]), self.drive.trace["speed_kmh"] / 3.6
        speed_m_s = (speeds_m_s[1:] + speeds_m_s[:-1]) / 2 if plant == "quasi-static" else speeds_m_s[:-1]
        self.rad_s, self.geared = self.engine_speed_rpm * RAD_S_PER_RPM, "gear" in self.drive.trace
        self.train = Drivetrain(car(name), speed_m_s, self.gear if self.geared else self.rad_s)
        self.held_nm = self.engine_torque_nm if self.geared else -self.generator_torque_nm / self.train.sun_share
        self.wheel_w = self.wheel_torque_nm * speed_m_s / self.values.vehicle.wheel_radius_m

    def total(self, flow):
        return np.sum(flow * self.steps_s)


run_of = cache(Run)


def test_the_car_follows_the_cycle_and_the_guard_never_acts(name, plant):
    run = run_of(name, plant)
    assert run.drive.warnings == ()
    assert not run.faults[run.time_s > 1].any()
    assert "cvt_ratio" not in run.drive.trace


def test_the_shafts_power_reaches_the_wheels_less_the_gears_losses(name, plant):
    run = run_of(name, plant)
    shafts_w = run.motor_torque_nm * run.motor_speed_rpm * RAD_S_PER_RPM
    if run.geared:
        cranking = (run.fuel_g_s == 0) & (run.battery_power_w > run.train.battery_w(0, run.motor_torque_nm) + 1)
        dragging = (run.fuel_g_s == 0) & (run.rad_s > 0) & ~(cranking & (plant == "dynamic"))
        engine_nm = run.engine_torque_nm - run.values.engine.drag_nm * dragging
        shafts_w = shafts_w + engine_nm * run.train.input_rad_s  # a slipping clutch turns the rest to heat
    else:
        shafts_w = (
            shafts_w + run.held_nm * run.rad_s + run.generator_torque_nm * run.generator_speed_rpm * RAD_S_PER_RPM
        )
    efficiency = run.values.driveline.efficiency
    balanced = np.isclose(run.wheel_w, np.minimum(efficiency * shafts_w, shafts_w / efficiency), atol=1e-6)
    # A start's fuel hides the engine's drag in that row.
    assert np.count_nonzero(~balanced) <= run.geared * run.drive.engine_starts


def test_a_free_engine_speeds_up_by_the_torque_that_is_not_held_back(name, plant):
    run = run_of(name, plant)
    if run.geared:
        np.testing.assert_allclose(run.rad_s[run.rad_s > 0], run.train.engine_rad_s[run.rad_s > 0])
    elif plant == "quasi-static":
        np.testing.assert_allclose(run.held_nm, run.engine_torque_nm, atol=1e-9)
    else:
        loaded = (run.engine_torque_nm[1:] > 1) & (run.time_s[1:] > 1)
        spin_nm = run.values.engine.inertia_kg_m2 * np.diff(run.rad_s) / 0.01
        np.testing.assert_allclose(spin_nm[loaded], (run.engine_torque_nm[1:] - run.held_nm[:-1])[loaded], atol=1e-6)
        assert run.engine_speed_rpm[1:][loaded].min() > 0.85 * run.values.driveline.shaft_min_rpm


def test_fuel_and_electricity_are_what_the_maps_ask_plus_the_starts(name, plant):
    run = run_of(name, plant)
    starts, engine = run.drive.engine_starts, run.values.engine
    burning_g_s = oracle.fuel_g_s(car(name), run.rad_s, run.engine_torque_nm)
    fuelled = (run.fuel_g_s > 0) & ~np.isclose(run.fuel_g_s * run.steps_s, engine.start_fuel_g, rtol=1e-9)
    assert starts >= (name != "student")
    assert run.drive.fuel_g == pytest.approx(run.total(burning_g_s * fuelled) + engine.start_fuel_g * starts)
    drawn_j = run.total(run.train.battery_w(run.held_nm, run.motor_torque_nm))
    assert run.total(run.battery_power_w) == pytest.approx(drawn_j + 4500 * 0.3 * starts, abs=1)
