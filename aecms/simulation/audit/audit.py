"""The wear audit, on arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike

from aecms.calibration.load import CalibrationLike, as_calibration
from aecms.errors import InputError
from aecms.simulation.audit.auditor import Array, Auditor, default_calibration
from aecms.simulation.audit.gaps import is_gap
from aecms.simulation.audit.result import Audit
from aecms.simulation.conditions import DEFAULT_AMBIENT_C


def audit(
    time_s: ArrayLike,
    current_a: ArrayLike,
    soc: ArrayLike | None = None,
    temp_c: ArrayLike | None = None,
    *,
    voltage_v: ArrayLike | None = None,
    distance_km: float | None = None,
    calibration: CalibrationLike | None = None,
) -> Audit:
    """What a measured current cost the pack of `calibration`, of which only `battery` and `aging` matter.

    `current_a` is the pack's, positive when discharging, and each sample holds until the next. `soc` (0 to 1),
    `temp_c` and `voltage_v` have one value for each time, or one for all. NaN or a mask marks a missing sample. Gaps
    in time are counted and left out.
    """
    times = _numbers("time_s", time_s, None, -1e12, 1e12)
    if np.isnan(times).any() or (np.diff(times) < 0).any():
        raise InputError(f"time_s must never fall or be NaN, but does at index {np.argmin(np.diff(times) >= 0) + 1}.")
    if distance_km is not None and not 0 <= distance_km < math.inf:
        raise InputError(f"distance_km is {distance_km}, but must be 0 or more.")
    currents = _numbers("current_a", current_a, len(times), -1e6, 1e6)
    rows = ~np.isnan(currents)
    if rows.sum() < 2:
        raise InputError("an audit needs at least two samples of current_a.")

    def beside(name: str, given: ArrayLike | None, low: float, high: float) -> Array | None:
        values = _numbers(name, math.nan if given is None else given, len(times), low, high)
        known = ~np.isnan(values)
        return np.where(known, values, np.interp(times, times[known], values[known]))[rows] if known.any() else None

    steps_s = np.diff(times[rows])
    auditor = Auditor(
        default_calibration() if calibration is None else as_calibration(calibration),
        None,
        DEFAULT_AMBIENT_C,
        trace=True,
    )
    auditor.add(
        times[rows],
        np.append(steps_s, 0.0),
        np.append(is_gap(steps_s), False),
        currents[rows],
        beside("soc", soc, 0, 1),
        beside("temp_c", temp_c, -60, 100),
        beside("voltage_v", voltage_v, 0, 2500),
    )
    return auditor.result(distance_km)


def _numbers(name: str, given: ArrayLike, count: int | None, low: float, high: float) -> Array:
    try:
        if np.asarray(given).dtype.kind in "mMc":
            raise TypeError
        values = np.asarray(np.ma.filled(np.ma.asarray(given, np.float64), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be plain numbers.") from None
    if values.ndim == 0 and count is not None:
        values = np.full(count, values)
    if values.ndim != 1 or count not in (None, len(values)):
        raise InputError(f"{name} has the shape {values.shape}, but must be one row with a number for each time.")
    if (outside := (values < low) | (values > high)).any():
        index = outside.argmax()
        raise InputError(f"{name}[{index}] is {values[index]:g}, but must lie between {low:g} and {high:g}.")
    return values
