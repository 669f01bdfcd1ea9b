"""Computes a car's start rule: the tables that would have saved most on recorded driving (docs/real-driving.md)."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from math import ceil

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.optimize import minimize
from scipy.special import expit

from aecms.calibration import Calibration
from aecms.cycle import Cycle
from aecms.errors import AecmsError
from aecms.powertrain.build import start_cost_g
from aecms.simulation.conditions import Conditions
from aecms.study.fit.practice import practice_drives
from aecms.study.fit.result import Array
from aecms.study.fit.start_chain import expected_saving, signs_of
from aecms.study.optimum.front import price_unit
from aecms.study.optimum.pmp import Extremal
from aecms.study.optimum.problem import Grid, Problem
from aecms.study.sweep import sweep

TABLES = {
    "control.start_rule": ("speed_kmh", "recent"),
    "control.start_rule_usual": ("usual", "recent"),
    "control.start_rule_trend": ("roughness", "trend"),
}
_AXES: dict[str, list[float]] = {
    "speed_kmh": [0, 10, 25, 45, 70, 100],
    "recent": [-0.4, -0.2, -0.1, -0.05, 0, 0.05, 0.1, 0.2, 0.4, 1],
    "usual": [-0.2, -0.05, 0.1, 0.3, 0.7],
    "roughness": [0.55, 0.75, 0.95],
    "trend": [-0.2, -0.075, -0.025, 0, 0.025, 0.075, 0.2],
}
# Of the optimum's worth of charge: less on a plug-in's blended trip or after a descent, more when SOC is low.
_WORTH_SHARES = (0.9, 1, 1.05)
_GRID = Grid(socs=101, temps=2, powers=41)
# Every rule takes the great savings, so they are capped.
_MOST_SAVING = 3
# In starts' costs, for a step of 1 between two of a table's values. It decides where the driving has few seconds.
_STIFFNESS = 3
# The gain over which a start's chance rises. A wide one finds the valley, and a narrow one is nearly the rule.
_BLURS = (0.15, 0.05)


def with_start_rule(calibration: Calibration, cycles: Sequence[Cycle] = ()) -> Calibration:
    """Learned on the shipped driving, and on `cycles`, which count thrice; both with a price on wear and without.

    A car that cannot drive electrically needs none.
    """
    if not start_cost_g(calibration):
        return calibration
    practice = practice_drives()
    found = sweep([partial(_drives, calibration, each) for each in (*practice, *cycles)])
    drives = [drive for each in found + 2 * found[len(practice) :] for drive in each]
    if not drives:
        return calibration
    control = calibration.values.control
    worth = _best_worth(
        np.concatenate([savings for savings, _ in drives]),
        sparse.vstack([weights for _, weights in drives], format="csr"),
        ceil(control.engine_min_run_s),
        ceil(control.engine_min_off_s),
    )
    tables = {}
    for key, (x, y) in TABLES.items():
        z, worth = np.split(worth, [len(_AXES[x]) * len(_AXES[y])])
        tables[key] = {"x": _AXES[x], "y": _AXES[y], "z": z.reshape(len(_AXES[x]), -1).clip(-5, 5).round(3).tolist()}
    return calibration.with_values(tables)


def _drives(calibration: Calibration, cycle: Cycle) -> list[tuple[Array, sparse.csr_array]]:
    """What running saves in each second, and how much each of the tables' values counts in it."""
    control, drives = calibration.values.control, []
    own = control.wear_price_g_per_ah if control.aging == "priced" else 0
    with suppress(AecmsError):  # what the car cannot drive teaches nothing
        problem = Problem(calibration, cycle, Conditions(control.soc_target, 30), _GRID)
        for price in (0, own or 4 * price_unit(calibration)):
            # The optimum's worth of charge. The controller's own would carry its former rule's bias.
            factor_g = float(np.median(problem.solve_dp(price, control.soc_target).trace["equivalence_factor_g"]))
            for share in _WORTH_SHARES:
                savings = Extremal(problem.stage_table, price, share * factor_g).engine_savings_g()
                savings = np.minimum(savings / start_cost_g(calibration), _MOST_SAVING)
                drives.append((savings, _weights(cycle, savings)))
    return drives


def _weights(cycle: Cycle, savings: Array) -> sparse.csr_array:
    speed_m_s = np.interp(np.arange(len(savings)) + 0.5, cycle.time_s, cycle.speed_m_s)
    signs = signs_of(savings, speed_m_s) | {"speed_kmh": 3.6 * speed_m_s}
    along = {
        name: BSpline.design_matrix(signs[name].clip(axis[0], axis[-1]), [axis[0], *axis, axis[-1]], 1).toarray()
        for name, axis in _AXES.items()
    }
    blocks = [(along[x][:, :, None] * along[y][:, None, :]).reshape(len(savings), -1) for x, y in TABLES.values()]
    return sparse.csr_array(np.hstack(blocks))


def _smoothing() -> sparse.csr_array:
    """A quadratic form. It also draws the added tables towards zero, so that the first makes sense without them."""
    blocks = []
    for added, (x, y) in enumerate(TABLES.values()):
        rows, columns = np.eye(len(_AXES[x])), np.eye(len(_AXES[y]))
        steps = np.vstack([np.kron(np.diff(rows, axis=0), columns), np.kron(rows, np.diff(columns, axis=0))])
        blocks.append(steps.T @ steps + 0.1 * bool(added) * np.kron(rows, columns))
    return sparse.csr_array(_STIFFNESS * sparse.block_diag(blocks))


def _best_worth(savings: Array, weights: sparse.csr_array, least_run: int, least_off: int) -> Array:
    """Climbs the slope of what an engine saves whose starts and stops are blurred into chances."""
    smoothing, scale = _smoothing(), 1 / np.sqrt(weights.sum(axis=0) + 200)

    def loss(scaled: Array, blur: float) -> tuple[float, Array]:
        worth = scale * scaled
        gain, bend = savings + weights @ worth, smoothing @ worth
        starts, stays = expit((gain - 1) / blur) * (savings >= 0), np.maximum(expit(gain / blur), savings >= 0)
        saved, by_start, by_stay = expected_saving(savings, starts, stays, least_run, least_off)
        by_gain = (by_start * starts * (1 - starts) + by_stay * stays * (1 - stays)) / blur
        return np.sum(worth * bend) - saved, scale * (2 * bend - by_gain @ weights)

    scaled = 0.5 * (np.arange(len(scale)) < len(_AXES["speed_kmh"]) * len(_AXES["recent"])) / scale
    for blur in _BLURS:
        scaled = minimize(loss, scaled, (blur,), "L-BFGS-B", jac=True, options={"maxiter": 40}).x
    return np.asarray(scale * scaled)
