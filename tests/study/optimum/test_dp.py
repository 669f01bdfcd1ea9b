"""DP against exhaustive search, the reference results, finer grids and the real-time strategies."""

import csv
import itertools
from functools import cache

import numpy as np
import pytest

from aecms import Cycle, InputError, load_cycle, optimize, simulate
from aecms.errors import RunError
from aecms.simulation.conditions import Conditions
from aecms.study.optimum.problem import Grid, Problem
from tests import oracle
from tests.cars import CARS, car
from tests.support import ROAD_CYCLES, SHARED, needs_shared

slow = pytest.mark.slow
CYCLES = [pytest.param(name, marks=() if name == "us06" else slow) for name in ROAD_CYCLES]


def made_cycle(speeds_m_s, grade=0.0, step_s=1.0):
    speeds_m_s = np.array(speeds_m_s, float)
    return Cycle("made", step_s * np.arange(len(speeds_m_s)), speeds_m_s, grade + np.zeros(len(speeds_m_s)))


@cache
def problem(cycle="us06", repeat=1):
    return Problem(car(), load_cycle(cycle).repeated(repeat), Conditions(0.5, 30))


@cache
def solved(cycle, price, repeat=1):
    return problem(cycle, repeat).solve_dp(price, 0.5)


def cost_g(drive, price):
    return drive.fuel_corrected_g + price * drive.ah_eff


def exhaustive(stage_table, price, final_soc):
    """Every sequence of the grid's powers, the last stage's being whatever meets the end: the best, and its cost."""
    grid_w, fuel_g = np.array(stage_table.powers_w), np.array(stage_table.fuel_g, float)
    usable = [np.isfinite(row) for row in fuel_g]
    powers_w = np.array(list(itertools.product(*(grid_w[each] for each in usable[:-1])))).T
    soc, temp_c, total_g = np.full(powers_w.shape[1], stage_table.start_soc), stage_table.ambient_c, 0
    for stage, each in enumerate(usable):
        ocv_v, r0_ohm = oracle.cell(car(), soc, temp_c)
        if stage == len(powers_w):
            current_a = (soc - final_soc) * 3600 * 2.3
            powers_w = np.vstack([powers_w, 108 * (ocv_v - r0_ohm * current_a) * current_a])
        current_a = oracle.cell_current_a(car(), powers_w[stage], soc, temp_c)
        total_g += np.interp(powers_w[stage], grid_w[each], fuel_g[stage, each], np.inf, np.inf)
        total_g += price * oracle.severity(current_a / 2.3, soc, temp_c) * np.abs(current_a) / 3600
        soc = soc - current_a / (3600 * 2.3)
        temp_c = temp_c + (r0_ohm * current_a**2 + 0.088889 * (stage_table.ambient_c - temp_c)) / 60.194
    return powers_w[:, total_g.argmin()], total_g.min()


@pytest.mark.parametrize(("price", "soc", "final_soc"), [(0.5, 0.5, 0.51), (4, 0.5, 0.493), (8, 0.452, 0.455)])
def test_dp_equals_exhaustive_search_on_a_tiny_problem(price, soc, final_soc):
    tiny = Problem(car(), made_cycle([20, 21.8, 22.5, 24.3, 25]), Conditions(soc, 40), Grid(3201, 13, 21))
    powers_w, least_g = exhaustive(tiny.stage_table, price, final_soc)
    drive = tiny.solve_dp(price, final_soc)
    assert np.abs(powers_w).max() > 1000
    assert drive.trace["battery_power_w"][:-1] == pytest.approx(powers_w, abs=1)
    assert drive.fuel_g + price * drive.ah_eff == pytest.approx(least_g, rel=0.002)


def reference_rows():
    path = SHARED / "reference" / "results.csv"
    rows = (
        [row for row in csv.DictReader(path.read_text().splitlines()) if row["method"] == "dp"] if path.exists() else []
    )
    return [
        pytest.param(
            row,
            id=f"{row['cycle']}-{row['repeat']}-{row['setting']}",
            marks=() if row["repeat"] == "1" and row["setting"] == "4" else slow,
        )
        for row in rows
    ]


@needs_shared
@pytest.mark.parametrize("row", reference_rows())
def test_dp_agrees_with_the_reference_once_braking_is_rounded_like_it(row):
    """The reference recovers only whole steps of 200 W, which on UDDS alone costs it 0.4 %."""
    price = float(row["setting"])
    drive = solved(row["cycle"], price, int(row["repeat"]))
    theirs_g = float(row["fuel_corrected_g"]) + price * float(row["ah_eff"])
    braking = (drive.trace["wheel_torque_demand_nm"] < 0)[:-1]
    lost_j = (-drive.trace["battery_power_w"][:-1][braking] + 1) % 200
    lost_g = 168 * lost_j.sum() / (108 * 3.298 * 2.3 * 3600) if row["cycle"] == "udds" else 0
    assert 0.995 * theirs_g - lost_g <= cost_g(drive, price) <= 1.0005 * theirs_g


@pytest.mark.parametrize("cycle", CYCLES)
@pytest.mark.parametrize("price", [pytest.param(0, marks=slow), 1, pytest.param(8, marks=slow)])
def test_halving_every_grid_step_hardly_moves_the_cost(cycle, price):
    finer = Problem(car(), load_cycle(cycle), Conditions(0.5, 30), Grid(321, 25, 401)).solve_dp(price, 0.5)
    assert cost_g(finer, price) == pytest.approx(cost_g(solved(cycle, price), price), rel=0.001)


@pytest.mark.parametrize(("soc", "final_soc"), [(0.5, 0.3), (0.5, 0.7), (0.33, 0.3), (0.7, 0.4321), (0.8, 0.5)])
def test_the_final_soc_is_met_even_at_the_edges_of_the_window(soc, final_soc):
    drive = optimize(car(), load_cycle("us06"), wear_price=2, soc=soc, final_soc=final_soc)
    assert drive.soc_end == pytest.approx(final_soc, abs=1e-5)
    assert 0.3 - 1e-5 <= drive.soc_min <= drive.soc_max <= max(soc, 0.7) + 1e-5


def test_the_last_braking_is_recovered_in_full_with_no_margin_for_the_end_condition():
    ours, free = solved("us06", 0).trace, simulate(car(aging="off"), load_cycle("us06"), plant="quasi-static").trace
    assert ours["battery_power_w"][-15:].sum() == pytest.approx(free["battery_power_w"][-15:].sum(), rel=0.003)


@pytest.mark.parametrize("cycle", CYCLES)
@pytest.mark.parametrize("aging", ["off", "correction", "cap", "priced"])
def test_no_strategy_beats_dp_at_the_same_final_soc(cycle, aging):
    drive = simulate(car(aging=aging), load_cycle(cycle), plant="quasi-static")
    for price in (0, 4):
        assert cost_g(drive, price) >= 0.9995 * cost_g(problem(cycle).solve_dp(price, drive.soc_end), price)


@pytest.mark.parametrize("name", CARS[1:])
@pytest.mark.parametrize("ambient_c", [pytest.param(-10, marks=slow), 30])
def test_dp_bounds_the_controller_on_other_cars(name, ambient_c):
    cycle = load_cycle("udds")
    drive = simulate(car(name, aging="priced"), cycle, plant="quasi-static", ambient_c=ambient_c)
    best = optimize(car(name), cycle, wear_price=4, final_soc=drive.soc_end, ambient_c=ambient_c)
    assert best.soc_end == pytest.approx(drive.soc_end, abs=5e-4)
    assert best.warnings == ()
    assert 0.999 <= cost_g(drive, 4) / best.cost_g < 1.015


@pytest.mark.parametrize("cycle", CYCLES)
def test_systematic_is_never_worse_than_sequential(cycle):
    for price in (0, 4, 16):
        sequential = optimize(car(cvt="ool"), load_cycle(cycle), wear_price=price)
        assert cost_g(solved(cycle, price), price) < sequential.cost_g


@pytest.mark.parametrize("cycle", CYCLES)
def test_the_front_is_monotone(cycle):
    front = [solved(cycle, price) for price in (0, 0.25, 0.5, 1, 2, 4, 8, 12, 16, 24)]
    assert np.diff([drive.ah_eff for drive in front]).max() <= 0
    assert np.diff([drive.fuel_corrected_g for drive in front]).min() >= -0.01


@slow
@pytest.mark.parametrize(("cycle", "most"), [("us06", 1.012), ("udds", 1.023)])
def test_plain_aecms_is_as_near_dp_as_the_dissertation_found(cycle, most):
    from tools.papers.tang2017 import GAINS_G, PERIODS_S, fuel_over_dp

    for gain_g, period_s in itertools.product(GAINS_G, PERIODS_S):
        assert 0.9995 <= fuel_over_dp(cycle, gain_g, period_s) <= most


def test_alpha_is_a_price_scaled_by_the_two_ends_of_the_front():
    thrifty, gentle, between = (optimize(car(), load_cycle("us06"), alpha=alpha) for alpha in (1, 0, 0.8))
    slope = (gentle.fuel_g - thrifty.fuel_g) / (thrifty.ah_eff - gentle.ah_eff)
    assert between.wear_price_g_per_ah == pytest.approx(slope * 0.2 / 0.8, rel=1e-3)
    assert gentle.ah_eff < 0.03 * thrifty.ah_eff


def test_a_cycle_that_ends_within_a_second_still_meets_the_end():
    drive = optimize(car(), made_cycle(20 + np.sin(np.arange(34) / 4), step_s=0.7), final_soc=0.49)
    assert (drive.duration_s, drive.soc_end) == pytest.approx((23.1, 0.49), abs=1e-5)


def test_too_much_torque_is_refused_at_its_second():
    with pytest.raises(RunError, match=r"impossible for this car at 7 s: at 72 km/h it needs"):
        optimize(car(), made_cycle([20] * 8 + [28] * 4))


def test_a_climb_that_empties_the_pack_is_refused_at_its_second():
    def climb(seconds):
        return optimize(car(), made_cycle([30] * (seconds + 1), grade=0.19), final_soc=0.3)

    with pytest.raises(RunError, match=r"SOC falls below 0\.3") as caught:
        climb(600)
    second = int(caught.value.args[0].split(" at ")[1].split()[0])
    assert climb(second).soc_end == pytest.approx(0.3, abs=1e-3)
    with pytest.raises(RunError, match=f"at {second} s"):
        climb(second + 1)


def test_an_end_out_of_reach_says_what_can_be_reached():
    with pytest.raises(RunError, match=r"cannot end at SOC 0\.7: from 0\.5 it can end between 0\.4\d\d and 0\.5\d\d"):
        optimize(car(), made_cycle([20] * 6), final_soc=0.7)


def test_a_drive_beyond_the_limit_is_refused_before_any_work():
    with pytest.raises(InputError, match="limited to 24 h"):
        optimize(car(), load_cycle("us06"), repeat=145)
