"""The driving on which a start rule is learned.

The shipped days are flat, and their GPS speeds were smoothed. A rule that knew only them would trust every trend.
"""

from functools import cache, partial

import numpy as np
from scipy.signal import lfilter

from aecms.cycle import Cycle, load_cycle
from aecms.files.shipped import shipped


@cache
def practice_drives() -> tuple[Cycle, ...]:
    days = load_cycle(shipped("calib", "driving.csv"))
    roughly = partial(_roughly, days, np.random.RandomState(0))  # whose numbers no release of numpy changes
    return (
        days,
        roughly(noise_m_s2=0.12, hold_s=5),
        roughly(noise_m_s2=0.12, hold_s=4, speed_share=0.65),
        roughly(noise_m_s2=0.25, hold_s=3, speed_share=0.6, pace=1.5),
        roughly(noise_m_s2=0.25, hold_s=1, grade=0.04),
    )


def _roughly(
    cycle: Cycle,
    random: np.random.RandomState,
    noise_m_s2: float,
    hold_s: int,
    speed_share: float = 1,
    pace: float = 1,
    grade: float = 0,
) -> Cycle:
    """The driver holds each acceleration for about `hold_s`, and wobbles. `grade` is that of hills 9 km apart."""
    speed = speed_share * np.interp(np.arange(0, cycle.duration_s, pace), cycle.time_s, cycle.speed_m_s)
    time_s = np.arange(len(speed), dtype=float)
    turns = np.cumsum(random.randint(1, 2 * hold_s, len(speed))) - 1
    turns = turns[turns < len(speed)]
    speed = np.interp(time_s, turns, speed[turns])
    wobble = lfilter([1], [1, -1, 0.4], random.standard_normal(len(speed)))  # of a few seconds
    speed += noise_m_s2 * wobble / np.diff(wobble).std() * np.minimum(speed / 3, 1) / np.hypot(1, speed / 15)
    return Cycle(cycle.name, time_s, np.maximum(speed, 0), grade * np.sin(np.cumsum(speed) / 1500))
