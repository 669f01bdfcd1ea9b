"""Tells a hole in a recording from a signal that is merely sampled slowly."""

import numpy as np
from numpy.typing import NDArray

NEIGHBOURS = 5  # steps on each side that say what is usual
SHORTEST_GAP_S = 2.0
LONG_GAP_S = 300.0
TIMES_USUAL = 5.0


def is_gap(steps_s: NDArray[np.float64]) -> NDArray[np.bool_]:
    """A step far longer than those on both sides, or if it is long, on either. A tester may change its rate."""
    gaps = np.zeros(len(steps_s), bool)
    suspects = np.flatnonzero(steps_s > SHORTEST_GAP_S)
    if len(steps_s) < 2 or not len(suspects):
        return gaps
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(steps_s, NEIGHBOURS, constant_values=np.nan), NEIGHBOURS)
    before, after = _lower_median(windows[suspects]), _lower_median(windows[suspects + NEIGHBOURS + 1])
    usual_s = np.where(steps_s[suspects] > LONG_GAP_S, np.fmin(before, after), np.fmax(before, after))
    gaps[suspects] = steps_s[suspects] > TIMES_USUAL * usual_s
    return gaps


def _lower_median(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of each row's steps that take time; NaN if it has none."""
    known = rows > 0
    ordered = np.sort(np.where(known, rows, np.nan), axis=1)
    return np.take_along_axis(ordered, np.maximum(known.sum(axis=1) - 1, 0)[:, None] // 2, axis=1)[:, 0]
