"""Made-up drives over one pass, for the manual's table of plans and for the tests."""

from pathlib import Path

import numpy as np

from aecms.cycle import Cycle, load_cycle


def over_a_pass(style: str | Path, km: float, climb_m: float = 600, jam: bool = False, pace: float = 1) -> Cycle:
    """A cycle's speeds, again and again, up and down one hill. A negative climb is a valley.

    At another `pace` it is the same road: it slows down at the same places.
    """
    speed = np.tile(load_cycle(style).speed_m_s, 9)
    speed = pace * np.interp(np.arange(0, len(speed), pace), np.arange(len(speed)), speed)
    if jam:
        crawl = load_cycle("artemis-urban").speed_m_s[:400] / 2
        speed = np.r_[speed[:500], np.linspace(speed[500], 0, 25), crawl, np.linspace(3, speed[500], 30), speed[500:]]
    last = np.searchsorted(np.cumsum(speed), 1000 * km - 250)
    speed = np.r_[speed[:last], np.linspace(speed[last], 0, 25)]
    grade = climb_m * np.pi / (1000 * km) * np.sin(2 * np.pi * np.cumsum(speed) / (1000 * km))
    return Cycle(f"{style} over {km:g} km", np.arange(len(speed), dtype=float), speed, grade)
