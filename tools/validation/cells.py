"""The laws against the measured tables, and `nmc-large` against the model that it was fitted to."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from aecms import audit, load_calibration
from aecms.calibration import Calibration
from aecms.calibration.laws import LAW_DEFAULTS
from aecms.study.fit.cell_tests import CheckUp, Protocol, fitted, lap, losses_pct, with_constants
from aecms.study.fit.result import Array
from tools.page import Rows
from tools.validation import blast
from tools.validation.measured import Series

_LEEWAYS = {
    "storage_life_years": 3,
    "storage_activation_j_mol": 50000,
    "storage_soc_growth": 2,
    "storage_exponent": 0.3,
    "cycling_life_cycles": 3,
    "cycling_activation_j_mol": 50000,
    "cycling_depth_exponent": 1,
    "cycling_exponent": 0.3,
    "plating_c_rate": 0.3,
}


def under(law: str) -> Calibration:
    return load_calibration(overrides={"aging.law": law})


def ours_pct(series: Series, adjusted: bool = True) -> Array:
    calibration = with_constants(under(series.law), series.constants if adjusted else {})
    added = [series.added_pct(each) if adjusted and series.added_pct else 0 for each in series.check_ups]
    return np.asarray(np.minimum(losses_pct(calibration, series.check_ups) + added, 100))


def tang_pct(check_ups: Sequence[CheckUp]) -> Array:
    """By the audit of one cycle."""
    calibration, found = under("tang"), []
    battery, aging = calibration.values.battery, calibration.values.aging
    for each in check_ups:
        used = 0.0
        if each.laps:
            c_rate, soc, temp_c, step_s = (np.append(column, column[-1]) for column in lap(each.protocol))
            current_a = c_rate * battery.parallel * battery.cell_capacity_ah
            # An even clock, on which no slow step is taken for a gap in the log.
            edges_s = np.cumsum(step_s[:-1])
            time_s = np.linspace(0, edges_s[-1], 2001)
            at = np.searchsorted(edges_s, time_s + time_s[1] / 2)
            used = audit(time_s, current_a[at], soc[at], temp_c[at], calibration=calibration).life_used_pct / 100
        found.append(min(100, aging.end_of_life_pct * (used * each.laps) ** aging.exponent))
    return np.array(found)


def rms(predicted_pct: Array, check_ups: Sequence[CheckUp]) -> float:
    return float(np.sqrt(np.mean((np.minimum(predicted_pct, 100) - [each.loss_pct for each in check_ups]) ** 2)))


def predictions(series: Series, python: str) -> dict[str, Array]:
    return {
        "this law": ours_pct(series),
        "BLAST-Lite": np.minimum(blast.losses_pct(python, series.law, series.check_ups), 100),
        "tang": tang_pct(series.check_ups),
    }


def error_rows(every: Sequence[Series], predicted: Sequence[dict[str, Array]]) -> Rows:
    rows = [["data", "fitted", "points", "this law", "unadjusted", "BLAST-Lite", "`tang`"]]
    for series, found in zip(every, predicted, strict=True):
        ours, *others = (f"{rms(each, series.check_ups):.1f}" for each in found.values())
        plain = f"{rms(ours_pct(series, adjusted=False), series.check_ups):.1f}" if series.is_adjusted else ""
        rows.append([series.name, "yes" if series.fitted else "no", str(len(series.check_ups)), ours, plain, *others])
    return rows


def large_cell_tests(python: str, between: bool) -> list[CheckUp]:
    """Tests within the range of BLAST-Lite's model, or others `between` those. A cold cell is charged at 0.5C."""
    temps_c, socs, depths = (
        ((18, 30, 40), (0.3, 0.7), (0.9,)) if between else ((10, 25, 35, 45), (0.1, 0.5, 0.9, 1), (0.8, 1))
    )
    tests = [CheckUp(Protocol(t, s, s), 0, days, 0) for t, s, days in product(temps_c, socs, (90, 365, 1000))]
    for temp_c, depth, rate in product(temps_c, depths, (0.7, 1.4) if between else (0.5, 1, 1.75)):
        protocol = Protocol(temp_c, 0.5 - depth / 2, 0.5 + depth / 2, rate if temp_c >= 25 else 0.5, rate, depth == 1)
        tests += [CheckUp(protocol, cycles, 0, 0) for cycles in (300, 1000, 3000)]
    losses = blast.losses_pct(python, "nmc-large", tests)
    return [replace(each, loss_pct=float(loss)) for each, loss in zip(tests, losses, strict=True) if loss <= 26]


def large_cell_rows(python: str) -> Rows:
    tests, unseen = large_cell_tests(python, False), large_cell_tests(python, True)
    rows = [["", "shipped", "fitted anew, from `nmc`"]]
    constants = fitted(under("nmc"), tests, _LEEWAYS, 1.0)
    rows += [
        [f"`{name}`", f"{LAW_DEFAULTS['nmc-large'][f'aging.{name}']:g}", f"{value:g}"]
        for name, value in constants.items()
    ]
    laws = under("nmc-large"), with_constants(under("nmc"), constants)
    for label, points in ((f"the {len(tests)} fitted points", tests), (f"{len(unseen)} points between them", unseen)):
        rows.append([f"RMS error on {label}", *(f"{rms(losses_pct(law, points), points):.1f}" for law in laws)])
    return rows
