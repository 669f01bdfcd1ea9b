"""A trace of any length, cut down as it comes to what a report's plots can show."""

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[np.float64]]

WHOLE_ROWS = 100_000
_BUCKETS, _DWELL_ROWS = 1500, 20_000


class Sketch:
    """Keeps each column's lowest and highest row in each stretch of time. A short trace stays whole.

    Sums over such rows would be wrong, so it adds two columns: `wear_a_s`, the severity times the current so far,
    and `dwell_s`, the time that each row of an even sample stands for.
    """

    def __init__(self) -> None:
        self._parts: list[Columns] = []
        self._new_rows, self._wear_a_s, self._latest_s = 0, 0.0, np.nan

    def add(self, rows: Columns) -> None:
        if not len(time_s := rows["time_s"]):
            return
        part = {name: values.copy() for name, values in rows.items()}
        part["dwell_s"], self._latest_s = np.nan_to_num(np.diff(time_s, prepend=self._latest_s)), time_s[-1]
        if {"severity", "battery_current_a"} <= rows.keys():
            rate_a = rows["severity"] * np.abs(rows["battery_current_a"])
            steps_s = np.append(np.diff(time_s), min(part["dwell_s"][-1], 2.0))
            part["wear_a_s"] = self._wear_a_s + np.nancumsum(rate_a * steps_s)
            self._wear_a_s = part["wear_a_s"][-1]
        self._parts.append(part)
        self._new_rows += len(time_s)
        if self._new_rows > WHOLE_ROWS:
            self._parts, self._new_rows = [_thinned(self.trace())], 0

    def trace(self) -> Columns:
        parts = self._parts or [{}]
        names = [name for name in parts[0] if all(name in each for each in parts)]
        self._parts = [whole := {name: np.concatenate([each.pop(name) for each in parts]) for name in names}]
        return whole


def _thinned(trace: Columns) -> Columns:
    time_s, spent_s = trace["time_s"], np.cumsum(trace["dwell_s"])
    starts = np.unique(np.searchsorted(time_s, np.linspace(time_s[0], time_s[-1], _BUCKETS, endpoint=False)))
    counts = np.diff(starts, append=len(time_s))
    sampled = np.searchsorted(spent_s, (np.arange(_DWELL_ROWS) + 0.5) * spent_s[-1] / _DWELL_ROWS)
    trace["dwell_s"] = np.bincount(sampled, minlength=len(time_s)) * spent_s[-1] / _DWELL_ROWS
    is_kept = trace["dwell_s"] > 0
    for values in trace.values():
        for extreme in (np.fmin, np.fmax):
            rows = np.append(np.flatnonzero(values == extreme.reduceat(values, starts).repeat(counts)), len(values) - 1)
            is_kept[rows[np.searchsorted(rows, starts)]] = True
    return {name: values[is_kept] for name, values in trace.items()}
