"""One car through its days: it drives, charges if it has a plug, and stands in the weather."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import add

import numpy as np

from aecms.calibration import Calibration
from aecms.model.damage import MECHANISMS, Damage
from aecms.study.charge.charger import Charger
from aecms.study.climate.parked import air_c, rest
from aecms.study.climate.standing import Standing
from aecms.study.climate.weather import Weather
from aecms.study.life.commute import Commute
from aecms.study.life.daily_trip import DailyTrip, Start
from aecms.study.life.day import DAY_S, Trip
from aecms.study.life.fade import Fade, Stress, stress_in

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
_CHARGE_SLICES = 32


@dataclass(frozen=True)
class Habit:
    trips: Sequence[Trip]
    until_day: int


def plans_charging(calibration: Calibration) -> bool:
    parking = calibration.values.parking
    return parking.charger_kw > 0 and parking.charging == "planned" and calibration.values.control.aging != "off"


class AgingCar:
    """`rows` has one row of `columns` for the start, and one for the end of each day."""

    def __init__(self, calibration: Calibration, weather: Weather, habits: Sequence[Habit], every_trip: bool) -> None:
        self.calibration, parking = calibration, calibration.values.parking
        self._commute, self.fade = Commute(calibration), Fade(calibration)
        self._air, self._parked = air_c(weather), rest(calibration, weather, fan=False)
        self._standing, self._charger = Standing(calibration, self._parked), None
        self._plans = plans_charging(calibration)
        self._counts_time = not self.fade.law and calibration.values.aging.calendar_loss_pct > 0
        self.stress = Stress()
        if parking.charger_kw:
            self._charger = Charger(calibration, rest(calibration, weather, True), 1000 * parking.charger_kw, math.inf)
        self.habits = [(habit.until_day, self._daily_trips(habit.trips, every_trip)) for habit in habits]
        self._time_s, self._temp_c = 0.0, self._parked.idle_c.at(0)
        self._soc = calibration.values.battery.soc_max if self._charger else calibration.values.control.soc_target
        self._factor_g = calibration.nominal_equivalence_factor_g
        self._fuel_g = self._electricity_j = 0.0
        self._health, self._hottest_c = 1.0, self._temp_c
        self.columns = (*COLUMNS, *(f"{name}_loss_pct" for name in MECHANISMS if self.fade.law))
        self.rows = [self._row()]

    def _daily_trips(self, trips: Sequence[Trip], every_trip: bool) -> list[DailyTrip]:
        return [DailyTrip(self.calibration, self._commute, trip, not every_trip) for trip in trips]

    def live_a_day(self) -> None:
        day = len(self.rows) - 1
        self._hottest_c = -math.inf
        for daily_trip in next(daily_trips for until_day, daily_trips in self.habits if day < until_day):
            depart_s = max(self._time_s, day * DAY_S + daily_trip.depart_s)
            self._health, resistance_scale = self.fade.condition(self._commute.ah_eff)
            self._commute.age(self._health, resistance_scale)
            to_soc = daily_trip.needed_soc if self._plans else self.calibration.values.battery.soc_max
            if self._charger and self._soc < to_soc - 1e-4:
                self._charger.health, self._charger.resistance_scale = self._health, resistance_scale
                self._charge(self._charger, to_soc, depart_s)
            self._stand(depart_s)
            self._travel(daily_trip)
        self.rows.append(self._row())

    def _charge(self, charger: Charger, to_soc: float, until_s: float) -> None:
        """CC-CV, until the pack is that full or the car leaves. Unless it is planned, from the moment of arrival."""
        least_s = 0.0
        if self._plans:
            start_s, least_s = charger.plan(self._standing, self._soc, to_soc, self._time_s, self._temp_c, until_s)
            self._stand(start_s)
        done = charger.charged(self._soc, to_soc, self._time_s, self._temp_c, until_s, least_s, _CHARGE_SLICES)
        if self.fade.law:
            cycling = done["full_depth"] * self._commute.depth_factor(done["soc"] - self._soc)
            plating = done["plating"]  # whatever the lag, which a charge outlasts
            self._add(Damage(done["calendar"], cycling, plating, done["full_depth"], plating, plating))
        self._commute.count(done["ah_eff"], 0, self._air.at(self._time_s))
        self._note(stress_in(done), done["hottest_c"])
        self._electricity_j += done["energy_j"]
        self._soc = done["soc"]
        self._pass_time(done["end_s"], done["end_c"])

    def _stand(self, until_s: float) -> None:
        if hours := self._counts_time * math.ceil((until_s - self._time_s) / 3600):
            times_s = self._time_s + (np.arange(hours) + 0.5) * (until_s - self._time_s) / hours
            self.fade.add_time(until_s - self._time_s, self._parked.temps_c(self._time_s, self._temp_c, times_s))
        stay = self._standing.stay(self._soc, self._time_s, self._temp_c, until_s)
        if self.fade.law:
            self._add(Damage(stay["calendar"]))
        self._time_s, self._temp_c, self._hottest_c = until_s, stay["end_c"], max(self._hottest_c, stay["hottest_c"])

    def _add(self, damage: Damage) -> None:
        self.fade.damage = self.fade.damage.plus(damage)
        self._commute.add_damage(*damage[:3])

    def _note(self, stress: Stress, hottest_c: float) -> None:
        self.stress = Stress._make(map(add, self.stress, stress))
        self._hottest_c = max(self._hottest_c, hottest_c)

    def _travel(self, daily_trip: DailyTrip) -> None:
        ambient_c = self._air.at(self._time_s + daily_trip.duration_s / 2)
        outcome = daily_trip.travel(Start(self._soc, self._temp_c, ambient_c, self._factor_g, self._health))
        self._fuel_g += outcome.fuel_g
        self._soc, self._factor_g = outcome.soc, outcome.factor_g
        self._note(outcome.stress, outcome.battery_temp_max_c)
        if outcome.damage:
            self.fade.damage = self.fade.damage.plus(outcome.damage)
        self._pass_time(self._time_s + daily_trip.duration_s, outcome.battery_temp_c)

    def _pass_time(self, end_s: float, end_c: float) -> None:
        if self._counts_time:
            self.fade.add_time(end_s - self._time_s, np.array([self._temp_c, end_c]))
        self._time_s, self._temp_c, self._hottest_c = end_s, end_c, max(self._hottest_c, end_c)

    def _row(self) -> tuple[float, ...]:
        commute, life, control = self._commute, self._commute.life, self.calibration.values.control
        is_fixed = control.aging == "priced" and not control.life_target_km
        losses = self.fade.law.cell.losses(self.fade.damage) if self.fade.law else ()
        return (
            commute.distance_m / 1000,
            min(self.fade.loss_pct(commute.ah_eff), 100),
            100 * self.fade.lives(commute.ah_eff),
            commute.ah_eff,
            self._fuel_g / 1000 / self.calibration.values.engine.fuel_density_kg_l,
            self._electricity_j / 3.6e6,
            control.wear_price_g_per_ah if is_fixed else life["price_g_per_ah"],
            life["projected_m"] / 1000,
            self._hottest_c,
            self._soc,
            *[min(self.calibration.values.aging.end_of_life_pct * each, 100) for each in losses],
        )
