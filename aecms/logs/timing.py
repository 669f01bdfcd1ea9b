"""Whether a log's time stamps are possible at all. Single wrong stamps and jumps are the clock's to mend."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aecms.errors import InputError
from aecms.logs.reading import Notes, Records
from aecms.logs.wording import counted, duration

LEAST_FRAMES = 10
STEPS = "The time stamps were read as steps from frame to frame, as candump -td writes them."


def are_steps(stamps: NDArray[Any]) -> bool:
    """Steps go up and down with no trend or, where one message comes like clockwork, are alike after a first zero."""
    if len(stamps) < 8 or stamps.min() < 0 or stamps.min() == stamps.max():
        return False
    if stamps[0] == 0 and stamps[1:].min() == stamps[1:].max():
        return True
    trend = np.corrcoef(stamps.astype(float), np.arange(len(stamps)))[0, 1]
    return bool((np.diff(stamps) < 0).mean() > 0.1 and abs(trend) < 0.5 and stamps.min() < 1e3 * np.ptp(stamps))


def usual_period(stamps: NDArray[Any], ids: NDArray[Any]) -> float:
    """Of the median message, as a mean, since adapters stamp in bursts."""
    stamps = np.cumsum(stamps) if are_steps(stamps) else stamps
    steps = [np.abs(np.diff(stamps[ids == each])) for each in np.unique(ids)]
    periods = [np.sort(each)[: -1 if len(each) > 5 else None].mean() for each in steps if len(each)]
    return float(np.median(periods) if periods else np.ptp(stamps))


def frame_time_s(records: Records) -> float:
    """The least that a mean one of these takes, at 1 Mbit/s, and CAN FD's data at 8."""
    return 1e-6 * float(np.where(records["flags"], 30.0 + records["length"], 47.0 + 8.0 * records["length"]).mean())


class Timing:
    """Judges by the first frames, which are thousands unless the log is shorter."""

    def __init__(self, notes: Notes) -> None:
        self._notes, self._frame_s = notes, 0.0
        self._now_ns: int | None = None  # where the stamps are steps

    def take(self, records: Records) -> None:
        """Adds up stamps that are steps."""
        stamps = records["time_ns"]
        if not self._frame_s:
            self._frame_s = frame_time_s(records[:1000])
            if stamps[0] == stamps[-1] == stamps.min() == stamps.max() and len(stamps) > 3 * len(set(records["id"])):
                raise InputError(
                    f"{self._notes.path}: {counted(len(stamps), 'frame')} have the same time stamp, so the log has "
                    "no usable times. Turn on the adapter's time stamps, and record again."
                )
            if stamps[len(stamps) // 2] < 2e9 and are_steps(stamps[:2000]):
                self._now_ns = 0
                self._notes.warnings.append(STEPS)
        if self._now_ns is not None:
            stamps[:] = self._now_ns + np.cumsum(stamps.clip(0, 3600 * 10**9))
            self._now_ns = int(stamps[-1])

    def warnings(self, frames: int, duration_s: float) -> list[str]:
        if frames < 2 * LEAST_FRAMES or frames * self._frame_s <= duration_s * len(self._notes.channels):
            return []
        return [
            f"{counted(frames, 'frame')} in {duration(duration_s)} are more than a CAN bus can carry. "
            "Unless the bus was virtual, the time stamps are wrong, and so is all that depends on time."
        ]
