"""Computes a car's start rule by policy iteration on recorded driving (docs/tuning.md)."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from aecms.calibration import Calibration
from aecms.cycle import Cycle, load_cycle
from aecms.errors import AecmsError
from aecms.files.shipped import shipped
from aecms.powertrain.build import start_cost_g
from aecms.simulation.conditions import Conditions
from aecms.study.optimum.front import price_unit
from aecms.study.optimum.pmp import Extremal
from aecms.study.optimum.problem import Grid, Problem

_SPEEDS_KMH = np.array([0.0, 10, 25, 45, 70, 100])
_SAVINGS = np.array([-0.4, -0.2, -0.1, -0.05, 0, 0.05, 0.1, 0.2, 0.4, 1])
_ROUNDS = 12
# Of the optimum's worth of charge. It is cheaper on a plug-in's blended trip, and after a descent.
_WORTH_SHARES = (0.87, 1)
_GRID = Grid(socs=101, temps=2, powers=41)
# Where the driving has few seconds, a table's value follows its neighbours'.
_STIFFNESS_S = 5


def with_start_rule(calibration: Calibration, cycles: Sequence[Cycle] = ()) -> Calibration:
    """Learned on the shipped driving, and on `cycles`, which count thrice; both with a price on wear and without.

    A car that cannot drive electrically needs none.
    """
    if not (cost_g := start_cost_g(calibration)):
        return calibration
    own = calibration.values.control.wear_price_g_per_ah if calibration.values.control.aging == "priced" else 0
    prices, driving = (0, own or 4 * price_unit(calibration)), []
    for cycle, count in [(load_cycle(shipped("calib", "driving.csv")), 1), *((each, 3) for each in cycles)]:
        with suppress(AecmsError):  # what the car cannot drive teaches nothing
            problem = Problem(calibration, cycle, Conditions(calibration.values.control.soc_target, 30), _GRID)
            driving += count * [each for price in prices for each in _seconds(problem, price, cost_g)]
    if not driving:
        return calibration
    savings, weights = (np.concatenate(each) for each in zip(*driving, strict=True))
    smoothing = _STIFFNESS_S * _roughness()
    normal, worth = weights.T @ weights + smoothing + 1e-6 * np.eye(len(smoothing)), np.full(len(smoothing), 0.5)
    rounds = []
    for _ in range(_ROUNDS):
        worth = np.clip(np.linalg.solve(normal, weights.T @ _earned(savings, weights @ worth)), 0.001, 1)
        rounds.append(worth)
    # The table cannot hold all that matters, so the rounds circle and do not settle.
    worth = max(rounds, key=lambda each: _saved(savings, weights @ each))
    table = {"x": _SPEEDS_KMH, "y": _SAVINGS, "z": worth.reshape(len(_SPEEDS_KMH), -1).round(3)}
    return calibration.with_values({"control.start_rule": {axis: each.tolist() for axis, each in table.items()}})


def _seconds(
    problem: Problem, price: float, cost_g: float
) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
    """What running saves in each, and how much each of the table's values counts in it."""
    cycle, start = problem.cycle, problem.start
    # The optimum's worth of charge. The controller's own would carry its former rule's bias.
    factor_g = float(np.median(problem.solve_dp(price, start.soc).trace["equivalence_factor_g"]))
    for share in _WORTH_SHARES:
        savings = Extremal(problem.stage_table, price, share * factor_g).engine_savings_g() / cost_g
        recent = np.array(list(accumulate(np.clip(savings, -1, 1).tolist(), lambda before, now: (before + now) / 2)))
        speed_kmh = 3.6 * np.interp(np.arange(len(savings)) + 0.5, cycle.time_s, cycle.speed_m_s)
        weights = _weights(speed_kmh, _SPEEDS_KMH)[:, :, None] * _weights(recent, _SAVINGS)[:, None, :]
        yield savings, weights.reshape(len(savings), -1)


def _weights(values: NDArray[np.float64], axis: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.column_stack([np.interp(values, axis, each) for each in np.eye(len(axis))])


def _roughness() -> NDArray[np.float64]:
    speeds, savings = np.eye(len(_SPEEDS_KMH)), np.eye(len(_SAVINGS))
    steps = np.vstack([np.kron(np.diff(speeds, axis=0), savings), np.kron(speeds, np.diff(savings, axis=0))])
    return np.asarray(steps.T @ steps)


def _earned(savings: NDArray[np.float64], expected: NDArray[np.float64]) -> NDArray[np.float64]:
    """What leaving each second with the engine on really earns, for a car that follows the rule from then on."""
    earned, ahead = [], 0.0
    for saving, worth in zip(savings[::-1].tolist(), expected[::-1].tolist(), strict=True):
        earned.append(ahead)
        ahead = 1 if saving + worth > 1 else 0 if saving + worth < 0 else saving + ahead
    return np.array(earned[::-1])


def _saved(savings: NDArray[np.float64], expected: NDArray[np.float64]) -> float:
    """By a car that follows the rule, less its starts. Every rule takes the great savings, so they are capped."""
    total, running = 0.0, False
    for saving, worth in zip(np.minimum(savings, 2).tolist(), expected.tolist(), strict=True):
        starts = not running and saving + worth > 1
        running = starts or (running and saving + worth >= 0)
        total += saving - starts if running else 0
    return total
