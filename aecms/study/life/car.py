"""One car through its days: it drives, charges if it has a plug, and stands in the weather."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aecms.calibration import Calibration
from aecms.study.charge.charger import Charger
from aecms.study.charge.window import AH_EFF, END_C, END_S, POWER_W
from aecms.study.climate.parked import air_c, rest
from aecms.study.climate.weather import Weather
from aecms.study.life.commute import Commute
from aecms.study.life.daily_trip import DailyTrip, Start
from aecms.study.life.day import DAY_S, Trip
from aecms.study.life.fade import Fade

COLUMNS = (
    "distance_km",
    "capacity_loss_pct",
    "life_used_pct",
    "ah_eff",
    "fuel_l",
    "electricity_kwh",
    "wear_price_g_per_ah",
    "projected_life_km",
    "battery_temp_max_c",
    "soc",
)
_CHARGE_SLICES = np.linspace(0, 1, 33)


@dataclass(frozen=True)
class Habit:
    trips: Sequence[Trip]
    until_day: int


class AgingCar:
    """`rows` has one row of `COLUMNS` for the start, and one for the end of each day."""

    def __init__(self, calibration: Calibration, weather: Weather, habits: Sequence[Habit], every_trip: bool) -> None:
        self.calibration, parking = calibration, calibration.values.parking
        self._commute, self._fade = Commute(calibration), Fade(calibration)
        self._air, self._parked = air_c(weather), rest(calibration, weather, fan=False)
        self._charger = None
        if parking.charger_kw:
            self._charger = Charger(calibration, rest(calibration, weather, True), 1000 * parking.charger_kw, math.inf)
        self.habits = [(habit.until_day, self._daily_trips(habit.trips, every_trip)) for habit in habits]
        self._time_s, self._temp_c = 0.0, self._parked.idle_c.at(0)
        self._soc = calibration.values.battery.soc_max if self._charger else calibration.values.control.soc_target
        self._factor_g = calibration.nominal_equivalence_factor_g
        self._fuel_g = self._electricity_j = 0.0
        self._health, self._hottest_c = 1.0, self._temp_c
        self.rows = [self._row()]

    def _daily_trips(self, trips: Sequence[Trip], every_trip: bool) -> list[DailyTrip]:
        return [DailyTrip(self.calibration, self._commute, trip, not every_trip) for trip in trips]

    def live_a_day(self) -> None:
        day = len(self.rows) - 1
        self._hottest_c = -math.inf
        for daily_trip in next(daily_trips for until_day, daily_trips in self.habits if day < until_day):
            depart_s = max(self._time_s, day * DAY_S + daily_trip.depart_s)
            self._health, resistance_scale = self._fade.condition(self._commute.ah_eff)
            self._commute.age(self._health, resistance_scale)
            if self._charger and self._soc < self.calibration.values.battery.soc_max - 1e-4:
                self._charger.health, self._charger.resistance_scale = self._health, resistance_scale
                self._charge(self._charger, depart_s)
            self._stand(depart_s)
            self._travel(daily_trip)
        self.rows.append(self._row())

    def _charge(self, charger: Charger, until_s: float) -> None:
        """CC-CV from the moment of arrival, until the pack is full or the car leaves."""
        socs = self._soc + (self.calibration.values.battery.soc_max - self._soc) * _CHARGE_SLICES
        rows = charger.run(socs, self._time_s, self._temp_c, np.zeros(len(socs) - 1))
        times_s, temps_c = np.append(self._time_s, rows[:, END_S]), np.append(self._temp_c, rows[:, END_C])
        spans_s = np.diff(times_s)
        done = np.clip((until_s - times_s[:-1]) / spans_s, 0, 1)
        self._commute.count(float(np.sum(done * rows[:, AH_EFF])), 0, self._air.at(self._time_s))
        self._electricity_j -= float(np.sum(done * spans_s * rows[:, POWER_W]))
        end_s = min(until_s, float(times_s[-1]))
        self._soc = float(np.interp(end_s, times_s, socs))
        self._pass_time(end_s, float(np.interp(end_s, times_s, temps_c)))

    def _stand(self, until_s: float) -> None:
        hours = math.ceil((until_s - self._time_s) / 3600) if self.calibration.values.aging.calendar_loss_pct else 0
        if hours:
            times_s = self._time_s + (np.arange(hours) + 0.5) * (until_s - self._time_s) / hours
            self._fade.add_time(until_s - self._time_s, self._parked.temps_c(self._time_s, self._temp_c, times_s))
        self._time_s, self._temp_c = until_s, self._parked.temp_c(self._time_s, self._temp_c, until_s)

    def _travel(self, daily_trip: DailyTrip) -> None:
        ambient_c = self._air.at(self._time_s + daily_trip.duration_s / 2)
        outcome = daily_trip.travel(Start(self._soc, self._temp_c, ambient_c, self._factor_g, self._health))
        self._fuel_g += outcome.fuel_g
        self._soc, self._factor_g = outcome.soc, outcome.factor_g
        self._hottest_c = max(self._hottest_c, outcome.battery_temp_max_c)
        self._pass_time(self._time_s + daily_trip.duration_s, outcome.battery_temp_c)

    def _pass_time(self, end_s: float, end_c: float) -> None:
        if self.calibration.values.aging.calendar_loss_pct:
            self._fade.add_time(end_s - self._time_s, np.array([self._temp_c, end_c]))
        self._time_s, self._temp_c, self._hottest_c = end_s, end_c, max(self._hottest_c, end_c)

    def _row(self) -> tuple[float, ...]:
        commute, life, control = self._commute, self._commute.life, self.calibration.values.control
        is_fixed = control.aging == "priced" and not control.life_target_km
        return (
            commute.distance_m / 1000,
            min(self._fade.loss_pct(commute.ah_eff), 100),
            100 * self._fade.lives(commute.ah_eff),
            commute.ah_eff,
            self._fuel_g / 1000 / self.calibration.values.engine.fuel_density_kg_l,
            self._electricity_j / 3.6e6,
            control.wear_price_g_per_ah if is_fixed else life["price_g_per_ah"],
            life["projected_m"] / 1000,
            self._hottest_c,
            self._soc,
        )
