"""Table III of Anselma et al. 2020: what DP pays in fuel for a longer life of the power-split car's pack."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.optimize import brentq

from aecms.calibration import load_calibration
from aecms.cycle import Cycle, load_cycle
from aecms.simulation.conditions import Conditions
from aecms.simulation.drive import Drive
from aecms.study.optimum.optimize import money_price
from aecms.study.optimum.problem import Grid, Problem
from aecms.study.sweep import sweep
from tools.page import Rows, Tables
from tools.papers.tang2015 import MPG_L_PER_100KM

PACK_USD, FUEL_USD_PER_L = 3000, 2.62 / 3.785
# Their pack is held at 25 °C.
THEIR_CAR = {"battery.cell_heat_capacity_j_k": 50000, "battery.cell_cooling_w_k": 100}
# Miles per gallon and thousands of km, for fuel alone and for two longer lives.
THEIRS = {
    "hwfet": ((74.8, 97), (74.8, 154), (73.4, 381)),
    "udds": ((90.0, 90), (86.2, 149), (64.7, 361)),
    "wltc3b": ((66.7, 80), (66.3, 155), (63.0, 376)),
    "us06": ((56.6, 10), (48.8, 157), (43.1, 340)),
}
# Their two recorded missions, of which they give nothing but these results.
THEIR_MISSIONS = {
    "uphill": ((45.8, 10), (43.0, 144), (40.4, 373)),
    "downhill": ((102.2, 7), (73.9, 182), (57.9, 391)),
}
# Assumed: by how much a stand-in's grade swings about its mean, and how many hills it has.
SWINGS, HILLS = (0, 0.05), 4
_HEAD = ["fuel alone: theirs", "ours", "150,000 km: theirs", "ours", "350,000 km: theirs", "ours"]
_MOST_WEIGHT, _HALVINGS = 64, 7
_MEAN_GRADES = (-0.015, 0.025)


def tables() -> Tables:
    return {"anselma": lives, "anselma-grades": lives_on_grades}


def lives() -> Rows:
    rows = sweep([partial(_beside, load_cycle(name), theirs) for name, theirs in THEIRS.items()])
    return [["cycle", *_HEAD], *([name, *row] for name, row in zip(THEIRS, rows, strict=True))]


def lives_on_grades() -> Rows:
    tasks = [partial(_mission_row, name, swing) for name in THEIR_MISSIONS for swing in SWINGS]
    return [["stand-in", "grade, %", *_HEAD], *sweep(tasks)]


def stand_in(mean_grade: float, swing: float) -> Cycle:
    """The speeds of Artemis road, on a grade that is a sine of the distance."""
    road = load_cycle("artemis-road")
    steps_m = np.diff(road.time_s) * (road.speed_m_s[:-1] + road.speed_m_s[1:]) / 2
    share = np.append(0, np.cumsum(steps_m)) / road.distance_m
    return Cycle("stand-in", road.time_s, road.speed_m_s, mean_grade + swing * np.sin(2 * np.pi * HILLS * share))


def _mission_row(name: str, swing: float) -> list[str]:
    """The mean grade is fitted to their mileage for fuel alone."""
    theirs = THEIR_MISSIONS[name]

    def excess_fuel(mean_grade: float) -> float:
        return theirs[0][0] / _figures(_posed(stand_in(mean_grade, swing)).solve_dp(0, 0.5))[0] - 1

    grade = brentq(excess_fuel, *_MEAN_GRADES, xtol=2e-5)
    label = f"{100 * grade:+.1f}" + (f" ± {100 * swing:g}" if swing else "")
    return [name, label, *_beside(stand_in(grade, swing), theirs)]


def _posed(cycle: Cycle) -> Problem:
    return Problem(load_calibration("power-split", THEIR_CAR), cycle, Conditions(0.5, 25), Grid(temps=2))


def _beside(cycle: Cycle, theirs: Sequence[tuple[float, float]]) -> list[str]:
    problem = _posed(cycle)

    def solved(weight: float) -> Drive:
        return problem.solve_dp(money_price(problem.calibration, weight * PACK_USD, FUEL_USD_PER_L), 0.5)

    def lasting(life_km: float) -> Drive:
        """The least weight on the pack's cost that reaches this life."""
        low, high, best = 1 / _MOST_WEIGHT, float(_MOST_WEIGHT), solved(_MOST_WEIGHT)
        for _ in range(_HALVINGS):
            drive = solved(middle := (low * high) ** 0.5)
            low, high, best = (low, middle, drive) if _figures(drive)[1] >= life_km / 1000 else (middle, high, best)
        return best

    thrifty = solved(0)
    drives = [thrifty if _figures(thrifty)[1] >= km / 1000 else lasting(km) for km in (0, 150e3, 350e3)]
    pairs = zip(theirs, map(_figures, drives), strict=True)
    firsts = (theirs[0], _figures(thrifty))
    return [_cell(each, first) for pair in pairs for each, first in zip(pair, firsts, strict=True)]


def _figures(drive: Drive) -> tuple[float, float]:
    return MPG_L_PER_100KM / (drive.fuel_l_per_100km or 1), (drive.battery_life_km or 0) / 1000


def _cell(figures: tuple[float, float], first: tuple[float, float]) -> str:
    (mpg, life), (first_mpg, first_life) = figures, first
    change = "" if figures == first else f" ({100 * (mpg / first_mpg - 1):+.1f} %, × {life / first_life:.1f})"
    return f"{mpg:.1f} / {life:.0f}{change}"
