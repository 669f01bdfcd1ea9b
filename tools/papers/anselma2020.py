"""Table III of Anselma et al. 2020: what DP pays in fuel for a longer life of the power-split car's pack."""

from functools import partial

from aecms.calibration import load_calibration
from aecms.cycle import load_cycle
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
_MOST_WEIGHT, _HALVINGS = 64, 7


def tables() -> Tables:
    return {"anselma": lives}


def lives() -> Rows:
    head = ["cycle", "fuel alone: theirs", "ours", "150,000 km: theirs", "ours", "350,000 km: theirs", "ours"]
    return [head, *sweep([partial(_row, cycle) for cycle in THEIRS])]


def _row(cycle: str) -> list[str]:
    calibration = load_calibration("power-split", THEIR_CAR)
    problem = Problem(calibration, load_cycle(cycle), Conditions(0.5, 25), Grid(temps=2))

    def solved(weight: float) -> Drive:
        return problem.solve_dp(money_price(calibration, weight * PACK_USD, FUEL_USD_PER_L), 0.5)

    def lasting(life_km: float) -> Drive:
        """The least weight on the pack's cost that reaches this life."""
        low, high, best = 1 / _MOST_WEIGHT, float(_MOST_WEIGHT), solved(_MOST_WEIGHT)
        for _ in range(_HALVINGS):
            drive = solved(middle := (low * high) ** 0.5)
            low, high, best = (low, middle, drive) if _figures(drive)[1] >= life_km / 1000 else (middle, high, best)
        return best

    thrifty = solved(0)
    drives = [thrifty if _figures(thrifty)[1] >= km / 1000 else lasting(km) for km in (0, 150e3, 350e3)]
    pairs = zip(THEIRS[cycle], map(_figures, drives), strict=True)
    firsts = (THEIRS[cycle][0], _figures(thrifty))
    return [cycle, *(_cell(each, first) for pair in pairs for each, first in zip(pair, firsts, strict=True))]


def _figures(drive: Drive) -> tuple[float, float]:
    return MPG_L_PER_100KM / (drive.fuel_l_per_100km or 1), (drive.battery_life_km or 0) / 1000


def _cell(figures: tuple[float, float], first: tuple[float, float]) -> str:
    (mpg, life), (first_mpg, first_life) = figures, first
    change = "" if figures == first else f" ({100 * (mpg / first_mpg - 1):+.1f} %, × {life / first_life:.1f})"
    return f"{mpg:.1f} / {life:.0f}{change}"
