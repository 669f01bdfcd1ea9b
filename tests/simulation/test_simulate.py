import csv

import numpy as np
import pytest

from aecms.cycle import Cycle, load_cycle, shipped_cycles
from aecms.errors import InputError
from aecms.simulation.simulate import simulate
from tests.cars import CARS, car
from tests.support import SHARED, aecms_json, needs_shared

PLANTS = ["quasi-static", "dynamic"]
US06 = load_cycle("us06")


def steady(speed_kmh, duration_s, grade=0.0):
    return Cycle("steady", np.array([0.0, duration_s]), np.full(2, speed_kmh / 3.6), np.full(2, grade))


@needs_shared
def test_quasi_static_plant_agrees_with_the_reference_table():
    with (SHARED / "reference" / "results.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["method"] in ("off", "correction")]
    assert len(rows) == 36
    for row in rows:
        threshold = float(row["setting"] or 10)
        calibration = car(aging=row["method"], severity_threshold=threshold)
        drive = simulate(calibration, load_cycle(row["cycle"]), repeat=int(row["repeat"]), plant="quasi-static")
        fuel_g = pytest.approx(float(row["fuel_corrected_g"]), rel=0.02 if threshold <= 3 else 0.01)
        assert (drive.fuel_corrected_g, drive.ah_eff) == (fuel_g, pytest.approx(float(row["ah_eff"]), rel=0.1)), row


@pytest.mark.parametrize("plant", PLANTS)
def test_correction_halves_the_wear_for_little_fuel(plant):
    off, on = (simulate(each, US06, repeat=5, plant=plant, trace=False) for each in (car(aging="off"), car()))
    assert on.ah_eff < off.ah_eff / 2
    assert off.fuel_corrected_g < on.fuel_corrected_g < 1.03 * off.fuel_corrected_g


def test_rate_hardly_moves_the_fuel():
    cars = [car().with_values({"ecu.rate_hz": rate_hz}) for rate_hz in (20, 50, 100, 200)]
    fuels_g = [simulate(each, US06, trace=False).fuel_corrected_g for each in cars]
    assert 1 < max(fuels_g) / min(fuels_g) < 1.01


@pytest.mark.parametrize(
    ("name", "cycle"),
    [("reference", cycle) for cycle in shipped_cycles() if cycle != "autocross"]  # a racing lap
    + [pytest.param(*each.values, "us06", marks=each.marks) for each in CARS[1:]],
)
def test_car_follows_the_cycle_within_its_soc_window_and_without_faults(name, cycle):
    drive = simulate(car(name), load_cycle(cycle))
    assert drive.speed_error_max_kmh < 3.2
    assert drive.distance_km == pytest.approx(load_cycle(cycle).distance_m / 1000, rel=0.005)
    assert 0.3 <= drive.soc_min < drive.soc_max <= 0.7
    assert not drive.trace["faults"].any()
    assert drive.warnings == ()
    ideal = simulate(car(name), load_cycle(cycle), plant="quasi-static")
    assert drive.fuel_corrected_g == pytest.approx(ideal.fuel_corrected_g, rel=0.03)


@pytest.mark.parametrize("plant", ["quasi-static", pytest.param("dynamic", marks=pytest.mark.slow)])
@pytest.mark.parametrize("aging", ["correction", "cap"])
def test_soc_holds_its_window_over_forty_hot_us06(plant, aging):
    drive = simulate(car(aging=aging, severity_threshold=2), US06, repeat=40, plant=plant, ambient_c=45, trace=False)
    assert 0.3 <= drive.soc_min < drive.soc_max <= 0.7
    assert drive.speed_error_max_kmh < 3.2


@pytest.mark.parametrize("adaptation", ["discrete", "pi"])
def test_adaptation_brings_soc_back_from_a_wrong_factor(adaptation):
    def mean_soc(law):
        calibration = car(adaptation=law, equivalence_ratio=2.1)
        return simulate(calibration, load_cycle("udds"), repeat=30, plant="quasi-static").trace["soc"][-2738:].mean()

    assert mean_soc("fixed") < 0.42
    assert mean_soc(adaptation) == pytest.approx(0.5, abs=0.03)


def test_ool_uses_more_fuel_than_the_joint_search():
    joint, ool = (
        simulate(car(aging="off", cvt=cvt), US06, repeat=5, plant="quasi-static") for cvt in ("optimal", "ool")
    )
    assert 1.001 < ool.fuel_corrected_g / joint.fuel_corrected_g < 1.05


def assert_calm(trace, within_s):
    """From 15 s on, no command turns back by much within this time. The motor may cover the engine's lag."""
    rows = round(100 * within_s)
    engine_nm = np.lib.stride_tricks.sliding_window_view(trace["engine_torque_nm"][1500:], rows)[::50]
    for values, most in [
        (np.log(trace["cvt_ratio"]), 0.03),
        (trace["motor_torque_nm"], 5 + np.ptp(engine_nm, axis=1)),
        (trace["engine_torque_nm"], 8),
    ]:
        windows = np.lib.stride_tricks.sliding_window_view(values[1500:], rows)[::50]
        travel = np.abs(np.diff(windows)).sum(axis=1)
        assert np.max((travel - np.abs(windows[:, -1] - windows[:, 0])) / 2 - most) < 0
    assert np.abs(trace["speed_kmh"] - trace["cycle_speed_kmh"])[1500:].max() < 0.3


@pytest.mark.parametrize("name", CARS)
@pytest.mark.parametrize("speed_kmh", [8, 15, 30, 50, 70, 90, 110, 130])
def test_commands_settle_at_a_steady_speed(name, speed_kmh):
    assert_calm(simulate(car(name), steady(speed_kmh, 55)).trace, 40)


@pytest.mark.parametrize("name", CARS)
@pytest.mark.parametrize("speed_kmh", [8, 50, 110, 160])
@pytest.mark.parametrize("soc", [0.33, 0.4])
def test_commands_change_only_slowly_as_a_hot_pack_runs_low(name, speed_kmh, soc):
    """It may be charged in pulses of several seconds."""
    assert_calm(simulate(car(name), steady(speed_kmh, 55), ambient_c=45, soc=soc).trace, 3)


@pytest.mark.parametrize("grade", [-0.025, -0.027, -0.03, -0.035, -0.045])
def test_engine_drag_does_not_make_a_gentle_descent_hunt(grade):
    trace = simulate(car("lossy"), steady(70, 55, grade)).trace
    assert_calm(trace, 40)
    assert np.count_nonzero(np.diff(trace["fuel_g_s"][1500:] > 0)) <= 1


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("name", ["reference", "lossy"])
@pytest.mark.parametrize(("grade", "edge"), [(0.1, 0.3), (-0.08, 0.7)])
def test_long_hill_ends_at_the_edge_of_the_soc_window(plant, name, grade, edge):
    drive = simulate(car(name, aging="off"), steady(135 if grade > 0 else 70, 300, grade), plant=plant)
    assert 0.3 <= drive.soc_min < drive.soc_max <= 0.7
    assert drive.soc_end == pytest.approx(edge, abs=0.04)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("soc", [0.1, 0.95])
def test_soc_that_starts_outside_its_window_returns(plant, soc):
    drive = simulate(car(), US06, plant=plant, soc=soc)
    assert 0.3 < drive.soc_end < 0.7
    assert any("outside its window" in warning for warning in drive.warnings)


@pytest.mark.parametrize("plant", PLANTS)
def test_car_that_is_too_weak_says_so(plant):
    drive = simulate(car().with_values({"vehicle.mass_kg": 4000}), US06, plant=plant, trace=False)
    assert "follow the cycle" in drive.warnings[0]


@pytest.mark.parametrize("plant", PLANTS)
def test_standing_still_uses_nothing(plant):
    drive = simulate(car(), steady(0, 10.005), plant=plant)
    assert (drive.fuel_g, drive.distance_km, drive.fuel_l_per_100km, drive.battery_life_km) == (0, 0, None, None)
    assert drive.duration_s == drive.trace["time_s"][-1] == pytest.approx(10.005)


def test_bms_derates_a_hot_pack():
    drive = simulate(car(aging="off"), US06, ambient_c=58)
    allowed_w = 20_000 * (65 - drive.trace["battery_temp_c"]) / 10
    used = -drive.trace["battery_power_w"] / allowed_w
    assert 0.98 < used.max() < 1.1  # the motor's torque lags while the shaft speeds up
    assert any("derates" in warning for warning in drive.warnings)


def test_progress_can_end_the_drive():
    drive = simulate(car(), US06, progress=lambda share: share > 0.5)
    assert 300 < drive.duration_s < 600
    assert "interrupted" in drive.warnings[0]


def test_trace_does_not_change_the_result():
    assert simulate(car(), US06, plant="quasi-static") == simulate(car(), US06, plant="quasi-static", trace=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plant": "quasistatic"}, "Did you mean quasi-static"),
        ({"step_s": 1}, "--step is 1, but on the dynamic plant"),
        ({"step_s": float("nan")}, "--step is nan"),
        ({"soc": 60}, "write 0.6"),
        ({"ambient_c": 303}, "--ambient is 303"),
        ({"repeat": 0}, "--repeat"),
        ({"repeat": 1000}, "Use fewer repeats"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(car(), US06, **options)


@pytest.mark.parametrize("plant", ["dynamic", "quasi-static"])
@pytest.mark.slow
def test_a_trace_is_a_cycle_with_its_grade(plant, tmp_path):
    (tmp_path / "hill.csv").write_text("time_s,speed_kmh,grade_pct\n0,0,4\n20,50,4\n60,50,4\n")
    first = aecms_json("simulate", "--plant", plant, "--cycle", tmp_path / "hill.csv", "--trace", tmp_path / "t.csv")
    again = aecms_json("simulate", "--plant", plant, "--cycle", tmp_path / "t.csv")
    assert again["fuel_corrected_g"] == pytest.approx(first["fuel_corrected_g"], rel=0.02)
