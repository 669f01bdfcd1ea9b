"""The constants of the dissertation's aging law (Tang 2017, eq. 3.24), from the capacity lost in cycling tests."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from aecms.calibration import Calibration
from aecms.calibration.keys import KEYS, value_of
from aecms.calibration.schema import Quantity
from aecms.errors import InputError
from aecms.files.columns import Columns, read_columns, selected
from aecms.files.headers import Column
from aecms.study.fit.kernels import LossLaw
from aecms.study.fit.points import usable
from aecms.study.fit.result import Array, Fit, Residuals, rounded

_COLUMNS = (
    Column("c_rate", "", ("rate", "current rate")),
    Column("soc", "", ("mean soc", "state of charge")),
    Column("temperature", "C", ("temp", "cell temperature", "t"), hottest_c=85),
    Column("throughput", "Ah", ("ah throughput", "charge throughput")),
    Column("capacity_loss", "%", ("loss", "capacity fade", "fade", "q loss"), needs_unit=True),
)
_RANGES = (
    Quantity("c_rate", "", 0, 100),
    Quantity("soc", "", 0, 1),
    Quantity("temperature", "C", -60, 100),
    Quantity("throughput", "Ah", 0, 1e9),
    Quantity("capacity_loss", "%", -10, 100),
)
_MAX_BYTES = 200_000
# For each condition: the constant that it reveals, the least spread that does, and the keys of its fitted range.
_REVEALS = {
    "c_rate": ("c_rate_j_mol", 0.2, "fit_c_rate_{}"),
    "soc": ("alpha_high", 0.05, "fit_soc_{}"),
    "temperature": ("activation_j_mol", 3.0, "fit_temp_{}_c"),
    "throughput": ("exponent", 1.0, ""),
}


def fit_aging(calibration: Calibration, path: Path) -> Fit:
    points = usable(read_columns(path, _COLUMNS, _MAX_BYTES), _RANGES)
    points = selected(points, (points.values["throughput"] > 0) & (points.values["capacity_loss"] > 0))
    varied = _varied(points)
    conditions, measured = [points.values[name] for name in _REVEALS], np.log(points.values["capacity_loss"])
    given = {name: value_of(calibration.values, f"aging.{name}") for name, _, _ in _REVEALS.values()}
    bounds = {name: KEYS[f"aging.{name}"].bounds for name in given}
    # β only shifts the logarithm, so the rest is searched with β = 1, and α as a share of it.
    given["alpha_high"], bounds["alpha_high"] = given["alpha_high"] / calibration.values.aging.beta_high, (0, 100)
    free, law = [_REVEALS[name][0] for name in varied], LossLaw(calibration)

    def misses(values: Array) -> Array:
        constants = given | dict(zip(free, values, strict=True)) | {"beta_high": 1.0}
        return law.log_loss_pct(constants, *conditions) - measured

    def scatter(values: Array) -> Array:
        missed = misses(values)
        return np.asarray(missed - missed.mean())

    low, high = np.array([bounds[name] for name in free]).T
    start = np.clip([given[name] for name in free], low, high)
    found = least_squares(scatter, start, bounds=(low, high), x_scale="jac")
    beta = float(np.exp(-misses(found.x).mean()))
    constants = given | dict(zip(free, found.x, strict=True))
    constants |= {"alpha_high": constants["alpha_high"] * beta, "beta_high": beta}
    constants = {name: rounded(value) for name, value in constants.items()}

    warnings = [
        f"{path}: the {name} hardly varies, so its effect is kept from {calibration.name}."
        for name in _REVEALS
        if name not in varied
    ] + [
        f"{path}: the law cannot follow the effect of the {name}. A severity table can: see aging.law."
        for name, margin in zip(varied, np.minimum(found.x - low, high - found.x) / (high - low), strict=True)
        if margin < 1e-6
    ]
    changes = {"law": "tang", "soc_step": 0, "tested_capacity_ah": 0} | constants | _fitted_range(points)
    changes |= {"alpha_low": constants["alpha_high"], "beta_low": constants["beta_high"]}
    errors_pct = 100 * np.expm1(law.log_loss_pct(constants, *conditions) - measured)
    residuals = (Residuals("aging", "capacity loss", "%", errors_pct),)
    changes = {f"aging.{name}": value for name, value in changes.items()}
    return Fit("Aging", path, changes, points.values, residuals, tuple(warnings))


def _varied(points: Columns) -> list[str]:
    """The conditions whose effect the points can tell."""
    count = len(points.lines)
    varied = [name for name, (_, spread, _) in _REVEALS.items() if count and np.ptp(points.values[name]) >= spread]
    if not varied or count < len(varied) + 2:
        raise InputError(
            f"{points.path}: only {count} points show a loss of capacity. The law needs {max(len(varied), 1) + 2} or "
            "more, which differ in their conditions or throughput."
        )
    columns = [np.log(points.values[name]) if name == "throughput" else points.values[name] for name in varied]
    sizes, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(columns)))
    if sizes[0] < 1e-3:
        tied = [name for name, part in zip(varied, directions[:, 0], strict=True) if abs(part) > 0.1]
        raise InputError(
            f"{points.path}: {' and '.join(tied)} change together in these tests, so their effects cannot be told "
            "apart. Add a test that changes only one of them."
        )
    return varied


def _fitted_range(points: Columns) -> dict[str, Any]:
    ends = {}
    for name, (_, spread, key) in _REVEALS.items():
        if key:
            low, high = points.values[name].min(), points.values[name].max()
            room = spread / 2 if high - low < spread else 0
            for end, value in (("min", low - room), ("max", high + room)):
                least, most = KEYS[f"aging.{key.format(end)}"].bounds
                ends[key.format(end)] = rounded(min(max(value, least), most))
    return ends
