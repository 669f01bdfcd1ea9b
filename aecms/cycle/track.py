"""A GPS track in GPX, as times and speeds."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from aecms.errors import InputError
from aecms.files.columns import Columns
from aecms.files.text import open_text

MAX_BYTES = 100_000_000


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
    time_s = np.array(sorted(timed))
    steps_m = [timed[earlier][0].distance_2d(timed[later][0]) or 0.0 for earlier, later in pairwise(time_s)]
    speed_m_s = np.convolve(steps_m, [1, 1]) / np.convolve(np.diff(time_s), [1, 1])
    return Columns(path, {"time": time_s, "speed": speed_m_s}, np.array([timed[each][1] for each in time_s]))
