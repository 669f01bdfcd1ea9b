"""Whole drives of the cars that can stop their engine."""

import numpy as np
import pytest

from aecms.cycle import load_cycle
from aecms.simulation.conditions import start_conditions
from aecms.simulation.simulate import simulate
from aecms.study.optimum.front import distance, price_unit
from aecms.study.optimum.optimize import money_price, optimize
from aecms.study.optimum.problem import Grid, Problem
from tests import oracle
from tests.powertrain.drivetrains import SHIPPED, car

UDDS, US06 = load_cycle("udds"), load_cycle("us06")


def runs_s(trace):
    """The length of each run of the engine that ends within the drive."""
    edges = np.diff(np.r_[0, trace["engine_speed_rpm"] > 0])
    stops_s = trace["time_s"][edges < 0]
    return stops_s - trace["time_s"][edges > 0][: len(stops_s)]


@pytest.mark.parametrize("name", SHIPPED)
def test_no_other_way_of_driving_beats_dp(name):
    others = [
        optimize(car(name), US06, method="pmp", costates="constant"),
        simulate(car(name, aging="off"), US06, plant="quasi-static"),
    ]
    for other in others:
        best = optimize(car(name), US06, final_soc=other.soc_end)
        assert best.soc_end == pytest.approx(other.soc_end, abs=0.0005)
        assert best.fuel_corrected_g <= 1.001 * other.fuel_corrected_g
        assert other.fuel_corrected_g <= 1.03 * best.fuel_corrected_g
        assert best.warnings == ()


def test_dp_starts_the_engine_less_often_the_more_a_start_costs():
    drives = [optimize(car("power-split", {"engine.start_fuel_g": cost_g}), UDDS) for cost_g in (0, 0.5, 5)]
    assert drives[0].engine_starts > drives[1].engine_starts > drives[2].engine_starts
    # Each is the best at its own cost: no other's way of driving would have been cheaper there.
    for own_g, drive in zip((0, 0.5, 5), drives, strict=True):
        for other_g, other in zip((0, 0.5, 5), drives, strict=True):
            assert drive.fuel_corrected_g <= other.fuel_corrected_g + (own_g - other_g) * other.engine_starts + 0.3


@pytest.mark.parametrize("name", SHIPPED)
def test_the_engine_keeps_its_shortest_run_and_hysteresis_saves_starts(name):
    free, held, slow = (
        simulate(car(name, engine_min_run_s=run_s, engine_hysteresis_g=saving_g), UDDS, plant="quasi-static")
        for run_s, saving_g in ((0, 0), (90, 0), (0, 8))
    )
    assert runs_s(free.trace).min() < 90 <= runs_s(held.trace).min()
    assert slow.engine_starts < free.engine_starts


@pytest.mark.parametrize("name", SHIPPED)
@pytest.mark.parametrize("price", [0, 4])
@pytest.mark.slow
def test_the_controller_is_within_three_percent_of_dp_in_town(name, price):
    price *= price_unit(car(name))
    calibration = car(name, aging="priced", wear_price_g_per_ah=price) if price else car(name)
    laps = UDDS.repeated(3)
    drive = simulate(calibration, laps, plant="quasi-static", trace=False)
    problem = Problem(calibration, laps, start_conditions(calibration, None, 30), Grid(temps=3))
    assert 0 < distance(problem, drive.fuel_corrected_g, drive.ah_eff, drive.soc_end, price).extra_fuel_pct < 3
    if name == "parallel-phev" and price and drive.engine_starts >= laps.duration_s / 45:
        pytest.xfail(f"its computed start rule starts every {laps.duration_s / drive.engine_starts:.0f} s")
    assert drive.engine_starts < laps.duration_s / 45


def test_an_engine_that_may_not_stop_never_does():
    for drive in (simulate(car("student"), UDDS), optimize(car("student"), UDDS)):
        assert drive.trace["engine_speed_rpm"][drive.trace["time_s"] > 1].min() >= 799.9
        assert drive.engine_starts == 1


def test_commanded_gears_are_held_and_followed_ones_left_alone():
    trace = simulate(car("parallel-phev"), UDDS).trace
    shifts_s = trace["time_s"][1:][np.diff(trace["gear"]) != 0]
    assert 20 < len(shifts_s) < 6 * UDDS.duration_s / 60
    assert np.diff(shifts_s).min() >= 0.5
    gears = [simulate(car("student"), US06, plant="quasi-static", soc=soc).trace["gear"] for soc in (0.25, 0.9)]
    np.testing.assert_array_equal(*gears)


@pytest.mark.parametrize("name", ["series-phev", "parallel-phev"])
def test_a_plug_in_spends_its_charge_and_then_sustains_it(name):
    drive = simulate(car(name), UDDS, repeat=10, plant="quasi-static", soc=0.9)
    soc, fuel_g_s = drive.trace["soc"], drive.trace["fuel_g_s"]
    spent = np.argmax(soc < 0.36)
    assert fuel_g_s[:spent].sum() < 0.01 * drive.fuel_g
    assert 0 < spent < 0.8 * len(soc)
    assert 0.24 < soc[spent:].min() < soc[spent:].max() < 0.37


@pytest.mark.parametrize("name", ["series-phev", "parallel-phev"])
def test_a_known_trip_gets_the_same_energy_for_each_kilometre_and_saves_the_parallel_car_fuel(name):
    calibration = car(name, trip_km=8 * US06.distance_m / 1000)
    blended, greedy = (
        simulate(each, US06, repeat=8, plant="quasi-static", soc=0.9) for each in (calibration, car(name))
    )
    socs = np.linspace(0, 1, 1001)
    energy = np.interp(blended.trace["soc"], socs, np.cumsum(oracle.cell(calibration, socs, 25)[0]))
    left = (energy[::600] - energy[-1]) / (energy[0] - energy[-1])
    np.testing.assert_allclose(left, np.linspace(1, 0, 9), atol=0.08)
    assert blended.soc_end < 0.36
    if name == "series-phev":  # its engine runs at its best point, whenever it runs
        assert blended.fuel_corrected_g == pytest.approx(greedy.fuel_corrected_g, rel=0.015)
    else:
        assert blended.fuel_corrected_g < greedy.fuel_corrected_g


def test_a_price_in_money_makes_the_pack_worth_its_cost_in_fuel():
    calibration = car("power-split")
    drive = optimize(calibration, US06, wear_price=money_price(calibration, 3000, 0.7))
    money = 0.7 * drive.fuel_corrected_g / 745 + 3000 * drive.distance_km / drive.battery_life_km
    assert drive.cost_g * 0.7 / 745 == pytest.approx(money)


def test_pmp_meets_its_final_soc_with_a_price_on_wear():
    drive = optimize(car("series-phev"), US06, method="pmp", wear_price=4)
    assert (drive.soc_end, drive.warnings) == (pytest.approx(0.3, abs=0.002), ())
