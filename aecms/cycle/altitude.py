"""The road's grade from altitudes that a GPS receiver or a barometer measured."""

import numpy as np
from numpy.typing import NDArray

# Hills much shorter than this many metres are taken for noise.
SMOOTHING_M = 150.0
_STEP_M = 10.0


def grade_from(
    time_s: NDArray[np.float64], speed_m_s: NDArray[np.float64], altitude_m: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Smoothed along the road, so that an altitude which drifts while the car stands counts for little."""
    from scipy.ndimage import gaussian_filter1d, median_filter

    along_m = np.append(0, np.cumsum(np.diff(time_s) * (speed_m_s[1:] + speed_m_s[:-1]) / 2))
    known = np.isfinite(altitude_m)
    if known.sum() < 2 or along_m[-1] < 2 * _STEP_M:
        return np.zeros_like(time_s)
    marks_m = np.linspace(0, along_m[-1], int(along_m[-1] / _STEP_M) + 1)
    without_spikes = median_filter(altitude_m[known], 5, mode="nearest").clip(-1e9, 1e9)  # No sum may overflow.
    reach = int(4 * SMOOTHING_M / _STEP_M) + 1
    # Mirrored about its end, a road keeps its slope there, and its whole climb.
    road_m = np.pad(np.interp(marks_m, along_m[known], without_spikes), reach, "reflect", reflect_type="odd")
    slope = np.gradient(gaussian_filter1d(road_m, SMOOTHING_M / _STEP_M), marks_m[1])[reach:-reach]
    return np.asarray(np.interp(along_m, marks_m, slope))
