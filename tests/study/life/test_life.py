import math

import numpy as np
import pytest

from aecms import InputError, Weather, life, load_calibration, load_cycle, load_weather, simulate
from aecms.study.life.day import daily_trips
from tests.support import SHARED, aecms_json, needs_shared, refusal

CAR, US06, UDDS = load_calibration(), load_cycle("us06"), load_cycle("udds")
OFF = CAR.with_values({"control.aging": "off"})
LIFE_AH = 319_282


def seasons():
    hours = np.arange(8760)
    spells_k = np.repeat(np.random.default_rng(1).normal(0, 3, 365), 24)
    return Weather("seasons", 20 - 12 * np.cos(hours * 2 * np.pi / 8760) - 6 * np.cos(hours * np.pi / 12) + spells_k)


def test_a_first_day_is_a_simulated_drive():
    day = life(CAR, US06, repeat=2, years=1 / 365, ambient_c=35)
    for result, calibration in ((day, CAR), (day.off, OFF)):
        drive = simulate(calibration, US06, repeat=2, plant="quasi-static", ambient_c=35)
        assert (result.ah_eff, result.fuel_l * 745) == pytest.approx((drive.ah_eff, drive.fuel_g), rel=1e-9)
        assert result.capacity_loss_pct == pytest.approx(20 * (drive.ah_eff / LIFE_AH) ** 0.57, rel=1e-5)
        assert result.end_of_life_km == pytest.approx(drive.battery_life_km)
        assert result.cost == pytest.approx(0.69 * result.fuel_l + 3000 * drive.ah_eff / LIFE_AH)


def test_life_ends_where_the_loss_reaches_its_limit():
    result = life(OFF, US06, repeat=5, years=4, ambient_c=40)
    assert result.end_of_life_reached
    assert np.interp(result.end_of_life_km, result.trace["distance_km"], result.trace["ah_eff"]) == pytest.approx(
        LIFE_AH, rel=1e-4
    )
    assert result.distance_km == pytest.approx(4 * 365 * 5 * US06.distance_m / 1000)


def test_recalling_trips_is_within_two_percent_of_driving_them_all():
    quick, exact = (life(OFF, US06, years=1, weather=seasons(), every_trip=each) for each in (False, True))
    assert quick.ah_eff != exact.ah_eff
    assert (quick.ah_eff, quick.fuel_l) == pytest.approx((exact.ah_eff, exact.fuel_l), rel=0.02)


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("city", ["phoenix", "minneapolis"])
@pytest.mark.parametrize("settings", [{}, {"control.life_target_km": 400_000}])
def test_so_it_is_for_the_test_duty_in_real_weather(city, settings):
    conditions = {"repeat": 5, "years": 1, "weather": load_weather(SHARED / "data" / "weather" / f"{city}.csv")}
    quick, exact = (life(CAR.with_values(settings), US06, every_trip=each, **conditions) for each in (False, True))
    for one, other in ((quick, exact), (quick.off, exact.off)):
        assert (one.ah_eff, one.fuel_l) == pytest.approx((other.ah_eff, other.fuel_l), rel=0.02)


def test_the_pack_cools_while_parked():
    soon, late = (life(OFF, [US06, US06], depart_h=[8, hour], years=0.01) for hour in (8.2, 20))
    assert soon.battery_temp_max_c > late.battery_temp_max_c + 1
    assert soon.ah_eff > 1.1 * late.ah_eff


def test_the_controller_meets_a_smaller_pack_with_more_resistance():
    def old_age(changes):
        short_lived = OFF.with_values({"aging.beta_low": 2e5, "aging.beta_high": 2e5} | changes)
        result = life(short_lived, US06, years=0.5)
        assert result.end_of_life_reached
        return result

    faded, resisting = old_age({}), old_age({"aging.resistance_growth_pct": 100})
    assert resisting.battery_temp_max_c > faded.battery_temp_max_c + 1
    assert old_age({"aging.end_of_life_pct": 50}).fuel_l > old_age({"aging.end_of_life_pct": 1}).fuel_l


def test_calendar_aging_follows_its_closed_form_or_is_said_to_be_missing():
    crawl = {"km_per_day": 0.2, "years": 4, "ambient_c": 40}
    without, counted = life(OFF, UDDS, **crawl), life(OFF.with_values({"aging.calendar_loss_pct": 2}), UDDS, **crawl)
    expected_pct = 2 * math.exp(30000 / 8.314 * (1 / 298.15 - 1 / 313.15)) * math.sqrt(4)
    assert counted.capacity_loss_pct - without.capacity_loss_pct == pytest.approx(expected_pct, rel=0.01)
    assert "Calendar aging is left out" in without.warnings[0]
    assert counted.calendar_aging
    assert not counted.warnings


def test_a_car_with_a_plug_is_full_when_it_leaves_unless_time_is_short():
    def days(charger_kw):
        return life(OFF.with_values({"parking.charger_kw": charger_kw}), US06, years=11 / 365, every_trip=True)

    full, trickled, unplugged = days(3.3), days(0.001), days(0)
    used = (0.7 - full.trace["soc"][1:-1]).sum()
    assert full.electricity_kwh == pytest.approx(used * 108 * 2.3 * 3.39 / 1000, rel=0.02)
    assert trickled.electricity_kwh == pytest.approx(0.001 * 10 * (24 - 1 / 6), rel=0.01)
    assert full.fuel_l < trickled.fuel_l < unplugged.fuel_l


@pytest.mark.parametrize("name", ["series-phev", "parallel-phev"])
def test_a_plug_in_commutes_on_electricity(name):
    car = load_calibration(name, {"control.aging": "off"})
    plugged, never = (life(each, [UDDS, UDDS], years=0.1) for each in (car, car.with_values({"parking.charger_kw": 0})))
    assert plugged.fuel_l < 0.2 * never.fuel_l
    assert 0.08 < plugged.electricity_kwh / plugged.distance_km < 0.25
    assert "never charged" in never.warnings[1]


@pytest.mark.parametrize("km", [3, 40, 64.44, 300])
def test_a_day_is_as_long_as_asked_and_its_trips_end_at_rest(km):
    trips = daily_trips([US06, UDDS], 1, km)
    assert sum(trip.cycle.distance_m for trip in trips) == pytest.approx(1000 * km, rel=0.003, abs=40)
    assert [trip.cycle.speed_m_s[-1] for trip in trips] == [0, 0]
    assert [trip.depart_s / 3600 for trip in trips] == pytest.approx([8, 17])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"years": 0}, "--years is 0"),
        ({"years": math.nan}, "--years is nan"),
        ({"km_per_day": 2500}, "take 32.3 hours"),
        ({"km_per_day": 50, "repeat": 2}, "Give one"),
        ({"earlier_years": 3}, "go together"),
        ({"depart_h": [8, 9]}, "each of the 1 trips"),
        ({"fuel_price": -1}, "--fuel-price is -1"),
        ({"weather": Weather("forecast", np.zeros(5))}, "whole days"),
    ],
)
def test_nonsense_is_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        life(CAR, US06, **options)


def test_the_command_gives_the_figures_beside_off_and_writes_its_files(tmp_path):
    files = ("--trace", tmp_path / "days.csv", "--report", tmp_path / "life.html")
    result = aecms_json("life", "--cycle", "us06", "--km-per-day", 30, "--years", 0.2, "--ambient", 40, *files)
    days = np.genfromtxt(tmp_path / "days.csv", delimiter=",", names=True)
    assert result["distance_km"] == pytest.approx(73 * 30, rel=0.003)
    assert result["end_of_life_km"] > result["off"]["end_of_life_km"]
    assert (len(days), days["fuel_l"][-1]) == pytest.approx((74, result["fuel_l"]), rel=1e-4)
    assert "Capacity loss" in (tmp_path / "life.html").read_text()
    assert "no time of day" in refusal("life", "--depart", "25:00")
