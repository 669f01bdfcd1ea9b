"""A car from what a datasheet says."""

import numpy as np
import pytest

from aecms import InputError, load_calibration, load_cycle, simulate
from aecms.calibration.calibration import from_flat
from aecms.calibration.figures import figures
from aecms.calibration.load import shipped_sets
from aecms.calibration.suitability import misfits
from aecms.study.fit.datasheet import Ratings, scale_to
from tests.support import SHARED, aecms, aecms_json, needs_shared
from tools.validation import epa

UDDS = load_cycle("udds")
ROAD = {"vehicle.road_load_a_n": 120, "vehicle.road_load_b_n_s_m": -0.5, "vehicle.road_load_c_n_s2_m2": 0.4}


def unsuited(car):
    return list(misfits(car, figures(car)))


def test_a_coast_down_gives_the_demand_at_a_steady_speed():
    trace = simulate(load_calibration(overrides=ROAD), load_cycle("hwfet"), plant="quasi-static").trace
    speed = (trace["speed_kmh"][1:] + trace["speed_kmh"][:-1]) / 7.2
    force = 1294 * np.diff(trace["speed_kmh"]) / 3.6 + 120 - 0.5 * speed + 0.4 * speed**2
    assert trace["wheel_torque_demand_nm"][:-1][speed > 0] == pytest.approx(0.305 * force[speed > 0])


@pytest.mark.parametrize("change", [{"vehicle.road_load_c_n_s2_m2": 0}, {"vehicle.road_load_b_n_s_m": -20}])
def test_half_a_coast_down_or_one_that_pushes_is_refused(change):
    with pytest.raises(InputError, match=r"road[ _]load"):
        load_calibration(overrides=ROAD | change)


def test_the_two_axles_share_the_braking():
    def recovered_nm(axle):
        car = load_calibration("series-phev", {"vehicle.driven_axle": axle})
        return np.minimum(simulate(car, UDDS, plant="quasi-static").trace["wheel_torque_nm"], 0).sum()

    front, rear, both = map(recovered_nm, ("front", "rear", "both"))
    assert front < rear < 0
    assert front + rear == pytest.approx(both, rel=0.02)


@pytest.mark.parametrize("base", shipped_sets())
@pytest.mark.parametrize(("kind", "litres", "power_kw"), [("otto", 1.2, 96), ("diesel", 2, None), ("otto", 0.6, 80)])
def test_a_scaled_car_has_its_ratings_and_drives(base, kind, litres, power_kw):
    ratings = Ratings(litres, power_kw, kind, motor_kw=45, cell="nmc")
    car, _ = scale_to(base, ["vehicle.mass_kg=900"], ratings)
    derived = figures(car)
    assert derived.engine_power_kw == pytest.approx(power_kw or 110, rel=0.05 if power_kw else 0.15)
    assert 28 < derived.engine_efficiency_pct < 44
    assert derived.pack_voltage_v == pytest.approx(figures(load_calibration(base)).pack_voltage_v, rel=0.02)
    assert not [each for each in unsuited(car) if "pedal" in each]
    drive = simulate(car, UDDS, plant="quasi-static")
    assert (drive.warnings, 1.5 < drive.fuel_l_per_100km < 8) == ((), True)


@pytest.mark.parametrize("header", ["RPM,Power (hp)", "Engine speed (rpm),power_hp", "rpm,HP"])
def test_a_dyno_curve_in_horsepower_is_enough_for_a_motorcycles_engine(tmp_path, header):
    rpm = np.arange(6000, 13501, 50)
    nm = np.interp(rpm, [6000, 11000, 13500], [45, 64, 56]) * np.random.default_rng(1).normal(1, 0.005, len(rpm))
    rows = "".join(f"{a},{a * b / 7121:.2f}\n" for a, b in zip(rpm, nm, strict=True))
    (tmp_path / "dyno.csv").write_text(f"{header}\n{rows}")
    car, notes = scale_to("parallel-phev", [], Ratings(engine_limit=tmp_path / "dyno.csv"))
    assert max(car.tables["engine.torque_limit"].y) == pytest.approx(64, rel=0.02)
    assert (car.values.driveline.shaft_max_rpm, "engine.torque_limit" in notes) == (13500, False)
    assert simulate(car, UDDS, plant="quasi-static").warnings == ()


def test_calib_new_marks_its_estimates_and_check_names_what_does_not_suit(tmp_path):
    light = ("parallel-cvt", "--set", "vehicle.mass_kg=370")
    aecms_json("calib", "new", tmp_path / "scaled", *light, "--engine-litres", 0.6, "--engine-type", "Atkinson")
    assert (tmp_path / "scaled/engine-fuel.csv").read_text().startswith("# Estimated from a datasheet: atkinson")
    assert "Estimated, not measured: engine.fuel_map" in aecms("calib", "check", tmp_path / "scaled").stdout
    assert unsuited(load_calibration(tmp_path / "scaled")) == []
    assert "pedals.accelerator_map asks for 2.1 g" in unsuited(load_calibration(light[0], light[2:]))[0]


@pytest.mark.parametrize("name", shipped_sets())
def test_the_shipped_sets_suit_themselves(name):
    assert unsuited(load_calibration(name)) == []


def test_a_larger_pack_weighs_more_gives_more_and_lasts_longer():
    sizing = {"battery.rated_cells": 108, "battery.cell_mass_kg": 0.1, "control.wear_price_g_per_kwh": 10}
    car = load_calibration(overrides=sizing | {"control.aging": "priced"})
    cars = [car.with_values({"battery.parallel": each}) for each in (1, 2, 4, 8)]
    assert (cars[2].values.vehicle.mass_kg, cars[2].values.battery.charge_max_kw) == pytest.approx((1304.8, 40))
    assert cars[2].with_values({"battery.parallel": 2}).values.vehicle.mass_kg == pytest.approx(1294)
    lives_km = [simulate(each, load_cycle("us06"), repeat=3, plant="quasi-static").battery_life_km for each in cars]
    assert lives_km == sorted(lives_km)


def test_of_the_two_wear_prices_the_later_counts_and_a_recording_keeps_both():
    family = load_calibration("family-hybrid")
    tuned = family.with_values({"control.wear_price_g_per_ah": 1})
    assert (tuned.values.control.wear_price_g_per_kwh, tuned.values.control.wear_price_g_per_ah) == (0, 1)
    assert [from_flat(each.flat(), "").fingerprint for each in (family, tuned)] == [
        family.fingerprint,
        tuned.fingerprint,
    ]


@needs_shared
@pytest.mark.slow
def test_the_toyotas_that_were_not_fitted_burn_what_epa_measured():
    others = epa.toyotas(SHARED / "data")[1::2]
    errors = np.abs([epa.error_pct(each, test) for each in others for test in ("HWFET", "US06")])
    assert (np.median(errors) < 3, errors.max() < 8) == (True, True)
    for bag, frost in map(epa.cold_ratios, others[::3]):
        assert (1.06 < bag < 1.25, 1.3 < frost < 1.59) == (True, True)
