"""`life`, `charge`, `tune` and `pareto`, where time counts and where they must agree."""

from dataclasses import replace

import numpy as np
import pytest

from aecms import Weather, audit, charge, life, load_calibration, load_cycle, load_weather, pareto, tune
from aecms.report.life import life_rows
from tests.support import SHARED, needs_shared

US06, UDDS = load_cycle("us06"), load_cycle("udds")
LFP = load_calibration(overrides={"aging.law": "lfp", "control.aging": "priced"})
PLUG_IN = load_calibration("parallel-phev", {"aging.law": "nmc-large", "control.aging": "priced"})


def test_a_pack_that_mostly_stands_ages_by_its_soc_and_temperature():
    result = life(LFP, UDDS, km_per_day=0.2, years=2, ambient_c=40).off
    soc = result.trace["soc"]
    pace = np.exp(52.8 * (1 / 298.15 - 1 / 313.15) / 0.008314 + 1.88 * (soc - 0.5)).mean()
    assert result.trace["calendar_loss_pct"][-1] == pytest.approx(20 * (2 * pace / 35.4) ** 0.485, rel=0.01)
    assert result.wear_by_mechanism_pct["calendar"] > 90
    assert not result.warnings


def test_the_hottest_pack_may_be_a_parked_one():
    afternoons = Weather("afternoons", np.where(np.abs(np.arange(24) - 15) < 4, 55.0, 10.0))
    assert life(load_calibration(), UDDS, years=0.01, weather=afternoons).battery_temp_max_c > 40


@pytest.mark.parametrize("calibration", [LFP, PLUG_IN], ids=["hybrid", "plug-in"])
def test_recalled_trips_wear_as_driven_ones_do(calibration):
    quick, exact = (life(calibration, US06, years=0.4, ambient_c=10, every_trip=each) for each in (False, True))
    assert (quick.ah_eff, quick.off.ah_eff) == pytest.approx((exact.ah_eff, exact.off.ah_eff), rel=0.03)


def test_a_planned_charge_spares_a_plug_in_and_burns_no_more_fuel():
    planned, at_once = (
        life(PLUG_IN.with_values({"parking.charging": each}), [UDDS, UDDS], years=0.3)
        for each in ("planned", "at-once")
    )
    assert planned.ah_eff < 0.6 * at_once.ah_eff
    assert planned.fuel_l <= at_once.fuel_l + 0.1
    assert ["Charging", "at once, fully", "planned"] in life_rows(planned, PLUG_IN)


def test_a_plug_in_that_burns_nothing_shows_no_ratio_of_fuel():
    result = life(PLUG_IN, UDDS, years=0.01)
    result = replace(result, fuel_l=0.01, off=replace(result.off, fuel_l=1e-12))
    assert ["Fuel", "0 L", "0 L"] in life_rows(result, PLUG_IN)


def test_a_warm_pack_is_charged_late_and_its_wear_is_the_full_laws():
    result = charge(PLUG_IN, minutes=720, limit_kw=7, ambient_c=35)
    trace = result.optimal.trace
    assert np.interp(6 * 3600, trace["time_s"], trace["soc"]) < 0.25
    assert result.optimal.ah_eff < 0.8 * result.cc_cv.ah_eff
    time_s, quickest = np.arange(0, 720 * 60 + 1, 10.0), result.cc_cv.trace
    current_a = quickest["battery_current_a"][np.searchsorted(quickest["time_s"], time_s, "right") - 1]
    soc = np.interp(time_s, quickest["time_s"], quickest["soc"])
    assert result.cc_cv.ah_eff == pytest.approx(audit(time_s, current_a, soc, 35, calibration=PLUG_IN).ah_eff, rel=0.2)


def test_a_cold_pack_is_charged_slowly_and_only_as_full_as_the_next_trip_needs():
    result = charge(PLUG_IN, minutes=600, limit_kw=7, ambient_c=-20)
    assert result.optimal.ah_eff < 0.3 * result.cc_cv.ah_eff
    assert 0.5 < charge(PLUG_IN, minutes=600, next_trip=UDDS).optimal.soc_end < 0.7


def test_a_target_that_time_alone_forbids_is_named_early():
    result = life(LFP.with_values({"control.life_target_km": 400_000}), US06, years=1, ambient_c=35)
    assert "out of reach" in result.warnings[0]
    assert 0 < result.trace["projected_life_km"][60] < 100_000


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize(("city", "target_km"), [("phoenix", 160_000), ("minneapolis", 400_000)])
def test_the_life_target_holds_with_the_calendar(city, target_km):
    weather = load_weather(SHARED / "data" / "weather" / f"{city}.csv")
    result = life(LFP.with_values({"control.life_target_km": target_km}), US06, repeat=5, years=19, weather=weather)
    assert result.off.end_of_life_km < 0.7 * target_km
    assert result.end_of_life_km == pytest.approx(target_km, rel=0.05)


@pytest.mark.parametrize(
    ("car", "law"),
    [
        ("parallel-phev", "tang"),
        *(
            pytest.param(car, law, marks=pytest.mark.slow)
            for car in ("parallel-cvt", "power-split")
            for law in ("wang", "lfp")
        ),
        pytest.param("series-phev", "wang", marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_tuned_life_comes_out_in_life(car, law):
    calibration = load_calibration(car, {"aging.law": law, "control.aging": "priced"})
    target_km = 1.3 * life(calibration, US06, years=1).off.end_of_life_km
    tuned = tune(calibration, US06, life_km=target_km, jobs=1)
    assert tuned.reached
    assert life(tuned.calibration, US06).end_of_life_km == pytest.approx(target_km, rel=0.1)


@pytest.mark.slow
def test_a_charged_plug_ins_front_ends_where_off_does_and_is_not_beaten():
    points = pareto(load_calibration("parallel-phev"), US06, soc=0.95, methods=["off"], jobs=1).points
    assert np.ptp([point.soc_end for point in points]) < 0.001
    assert min(point.extra_fuel_pct or 0 for point in points) > -0.05
