"""A day's trips, and when each one leaves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aecms.cycle import Cycle
from aecms.cycle.cycle import SEAM_ACCELERATION_M_S2
from aecms.errors import InputError, check_range

DAY_S = 86400.0
_FIRST_H, _LAST_H = 8, 17


@dataclass(frozen=True)
class Trip:
    cycle: Cycle
    depart_s: float


def daily_trips(
    cycles: Sequence[Cycle], repeat: int, km_per_day: float | None, depart_h: Sequence[float] = ()
) -> list[Trip]:
    """One trip for each cycle. `km_per_day` stretches or shortens them all in proportion."""
    if not 1 <= len(cycles) <= 48:
        raise InputError(f"A day takes 1 to 48 trips, and there are {len(cycles)}. Give --cycle once for each.")
    total_m = sum(cycle.distance_m for cycle in cycles)
    if total_m * repeat < 100:
        raise InputError(f"{cycles[0].name}: the day's trips cover less than 100 m.")
    if km_per_day is None:
        legs = [cycle.repeated(repeat) for cycle in cycles]
    elif repeat != 1:
        raise InputError("--repeat and --km-per-day both set the day's distance. Give one.")
    else:
        check_range("--km-per-day", km_per_day, 0.1, 3000)
        laps = 1000 * km_per_day / total_m
        _check_length(laps * sum(cycle.duration_s for cycle in cycles))
        legs = [_laps(cycle, laps) for cycle in cycles]
    driving_s = sum(leg.duration_s for leg in legs)
    _check_length(driving_s)
    return _timed(legs, depart_h) if depart_h else _spread(legs, driving_s)


def _check_length(driving_s: float) -> None:
    if driving_s > DAY_S:
        raise InputError(f"The day's trips take {driving_s / 3600:.1f} hours. Drive less, or a faster cycle.")


def _laps(cycle: Cycle, laps: float) -> Cycle:
    """A last lap that is not whole ends by braking to a stop."""
    if abs(laps / max(1, round(laps)) - 1) < 0.002 or not cycle.distance_m:
        return cycle.repeated(max(1, round(laps)))
    whole = cycle.repeated(math.ceil(laps) + 1)

    def until(end_s: float) -> Cycle:
        time_s = np.append(whole.time_s[whole.time_s < end_s], end_s)
        speed_m_s = np.interp(time_s, whole.time_s, whole.speed_m_s)
        stopping_m_s = np.minimum(speed_m_s, SEAM_ACCELERATION_M_S2 * (end_s - time_s))
        return Cycle(f"{cycle.name} × {laps:.3g}", time_s, stopping_m_s, np.interp(time_s, whole.time_s, whole.grade))

    short_s, long_s = 1, math.floor(whole.duration_s)
    while long_s - short_s > 1:
        middle_s = (short_s + long_s) // 2
        short_s, long_s = (
            (middle_s, long_s) if until(middle_s).distance_m < laps * cycle.distance_m else (short_s, middle_s)
        )
    return until(long_s)


def _spread(legs: Sequence[Cycle], driving_s: float) -> list[Trip]:
    """The first leaves at 8:00 and the last at 17:00, with even pauses, if they fit."""
    pause_s = min(3600 * (_LAST_H - _FIRST_H) + legs[-1].duration_s, DAY_S) - driving_s
    trips, time_s = [], 3600.0 * _FIRST_H
    for leg in legs:
        trips.append(Trip(leg, time_s))
        time_s += leg.duration_s + max(pause_s, 0) / max(len(legs) - 1, 1)
    return trips


def _timed(legs: Sequence[Cycle], depart_h: Sequence[float]) -> list[Trip]:
    if len(depart_h) != len(legs) or not all(0 <= hour < 24 for hour in depart_h):
        raise InputError(f"--depart: give a time of day for each of the {len(legs)} trips, or none.")
    trips = sorted(map(Trip, legs, (3600 * hour for hour in depart_h)), key=lambda trip: trip.depart_s)
    for trip, next_s in zip(trips, [*(each.depart_s for each in trips[1:]), trips[0].depart_s + DAY_S], strict=True):
        if trip.depart_s + trip.cycle.duration_s > next_s:
            raise InputError(
                f"--depart: {trip.cycle.name} takes {trip.cycle.duration_s / 60:.0f} minutes, and is not over "
                "when the next trip leaves."
            )
    return trips
