"""The engine's temperature, and the driver's energy."""

import numpy as np
import pytest

from aecms import InputError, load_calibration, load_cycle, simulate
from aecms.scenario.load import shortened
from tests.bench import CARS

BAG = shortened(load_cycle("udds"), 505)
FAMILY = load_calibration("family-hybrid")
both_plants = pytest.mark.parametrize("plant", ["quasi-static", "dynamic"])


@both_plants
@pytest.mark.parametrize("car", CARS)
def test_a_cold_engine_burns_more_and_warms_up(car, plant):
    warm, cold = (simulate(load_calibration(car), BAG, plant=plant, engine_temp_c=each) for each in (None, 0))
    assert 1.05 < cold.fuel_corrected_g / warm.fuel_corrected_g < 1.6
    assert set(warm.trace["coolant_temp_c"]) == {90}
    assert cold.trace["coolant_temp_c"][0] == 0 < 45 < cold.trace["coolant_temp_c"][-1] <= 90


def test_the_coolant_takes_half_of_the_waste_heat():
    sealed = FAMILY.with_values({"engine.cooling_w_k": 1e-9, "engine.heat_capacity_j_k": 5e5})
    drive = simulate(sealed, BAG, plant="quasi-static", engine_temp_c=30)
    work_j = np.sum((drive.trace["engine_torque_nm"] * drive.trace["engine_speed_rpm"])[:-1]) * np.pi / 30
    assert 5e5 * (drive.trace["coolant_temp_c"][-1] - 30) == pytest.approx(
        (43e3 * drive.fuel_g - work_j) / 2, rel=0.002
    )


@both_plants
def test_the_engine_runs_for_the_cabin_in_the_cold_unless_nobody_heats(plant):
    standing = shortened(load_cycle("udds"), 18)
    heated, unheated = (
        simulate(car, standing, plant=plant, ambient_c=-5, engine_temp_c=45).fuel_g
        for car in (FAMILY, FAMILY.with_values({"vehicle.heating_below_c": -60}))
    )
    assert unheated == 0 < 2 < heated


def test_an_impossible_temperature_is_refused():
    with pytest.raises(InputError, match="--engine-temp is 300"):
        simulate(FAMILY, BAG, engine_temp_c=300)


@pytest.mark.parametrize(("driver", "low", "high"), [("exact", 0.98, 1.02), ("relaxed", 0.6, 0.85)])
def test_the_energy_of_a_racing_lap_is_reported_and_a_lack_of_it_named(driver, low, high):
    drive = simulate(load_calibration("formula-hybrid", {"plant.driver": driver}), load_cycle("autocross"))

    def work_kj(column):
        speed = drive.trace[column] / 3.6
        force = (370 + 1 / 0.255**2) * np.diff(speed) * 100 + 0.02 * 370 * 9.81 + 0.594 * speed[1:] ** 2
        return np.sum(np.maximum(force, 0) * (speed[1:] + speed[:-1]) / 2) / 1e5

    assert drive.energy_driven_kj == pytest.approx(work_kj("speed_kmh"), rel=0.005)
    assert drive.energy_scheduled_kj == pytest.approx(work_kj("cycle_speed_kmh"), rel=0.005)
    assert low < drive.energy_driven_kj / drive.energy_scheduled_kj < high
    assert any("less energy" in each for each in drive.warnings) == (driver == "relaxed")
