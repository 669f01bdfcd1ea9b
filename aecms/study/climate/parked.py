"""Cabin and pack temperatures of a parked car (Tang 2017, eq. 3.25 and 3.26). Times count from 1 January."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np

from aecms.calibration import Calibration
from aecms.calibration.schema import Battery, Parking
from aecms.model.formulas import excess_left, excesses_left, mean_excess_left
from aecms.study.climate.sun import sun_on_windows_w
from aecms.study.climate.weather import Array, Weather

_STEPS_PER_HOUR = 6
_sun_w = lru_cache(maxsize=4)(sun_on_windows_w)


@dataclass(frozen=True, eq=False)
class Periodic:
    """Evenly spaced values, joined by straight lines. The last is the first again."""

    start_s: float
    step_s: float
    values: Array

    def at(self, time_s: float) -> float:
        index, weight = divmod((time_s - self.start_s) / self.step_s, 1)
        low = int(index) % (len(self.values) - 1)
        return float(self.values[low] + weight * (self.values[low + 1] - self.values[low]))


@dataclass(frozen=True, eq=False)
class Rest:
    """The pack's heat equation is linear, so any pack approaches `idle_c`, that of one which has always stood there."""

    idle_c: Periodic
    conductance_w_k: float
    lag_s: float

    def temp_c(self, start_s: float, start_c: float, end_s: float) -> float:
        excess_k = start_c - self.idle_c.at(start_s)
        return self.idle_c.at(end_s) + excess_k * excess_left(end_s - start_s, self.lag_s)

    def temps_c(self, start_s: float, start_c: float, times_s: Array) -> Array:
        idle = self.idle_c
        index, weight = np.divmod((times_s - idle.start_s) / idle.step_s, 1)
        low = index.astype(int) % (len(idle.values) - 1)
        excess_k = (start_c - idle.at(start_s)) * excesses_left(np.asarray(times_s - start_s, float), self.lag_s)
        return np.asarray(idle.values[low] + weight * (idle.values[low + 1] - idle.values[low]) + excess_k)


def air_c(weather: Weather) -> Periodic:
    return _hourly(weather, weather.air_c)


def cabin_c(calibration: Calibration, weather: Weather) -> Periodic:
    """Eq. 3.25 in its steady state, which it reaches within minutes; the pack hardly warms it."""
    return _cabin_c(calibration.values.parking, weather)


def _cabin_c(parking: Parking, weather: Weather) -> Periodic:
    if not parking.glass_transmittance:
        return air_c(weather)
    return _hourly(weather, weather.air_c + parking.glass_transmittance * _sun_w(weather) / parking.cabin_to_air_w_k)


def rest(calibration: Calibration, weather: Weather, fan: bool) -> Rest:
    """Eq. 3.26 without current. The fan, which runs while charging, cools with outside air as it does on the road."""
    return _rest(calibration.values.battery, calibration.values.parking, weather, fan)


@lru_cache(maxsize=8)
def _rest(battery: Battery, parking: Parking, weather: Weather, fan: bool) -> Rest:
    cells = battery.series * battery.parallel
    to_air_w_k = parking.pack_to_air_w_k + fan * cells * battery.cell_cooling_w_k
    conductance_w_k = to_air_w_k + parking.pack_to_cabin_w_k
    lag_s = cells * battery.cell_heat_capacity_j_k / conductance_w_k
    air, cabin = air_c(weather), _cabin_c(parking, weather)
    around_c = (to_air_w_k * air.values + parking.pack_to_cabin_w_k * cabin.values) / conductance_w_k

    steps, step_s = len(weather.air_c) * _STEPS_PER_HOUR, 3600 / _STEPS_PER_HOUR
    around_c = np.interp(np.arange(steps + 1) / _STEPS_PER_HOUR, np.arange(len(around_c)), around_c)
    # The exact lag behind surroundings that change in straight lines, and then the start that makes it periodic.
    decay = excess_left(step_s, lag_s)
    gains_k = (-np.diff(around_c) * mean_excess_left(step_s, lag_s)).tolist()
    lead_k = np.array(list(accumulate(gains_k, lambda lead, gain: lead * decay + gain, initial=0.0)))
    left = excesses_left(np.arange(steps + 1, dtype=np.float64) * step_s, lag_s)
    lead_k += lead_k[-1] / (1 - left[-1]) * left
    return Rest(Periodic(air.start_s, step_s, around_c + lead_k), conductance_w_k, lag_s)


def _hourly(weather: Weather, values: Array) -> Periodic:
    return Periodic(3600 * (weather.start_h + 0.5), 3600.0, np.append(values, values[0]))
