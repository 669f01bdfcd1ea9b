"""The use that `tune` judges a calibration by: the days of `life`, or the drives of `simulate`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from aecms.calibration import Calibration
from aecms.cycle import Cycle
from aecms.simulation.simulate import simulate
from aecms.study.climate.weather import Weather, constant_weather
from aecms.study.life.car import AgingCar, Habit
from aecms.study.life.day import Trip
from aecms.study.life.life import life_of
from aecms.study.tune.goals import Goal, Outcome

# A drive that ends at another SOC may have put off wear or fuel. This share of that charge's worth is held against it.
_DOUBTED_SHARE = 0.25
_LIFE_DAYS = 3650  # as `life` has by default
_QUICK_DAYS, _QUICK_S = 5, 9000
_PLANTS_DIFFER = 1.25


@dataclass(frozen=True)
class Days:
    """A quick outcome is that of a few days at the mean temperature, after a first one that settles the charge."""

    trips: Sequence[Trip]
    weather: Weather
    electricity_price: float

    @property
    def mean_c(self) -> float:
        return float(np.mean(self.weather.air_c))

    def outcome(self, calibration: Calibration, goal: Goal, quick: bool) -> Outcome:
        first, days, weather = 0, _LIFE_DAYS, self.weather
        if quick:
            driving_s = sum(trip.cycle.duration_s for trip in self.trips)
            first, days = 1, 1 + max(1, min(_QUICK_DAYS, int(_QUICK_S / driving_s)))
            weather = constant_weather(self.mean_c) if np.ptp(weather.air_c) else weather
        car = AgingCar(calibration, weather, [Habit(self.trips, days)], every_trip=quick)
        while len(car.rows) <= days and (quick or car.rows[-1][car.columns.index("life_used_pct")] < 100):
            car.live_a_day()
        life = life_of(car, 0, 0, 0)
        gained = {name: float(column[-1] - column[first]) for name, column in life.trace.items()}
        life_km = life.end_of_life_km or math.inf
        if quick and gained["life_used_pct"] > 0:
            life_km = 100 * gained["distance_km"] / gained["life_used_pct"]
        drift_l = calibration.nominal_equivalence_factor_g * gained["soc"] / 1000
        drift_l /= calibration.values.engine.fuel_density_kg_l
        drift_l *= not calibration.values.parking.charger_kw
        litres = 100 * (gained["fuel_l"] - drift_l) / gained["distance_km"]
        cost = goal.cost_per_100km(litres, life_km)
        if cost is not None:
            cost += 100 * self.electricity_price * gained["electricity_kwh"] / gained["distance_km"]
        doubt = _DOUBTED_SHARE * abs(drift_l) / gained["fuel_l"] if gained["fuel_l"] else 0
        return Outcome(life_km, litres, cost, doubt, life.warnings)

    def doubts(self, calibration: Calibration) -> Iterator[str]:
        """`life` drives on the quasi-static plant, whose engine and gears follow at once."""
        soc = calibration.values.battery.soc_max if calibration.values.parking.charger_kw else None
        cycle = max((trip.cycle for trip in self.trips), key=lambda each: each.distance_m)
        real, ideal = (
            simulate(calibration, cycle, plant=plant, ambient_c=self.mean_c, soc=soc, trace=False).battery_life_km
            for plant in ("dynamic", "quasi-static")
        )
        if real and ideal and ideal > _PLANTS_DIFFER * real:
            yield (
                f"On the dynamic plant, {cycle.name} gives only {100 * real / ideal:.0f} % of the life that it gives "
                "on the quasi-static one, which `life` uses. To meet the target there, add --plant dynamic."
            )


@dataclass(frozen=True)
class Laps:
    """A quick outcome is that on the quasi-static plant."""

    cycles: Sequence[Cycle]
    ambient_c: float
    plant: str

    def outcome(self, calibration: Calibration, goal: Goal, quick: bool) -> Outcome:
        plant = "quasi-static" if quick else self.plant
        drives = [
            simulate(calibration, each, plant=plant, ambient_c=self.ambient_c, trace=False) for each in self.cycles
        ]
        distance_km, fuel_g = (
            sum(getattr(each, name) for each in drives) for name in ("distance_km", "fuel_corrected_g")
        )
        used = sum(each.distance_km / each.battery_life_km for each in drives if each.battery_life_km)
        life_km = distance_km / used if used > 0 else math.inf
        litres = fuel_g / calibration.values.engine.fuel_density_kg_l / 10 / distance_km
        drift_g = calibration.nominal_equivalence_factor_g * sum(abs(d.soc_end - d.soc_start) for d in drives)
        warnings = [f"{c.name}: {each}" for c, d in zip(self.cycles, drives, strict=True) for each in d.warnings]
        doubt = _DOUBTED_SHARE * drift_g / fuel_g if fuel_g else 0
        return Outcome(life_km, litres, goal.cost_per_100km(litres, life_km), doubt, tuple(warnings))

    def doubts(self, calibration: Calibration) -> Iterator[str]:
        return iter(())
