"""A cell's open-circuit voltage, and its resistance and two RC branches from a test of current and voltage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares, nnls

from aecms.calibration import Calibration
from aecms.calibration.keys import KEYS
from aecms.calibration.schema import Quantity
from aecms.calibration.tables import as_json, column_of, curve_at, thinned
from aecms.errors import InputError
from aecms.files.columns import Columns, as_sheet, read_columns, selected, with_own_times
from aecms.files.headers import Column, match_header
from aecms.files.sheet import NoHeaderError
from aecms.files.tables import MAX_BYTES, tabulate
from aecms.files.times import TEST_TIME
from aecms.simulation.audit.kernel import PackStress
from aecms.study.fit.kernels import branch_current_a
from aecms.study.fit.points import usable
from aecms.study.fit.result import Array, Fit, Residuals, rounded

_CURRENTS = ("cell current", "i", "cur", "current measured", "measured current", "battery current", "strom")
_VOLTAGES = ("cell voltage", "terminal voltage", "u", "v", "ecell", "ewe", "potential", "vol", "voltage measured")
_TEST_COLUMNS = (
    TEST_TIME,
    Column("current", "A", _CURRENTS),
    Column("voltage", "V", (*_VOLTAGES, "measured voltage", "battery voltage", "spannung")),
    Column("soc", "", ("state of charge",), required=False),
)
_RANGES = (Quantity("time", "s", -1e10, 1e10), Quantity("current", "A", -5000, 5000), Quantity("voltage", "V", 0.5, 6))
_MAX_TEST_BYTES = 30_000_000
_LEAST_SAMPLES = 50


@dataclass(frozen=True)
class _Test:
    """`drop_v` is the open-circuit voltage less the measured one."""

    path: Path
    temp_c: float
    time_s: Array
    current_a: Array
    voltage_v: Array
    drop_v: Array
    warnings: tuple[str, ...]

    def currents_a(self, lags_s: Array) -> Array:
        """A column for R0, and one for each branch."""
        return np.column_stack([self.current_a, *(branch_current_a(self.time_s, self.current_a, s) for s in lags_s)])


def fit_ocv(path: Path, temp_c: float) -> Fit:
    """Of curves at several temperatures, the nearest."""
    wanted = [column_of(each) for each in KEYS["battery.ocv_curve"].columns]
    temperature = Column("temperature", "C", ("temp", "cell temperature"), required=False, hottest_c=85)
    points = usable(read_columns(path, [*wanted, temperature], MAX_BYTES), KEYS["battery.ocv_curve"].columns)
    if np.isfinite(temps_c := points.values.get("temperature", np.array([]))).any():
        points = selected(points, temps_c == temps_c[np.nanargmin(np.abs(temps_c - temp_c))])
    curve = thinned(path, tabulate(as_sheet(points), wanted, 2000))
    return Fit("OCV", path, {"battery.ocv_curve": as_json(curve)})


def fit_cell(calibration: Calibration, tests: list[tuple[Path, float]], names: Sequence[str] = ()) -> list[Fit]:
    """Fits the first of the tests, each a file and its temperature, and predicts the second, if there is one.

    The calibration's resistance curve keeps its shape in temperature, and is scaled to meet the test.
    `names` are the values of --column.
    """
    test, *unseen = (_read_test(calibration, path, temp_c, _test_columns(names)) for path, temp_c in tests)
    # A branch must settle several times within the test, or it only stands in for errors in OCV and capacity.
    shortest_s = max(0.1, float(np.median(np.diff(test.time_s))))
    longest_s = min(max((test.time_s[-1] - test.time_s[0]) / 10, 2 * shortest_s), 10000)
    lags_s = _best_lags_s(test, min(shortest_s, longest_s / 2), longest_s)
    ohms, alone_ohm = (nnls(test.currents_a(each), test.drop_v)[0] for each in (lags_s, lags_s[:0]))
    if min(ohms[0], alone_ohm[0]) < 1e-5:
        raise InputError(f"{test.path}: the test shows no resistance. Check the OCV curve, and the unit of current.")

    curve, warnings = calibration.tables["battery.resistance_curve"], []
    has_branches = calibration.values.plant.cell_model == "2-rc"
    gain = (ohms if has_branches else alone_ohm)[0] / curve_at(curve, test.temp_c)
    changes: dict[str, Any] = {"battery.resistance_curve": {"x": curve.x, "y": [rounded(gain * y) for y in curve.y]}}
    for name, ohm, lag_s in zip(("fast", "slow"), ohms[1:], lags_s, strict=True) if has_branches else ():
        changes |= {f"plant.rc_{name}_share": rounded(ohm / ohms[0]), f"plant.rc_{name}_s": rounded(lag_s)}
    if has_branches and lags_s[1] > 0.99 * longest_s and ohms[2] > 0.1 * ohms[0]:
        warnings.append(
            f"The slow branch is at its limit of {longest_s:.0f} s, a tenth of the test: part of it is likely to be "
            "hysteresis, or an error in the OCV curve or the capacity."
        )

    def residuals(of: _Test, name: str, words: str) -> tuple[Residuals, ...]:
        warmer = curve_at(curve, of.temp_c) / curve_at(curve, test.temp_c)
        models = (("resistance", "resistance only", lags_s[:0], alone_ohm), ("2rc", "2-RC", lags_s, ohms))
        return tuple(
            Residuals(f"{name}_{key}", f"{words}, {label}", "mV", 1000 * (of.drop_v - warmer * of.currents_a(s) @ r))
            for key, label, s, r in models
        )

    def compared(of: _Test, name: str, words: str) -> Fit:
        points = {"time": of.time_s, "voltage": of.voltage_v}
        title = f"{words.capitalize()} at {of.temp_c:g} °C"
        return Fit(title, of.path, {}, points, residuals(of, name, words), of.warnings)

    facts = {f"R0 at {test.temp_c:g} °C": f"{1000 * ohms[0]:.3g} mohm, or {1000 * alone_ohm[0]:.3g} without branches"}
    fitted = compared(test, "cell", "cell test")
    return [
        replace(fitted, changes=changes, warnings=(*test.warnings, *warnings), facts=facts),
        *(compared(each, "check", "unseen test") for each in unseen),
    ]


def _best_lags_s(test: _Test, shortest_s: float, longest_s: float) -> Array:
    """For given time constants the resistances are linear, so only those two are searched."""

    def errors_v(log_lags: Array) -> Array:
        currents_a = test.currents_a(np.exp(log_lags))
        return np.asarray(currents_a @ nnls(currents_a, test.drop_v)[0] - test.drop_v)

    low, high = math.log(shortest_s), math.log(longest_s)
    starts = (low + (high - low) * np.array(shares) for shares in ((0.1, 0.5), (0.4, 0.9)))
    best = min((least_squares(errors_v, start, bounds=(low, high)) for start in starts), key=lambda found: found.cost)
    return np.sort(np.exp(best.x))


def _test_columns(names: Sequence[str]) -> list[Column]:
    columns = {column.name: column for column in _TEST_COLUMNS}
    for text in names:
        key, _, header = text.partition("=")
        matches = [(column, match) for column in _TEST_COLUMNS if (match := match_header(key, column))]
        if not matches or not header.strip():
            raise InputError(
                f"--column {text}: write QUANTITY=HEADER, with time, current, voltage or soc. "
                "If the header has no unit, add one, as in current_ma=HEADER."
            )
        column, match = matches[0]
        columns[column.name] = replace(column, named=(header, match.unit))
    return list(columns.values())


def _lacks_sign(current_a: Array, voltage_v: Array) -> bool:
    """Whether a current of one sign moves the voltage both ways at its large steps."""
    is_large = np.abs(np.diff(current_a)) > np.ptp(current_a) / 4
    moves = (np.diff(current_a) * np.diff(voltage_v))[is_large]
    rising, falling = moves[moves > 0].sum(), -moves[moves < 0].sum()
    return bool(current_a.min() * current_a.max() >= 0 and min(rising, falling) > 0.1 * (rising + falling))


def _read_test(calibration: Calibration, path: Path, temp_c: float, columns: Sequence[Column]) -> _Test:
    try:
        points = with_own_times(usable(read_columns(path, columns, _MAX_TEST_BYTES), _RANGES), is_strict=False)
    except NoHeaderError as error:
        raise InputError(f"{error} Or name it, as in --column current=HEADER.") from None
    time_s, current_a, voltage_v = (points.values[each.name] for each in _RANGES)
    if (backwards := np.diff(time_s) < 0).any():
        raise InputError(
            f"{points.place(int(backwards.argmax()) + 1)}: time runs backwards. Give the whole test's time."
        )
    capacity_ah, warnings = calibration.values.battery.cell_capacity_ah, []
    if len(np.unique(time_s)) < _LEAST_SAMPLES or np.ptp(current_a) < capacity_ah / 20:
        raise InputError(
            f"{path}: a test needs {_LEAST_SAMPLES} samples or more, and steps in current of at least C/20."
        )
    if _lacks_sign(current_a, voltage_v):
        raise InputError(
            f"{path}: the current has one sign, but the voltage shows both charging and discharging. "
            "Give the current its sign, or add a column `mode` that says C or D."
        )
    if np.diff(current_a) @ np.diff(voltage_v) > 0:
        current_a = -current_a
        warnings.append(f"{path}: the voltage rises with the current, so positive current is taken as charging.")
    start = _start_soc(calibration, points)
    drawn_ah = np.cumsum(current_a[:-1] * np.diff(time_s)) / 3600
    if np.abs(start - drawn_ah / capacity_ah - 0.5).max() > 0.55:
        raise InputError(
            f"{path}: from SOC {start:.2f}, the test moves {np.abs(drawn_ah).max():.3g} Ah, which a cell of "
            f"{capacity_ah:g} Ah cannot. Set battery.cell_capacity_ah, or give the first SOC in a column soc."
        )
    ocv = calibration.tables["battery.ocv_curve"]
    soc = PackStress(calibration).counted_soc(start, current_a[:-1], np.diff(time_s))
    return _Test(path, temp_c, time_s, current_a, voltage_v, np.interp(soc, ocv.x, ocv.y) - voltage_v, tuple(warnings))


def _start_soc(calibration: Calibration, points: Columns) -> float:
    if np.isfinite(points.values.get("soc", [math.nan])[0]):
        return float(usable(points, [Quantity("soc", "", 0, 1)]).values["soc"][0])
    if abs(points.values["current"][0]) > calibration.values.battery.cell_capacity_ah / 50:
        raise InputError(
            f"{points.place(0)}: the test starts under load, so its voltage does not tell the SOC. "
            "Start it at rest, or give the first SOC in a column soc."
        )
    ocv, rest_v = calibration.tables["battery.ocv_curve"], points.values["voltage"][0]
    if not min(ocv.y) - 0.1 < rest_v < max(ocv.y) + 0.1:
        raise InputError(
            f"{points.place(0)}: the cell rests at {rest_v:.3f} V, but battery.ocv_curve spans {min(ocv.y):g} to "
            f"{max(ocv.y):g} V. Give this cell's curve with --ocv, or the first SOC in a column soc."
        )
    return float(np.interp(rest_v, np.maximum.accumulate(ocv.y), ocv.x))
