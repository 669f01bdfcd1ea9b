"""A GPS track in GPX, as times, speeds and altitudes."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aecms.errors import InputError
from aecms.files.columns import Columns
from aecms.files.text import open_text

MAX_BYTES = 100_000_000
_USUAL_JERK_M_S3 = 0.1


def is_track(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return b"<gpx" in file.read(4096).replace(b"\0", b"")
    except OSError:
        return False


def read_track(path: Path) -> Columns:
    """A point's speed is the mean from the point before to the point after, which keeps the track's length."""
    import gpxpy
    from gpxpy.gpx import GPXException

    with open_text(path, MAX_BYTES) as file:
        text = file.read()
    try:
        tracks = gpxpy.parse(re.sub(r"^\s*<\?xml.*?\?>", "", text)).tracks
    except (GPXException, ValueError) as error:
        raise InputError(f"{path}: this is not valid GPX ({str(error)[:100]}).") from None
    points = [point for track in tracks for segment in track.segments for point in segment.points]
    lines = [number for number, line in enumerate(text.split("\n"), 1) for _ in range(line.count("<trkpt"))]
    timed = {
        point.time.timestamp(): (point, line)
        for point, line in zip(points, lines + [1] * len(points), strict=False)
        if point.time
    }
    if len(timed) < 2:
        raise InputError(f"{path}: a cycle needs a recorded track, with a time at each point. A route has none.")
    for point, line in timed.values():
        if not (abs(point.latitude) <= 90 and abs(point.longitude) <= 360):
            raise InputError(f"{path}, line {line}: this point's latitude or longitude is out of range. Remove it.")
    time_s = np.array(sorted(timed))
    steps_m = [timed[earlier][0].distance_2d(timed[later][0]) or 0.0 for earlier, later in pairwise(time_s)]
    speed_m_s = np.convolve(steps_m, [1, 1]) / np.convolve(np.diff(time_s), [1, 1])
    altitude_m = np.array([timed[each][0].elevation for each in time_s], float)
    values = {"time": time_s, "speed": _steadied(time_s, speed_m_s), "altitude": altitude_m}
    return Columns(path, values, np.array([timed[each][1] for each in time_s]))


def _steadied(time_s: NDArray[np.float64], speed_m_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Noise in a position is a false surge of speed. The more of that there is, the more it is smoothed."""
    from scipy.ndimage import gaussian_filter1d

    step_s = float(np.median(np.diff(time_s)))
    for width_s in (0.01, 0.5, 1, 1.5, 2, 3) if len(time_s) > 3 else ():
        steady_m_s = np.asarray(gaussian_filter1d(speed_m_s, width_s / step_s, mode="nearest"))
        if np.median(np.abs(np.diff(steady_m_s, 2))) / step_s**2 < _USUAL_JERK_M_S3 or width_s == 3:
            return steady_m_s
    return speed_m_s
