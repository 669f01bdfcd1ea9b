"""How far a drive is from the Pareto front of the drives that end at its SOC."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from aecms.calibration import Calibration
from aecms.cycle import Cycle
from aecms.simulation.conditions import Conditions
from aecms.study.optimum.problem import SOC_TOLERANCE, Grid, Problem

# In units of `price_unit`, and closest where the front bends most.
_RUNGS = (0, 0.125, 0.25, 0.5, 1, 1.4, 2, 2.8, 4, 5.6, 8, 11, 16, 22, 32, 64, 1000)
_SHORT_S = 600


@dataclass(frozen=True)
class FrontPoint:
    """The front's slope there is −`price`."""

    price: float
    ah_eff: float
    fuel_g: float


@dataclass(frozen=True)
class Distance:
    """Either is None where the front does not reach."""

    extra_fuel_pct: float | None  # at equal wear
    life_lost_pct: float | None  # at equal fuel


def price_unit(calibration: Calibration) -> float:
    """The wear price at which this car starts to spare its pack: a power of two, and 1 g/Ah for the reference car.

    A law of mechanisms has lower severities, and a plug-in's gentle use the lowest, so there the unit is larger.
    """
    worth_g_per_ah = calibration.nominal_equivalence_factor_g / calibration.values.battery.cell_capacity_ah
    if calibration.values.aging.has_mechanisms:
        worth_g_per_ah *= 16 if calibration.values.control.soc_band else 2
    return float(2 ** round(math.log2(worth_g_per_ah / 64)))


def is_charged(calibration: Calibration, start: Conditions) -> bool:
    """A plug-in with charge to spend."""
    control = calibration.values.control
    return control.soc_band > 0 and start.soc > control.soc_target + control.soc_band


def quick_problem(calibration: Calibration, cycle: Cycle, start: Conditions) -> Problem:
    """A plug-in's large pack hardly warms. But on a short trip its fuel is worth only a few cells of SOC."""
    grid = Grid()
    if is_charged(calibration, start):
        grid = Grid(round(640 * min(1, max(_SHORT_S / cycle.duration_s, 0.375))) + 1, powers=61, finest_k=15)
    elif calibration.values.control.soc_band:
        grid = Grid(powers=101, finest_k=15)
    return Problem(calibration, cycle, start, grid)


def distance(problem: Problem, fuel_g: float, ah_eff: float, soc_end: float, likely_price: float) -> Distance:
    """`fuel_g` is corrected for SOC. The front is solved only near the drive, starting at `likely_price`."""
    low, high = problem.stage_table.soc_window
    if not low - SOC_TOLERANCE <= soc_end <= high + SOC_TOLERANCE:
        return Distance(None, None)
    prices = [rung * price_unit(problem.calibration) for rung in _RUNGS]

    @cache
    def point(rung: int) -> FrontPoint:
        drive = problem.solve_dp(prices[rung], min(max(soc_end, low), high))
        return FrontPoint(prices[rung], drive.ah_eff, drive.fuel_corrected_g)

    start = min(max(int(np.searchsorted(prices, likely_price)) - 1, 0), len(prices) - 2)
    at_wear = _last_rung(lambda rung: point(rung).ah_eff >= ah_eff, start)
    at_fuel = _last_rung(lambda rung: point(rung).fuel_g <= fuel_g, at_wear)
    wears_ah, fuels_g = _arc(point(at_wear), point(at_wear + 1))
    least_fuel_g = np.interp(-ah_eff, -wears_ah, fuels_g) if ah_eff >= wears_ah[-1] else 0
    wears_ah, fuels_g = _arc(point(at_fuel), point(at_fuel + 1))
    return Distance(
        float(100 * (fuel_g / least_fuel_g - 1)) if least_fuel_g > 0 else None,
        float(100 * (1 - np.interp(fuel_g, fuels_g, wears_ah) / ah_eff))
        if ah_eff > 0 and fuel_g >= fuels_g[0]
        else None,
    )


def likely_price(front: Sequence[FrontPoint], ah_eff: float) -> float:
    """The price that gives this wear, on a front in order of rising price."""
    return float(np.interp(-ah_eff, [-point.ah_eff for point in front], [point.price for point in front]))


def _last_rung(holds: Callable[[int], bool], rung: int) -> int:
    """The last rung at which `holds`, found by walking from `rung`; never the top one, and else the first."""
    while rung > 0 and not holds(rung):
        rung -= 1
    while rung < len(_RUNGS) - 2 and holds(rung + 1):
        rung += 1
    return rung


def _arc(cheap: FrontPoint, dear: FrontPoint) -> tuple[np.ndarray, np.ndarray]:
    """Wear and fuel along the parabola that has the front's slopes at both points. A chord would flatter a strategy."""
    saved_ah, extra_g = cheap.ah_eff - dear.ah_eff, dear.fuel_g - cheap.fuel_g
    to_corner_ah = min(max((dear.price * saved_ah - extra_g) / (dear.price - cheap.price), 0), max(saved_ah, 0))
    to_corner_g = min(cheap.price * to_corner_ah, max(extra_g, 0))
    along = np.linspace(0, 1, 65)
    corner, end = 2 * along * (1 - along), along**2
    return cheap.ah_eff - corner * to_corner_ah - end * saved_ah, cheap.fuel_g + corner * to_corner_g + end * extra_g
