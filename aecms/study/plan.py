"""From recordings of a route to a table of what charge is worth along it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from aecms.calibration import Calibration
from aecms.calibration.load import CalibrationLike, as_calibration
from aecms.calibration.schema import MAX_TABLE_POINTS
from aecms.calibration.tables import curve_at
from aecms.cycle import Cycle
from aecms.cycle.given import CycleLike, as_cycles
from aecms.errors import InputError, RunError
from aecms.powertrain.build import start_cost_g
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, Conditions, start_conditions
from aecms.study.optimum.problem import Grid, Problem
from aecms.study.sweep import sweep

# A lone recording is also driven at these shares of its speed, so that the plan does not count on its very details.
_PACES = (0.85, 1.12, 1.3)
# DP knows which starts will pay. The controller does not, so its charge costs more, or it would run short near the end.
_UNFORESEEN_STARTS = 1.035
_LENGTH_TOLERANCE = 0.1
_SHORTEST_M, _LONGEST_M = 500, 5e6
# Ending short by this much energy, for each kilogram of the car, doubles the worth of charge.
_SLACK_J_KG = 250
# Of the nominal worth. Charge that is left over is worth little, but is not to be burnt.
_LEAST, _MOST = 0.1, 3


@dataclass(frozen=True)
class Plan:
    """`calibration` is the one that was given, with the plan in it."""

    calibration: Calibration = field(repr=False)
    distance_km: float
    final_soc: float
    wear_price_g_per_ah: float


def plan(
    calibration: CalibrationLike,
    cycles: CycleLike | Sequence[CycleLike],
    *,
    soc: float | None = None,
    final_soc: float | None = None,
    ambient_c: float = DEFAULT_AMBIENT_C,
) -> Plan:
    """`cycles` are recordings of one route. The drive is to end near `final_soc`, by default the SOC target."""
    calibration, drives = as_calibration(calibration), as_cycles(cycles)
    length_m, start = _length_m(drives), start_conditions(calibration, soc, ambient_c)
    battery, control = calibration.values.battery, calibration.values.control
    final_soc = control.soc_target if final_soc is None else final_soc
    if not battery.soc_min <= final_soc <= battery.soc_max:
        window = f"{battery.soc_min:g} to {battery.soc_max:g}"
        raise InputError(f"--final-soc is {final_soc:g}, but must lie in the SOC window, {window}.")
    price = control.wear_price_g_per_ah if control.aging == "priced" else 0.0
    # The worth changes fastest as the end comes near.
    shares = np.append(np.linspace(0, 0.96, MAX_TABLE_POINTS - 6), [0.972, 0.981, 0.988, 0.993, 0.997, 1])
    socs = np.linspace(battery.soc_min, battery.soc_max, MAX_TABLE_POINTS)
    worth = partial(_worth_g, calibration, start, price, final_soc, shares, socs)

    def at_pace(pace: float) -> NDArray[np.float64] | None:
        with suppress(RunError):  # the car may not be able to go faster
            return worth(Cycle(drives[0].name, drives[0].time_s / pace, drives[0].speed_m_s * pace, drives[0].grade))
        return None

    tasks = [partial(worth, each) for each in drives] + [partial(at_pace, each) for each in _PACES if len(drives) == 1]
    worth_g = np.mean([each for each in sweep(tasks) if each is not None], axis=0)
    worth_g *= _UNFORESEEN_STARTS if start_cost_g(calibration) else 1
    # Whatever the road turns out to be, the engine must charge a pack that is at the bottom of its window.
    nominal_g, reserve = calibration.nominal_equivalence_factor_g, _slack_soc(calibration) / 4
    floor_g = nominal_g * np.maximum(2 * (1 - (socs - battery.soc_min) / reserve), _LEAST)
    worth_g = np.clip(worth_g, floor_g, np.maximum(_MOST * nominal_g, np.percentile(worth_g, 90)))
    table = {"x": (shares * length_m / 1000).round(4), "y": socs.round(5), "z": worth_g.round(2)}
    planned = calibration.with_values({"control.route_plan": {axis: each.tolist() for axis, each in table.items()}})
    return Plan(planned, length_m / 1000, final_soc, price)


def _length_m(drives: Sequence[Cycle]) -> float:
    if not drives:
        raise InputError("Give a recording of the route, with --cycle.")
    shortest, *_, longest = sorted([*drives, drives[0]], key=lambda each: each.distance_m)
    for each in (shortest, longest):
        if not _SHORTEST_M <= each.distance_m <= _LONGEST_M:
            raise InputError(
                f"{each.name} is {each.distance_m / 1000:.2f} km long, and a route must be 0.5 to 5,000 km."
            )
    if longest.distance_m > (1 + _LENGTH_TOLERANCE) * shortest.distance_m:
        raise InputError(
            f"{shortest.name} is {shortest.distance_m / 1000:.1f} km long and {longest.name} "
            f"{longest.distance_m / 1000:.1f} km, so they are not one route. Make a plan for each."
        )
    return float(np.mean([each.distance_m for each in drives]))


def _slack_soc(calibration: Calibration) -> float:
    battery = calibration.values.battery
    cell_j = 3600 * battery.cell_capacity_ah * curve_at(calibration.tables["battery.ocv_curve"], 0.5)
    window = battery.soc_max - battery.soc_min
    slack = _SLACK_J_KG * calibration.values.vehicle.mass_kg / (cell_j * battery.series * battery.parallel)
    return min(max(slack, 4 * window / MAX_TABLE_POINTS), window / 4)


def _worth_g(
    calibration: Calibration,
    start: Conditions,
    price: float,
    final_soc: float,
    shares: NDArray[np.float64],
    socs: NDArray[np.float64],
    drive: Cycle,
) -> NDArray[np.float64]:
    """The slope of DP's cost to go, around each share of the distance and each SOC."""
    grid = Grid(socs=321 if calibration.values.control.soc_band else 129, temps=3, powers=81)
    problem = Problem(calibration, drive, start, grid)
    nodes = np.linspace(*problem.stage_table.soc_window, grid.socs)
    at_end = np.clip(1 + (final_soc - nodes) / _slack_soc(calibration), _LEAST, _MOST)
    end_g = -calibration.nominal_equivalence_factor_g * np.cumsum(at_end) * (nodes[1] - nodes[0])
    costs_g = problem.costs_to_go_g(price, end_g)

    along_m = np.append(0, np.cumsum(np.diff(drive.time_s) * (drive.speed_m_s[1:] + drive.speed_m_s[:-1]) / 2))
    reached = np.interp(np.arange(len(costs_g)), drive.time_s, along_m / along_m[-1])
    edges = np.minimum(np.searchsorted(reached, [0, *(shares[1:] + shares[:-1]) / 2]), len(reached) - 1)
    rows = [costs_g[a : max(b, a + 1)].mean(axis=0) for a, b in zip(edges, [*edges[1:], len(reached)], strict=True)]
    low, high = (np.clip(socs + each * (socs[1] - socs[0]), nodes[0], nodes[-1]) for each in (-0.5, 0.5))
    return np.array([(np.interp(low, nodes, row) - np.interp(high, nodes, row)) / (high - low) for row in rows])
