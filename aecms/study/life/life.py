"""Years of use, with a fading pack and real weather."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from aecms.calibration.load import CalibrationLike, as_calibration
from aecms.cycle import Cycle
from aecms.cycle.given import CycleLike, as_cycles
from aecms.drawn import Drawn
from aecms.errors import InputError, check_range
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, ELECTRICITY_PRICE, FUEL_PRICE, PACK_PRICE
from aecms.simulation.drive import Trace
from aecms.study.climate.given import WeatherLike, as_weather
from aecms.study.climate.weather import Weather, constant_weather
from aecms.study.life.car import AgingCar, Habit
from aecms.study.life.day import DAY_S, daily_trips

MAX_YEARS = 50


@dataclass(frozen=True)
class Life(Drawn):
    """Totals at the end, and a trace with one row a day. `off` is the same car without aging control.

    `end_of_life_km` is a model's estimate. Unless `end_of_life_reached`, it carries the last year's wear forward.
    `cost` counts fuel, electricity, and the pack's price times the share of its life that is used. Under a law with
    three mechanisms, `end_of_life_range_km` spans what that law assumes.
    """

    years: float
    distance_km: float
    capacity_loss_pct: float
    ah_eff: float
    fuel_l: float
    electricity_kwh: float
    cost: float
    end_of_life_km: float | None
    end_of_life_reached: bool
    battery_temp_max_c: float
    calendar_aging: bool
    fingerprint: str
    warnings: tuple[str, ...]
    trace: Trace = field(repr=False, compare=False)
    off: "Life | None" = None
    wear_by_mechanism_pct: dict[str, float] | None = field(default=None, hash=False)
    end_of_life_range_km: tuple[float, float] | None = None
    outside_fit_pct: float = 0.0
    cold_charge_pct: float = 0.0


def life(
    calibration: CalibrationLike,
    cycles: CycleLike | Sequence[CycleLike],
    *,
    repeat: int = 1,
    km_per_day: float | None = None,
    depart_h: Sequence[float] = (),
    years: float = 10,
    ambient_c: float = DEFAULT_AMBIENT_C,
    weather: WeatherLike | None = None,
    earlier_cycles: Sequence[CycleLike] = (),
    earlier_years: float = 0,
    fuel_price: float = FUEL_PRICE,
    pack_price: float = PACK_PRICE,
    electricity_price: float = ELECTRICITY_PRICE,
    every_trip: bool = False,
    progress: Callable[[float], bool | None] | None = None,
) -> Life:
    """Each cycle is one trip a day, from 1 January on. `weather` replaces `ambient_c`.

    For the first `earlier_years`, the same daily distance is driven on `earlier_cycles`. `every_trip` drives every
    second, in place of recalling similar trips. If `progress`, given the share done, returns True, the life ends there.
    """
    calibration, weather = as_calibration(calibration), as_weather(weather)
    cycles, earlier_cycles = as_cycles(cycles), as_cycles(earlier_cycles)
    prices = {"--fuel-price": fuel_price, "--pack-price": pack_price, "--electricity-price": electricity_price}
    for option, price in prices.items():
        check_range(option, price, 0, 1e12)
    habits = plan(cycles, repeat, km_per_day, depart_h, years, earlier_cycles, earlier_years)
    weather, days = weather or constant_weather(ambient_c), habits[-1].until_day
    check_weather(weather)
    cars = [AgingCar(calibration, weather, habits, every_trip)]
    if calibration.values.control.aging != "off":
        cars.append(AgingCar(calibration.with_values({"control.aging": "off"}), weather, habits, every_trip))

    warnings = []
    for day in range(1, days + 1):
        for car in cars:
            car.live_a_day()
        if progress and progress(day / days) and day < days:
            warnings.append("The run was interrupted: these figures cover only its first part.")
            break
    if len(weather.air_c) < 8760 and np.ptp(weather.air_c):
        warnings.append(f"{weather.name} holds {len(weather.air_c) // 24} days, which are repeated all year.")
    results = [life_of(car, *prices.values()) for car in cars]
    return replace(results[0], warnings=(*warnings, *results[0].warnings), off=results[-1])


def check_weather(weather: Weather) -> None:
    if len(weather.air_c) % 24:
        raise InputError(
            f"{weather.name}: there are {len(weather.air_c):,} hours, but life needs whole days to repeat."
        )


def plan(
    cycles: Cycle | Sequence[Cycle],
    repeat: int,
    km_per_day: float | None,
    depart_h: Sequence[float],
    years: float,
    earlier_cycles: Sequence[Cycle],
    earlier_years: float,
) -> list[Habit]:
    if not 0.5 / 365 < years <= MAX_YEARS:
        raise InputError(f"--years is {years:g}, but must lie between a day and {MAX_YEARS} years.")
    if bool(earlier_cycles) != bool(earlier_years) or not 0 <= earlier_years < years:
        raise InputError("--earlier-cycle and --earlier-years go together, and must end before --years does.")
    trips = daily_trips([cycles] if isinstance(cycles, Cycle) else cycles, repeat, km_per_day, depart_h)
    habits = [Habit(trips, round(365 * years))]
    if earlier_cycles:
        km_per_day = sum(trip.cycle.distance_m for trip in trips) / 1000
        times_h = depart_h if len(depart_h) == len(earlier_cycles) else ()
        habits.insert(0, Habit(daily_trips(earlier_cycles, 1, km_per_day, times_h), round(365 * earlier_years)))
    return habits


def life_of(car: AgingCar, fuel_price: float, pack_price: float, electricity_price: float) -> Life:
    days = np.arange(len(car.rows), dtype=np.float64)
    trace = {"time_s": days * DAY_S, "years": days / 365, **dict(zip(car.columns, np.array(car.rows).T, strict=True))}
    trace["cost"] = (
        fuel_price * trace["fuel_l"]
        + electricity_price * trace["electricity_kwh"]
        + pack_price * trace["life_used_pct"] / 100
    )
    totals = ("years", "distance_km", "capacity_loss_pct", "ah_eff", "fuel_l", "electricity_kwh", "cost")
    end_km, hottest_c = _end_of_life_km(trace), float(trace["battery_temp_max_c"].max())
    law, stress = car.fade.law, car.stress
    return Life(
        wear_by_mechanism_pct=law.shares_pct(car.fade.damage) if law else None,
        end_of_life_range_km=law.life_range(car.fade.damage, end_km) if law and end_km else None,
        outside_fit_pct=100 * stress.ah_eff_outside_fit / (stress.ah_eff or 1),
        cold_charge_pct=100 * stress.ah_charged_cold / (stress.ah_throughput or 1),
        end_of_life_km=end_km,
        end_of_life_reached=bool(trace["life_used_pct"][-1] >= 100),
        battery_temp_max_c=hottest_c,
        calendar_aging=law is not None or car.calibration.values.aging.calendar_loss_pct > 0,
        fingerprint=car.calibration.fingerprint,
        warnings=tuple(_warnings(car, trace, end_km, hottest_c)),
        trace=trace,
        off=None,
        **{name: float(trace[name][-1]) for name in totals},
    )


def _end_of_life_km(trace: Trace) -> float | None:
    used_pct, distance_km = trace["life_used_pct"], trace["distance_km"]
    if used_pct[-1] >= 100:
        return float(np.interp(100, used_pct, distance_km))
    since = max(0, len(used_pct) - 366)
    pct_per_km = (used_pct[-1] - used_pct[since]) / (distance_km[-1] - distance_km[since])
    return float(distance_km[-1] + (100 - used_pct[-1]) / pct_per_km) if pct_per_km > 0 else None


def _warnings(car: AgingCar, trace: Trace, end_km: float | None, hottest_c: float) -> Iterator[str]:
    values = car.calibration.values
    if not (values.aging.calendar_loss_pct or values.aging.has_mechanisms):
        yield "Calendar aging is left out, so a real pack loses more. Set aging.calendar_loss_pct to count it."
    if values.control.soc_band and not values.parking.charger_kw:
        yield "This plug-in is never charged. Set parking.charger_kw."
    target_km = values.control.life_target_km
    if target_km and values.control.aging == "off":
        yield "control.aging is off, so control.life_target_km does nothing."
    elif end_km and end_km < 0.95 * target_km:
        yield from _missed_target(trace, target_km, end_km)
    if unmet_s := max(daily_trip.unmet_s for _, daily_trips in car.habits for daily_trip in daily_trips):
        yield f"The car lacks the torque to follow a trip for up to {unmet_s:g} s, so fuel and wear are too low."
    if round(hottest_c) > values.plant.derate_start_c:
        yield f"The pack reached {hottest_c:.0f} °C. A BMS would derate from {values.plant.derate_start_c:g} °C."


def _missed_target(trace: Trace, target_km: float, end_km: float) -> Iterator[str]:
    alive = trace["life_used_pct"] < 100
    projected_km = trace["projected_life_km"][alive]
    hopeful = np.flatnonzero((projected_km == 0) | (projected_km >= 0.95 * target_km))[-1]
    foreseen = hopeful + 1 < len(projected_km)
    if foreseen or not alive[-1]:
        verb = "will be" if alive[-1] else "is"
        yield (
            f"The target of {target_km:,.0f} km is out of reach: the pack {verb} worn out at {end_km:,.0f} km."
            + (f" The controller says so from {trace['distance_km'][hopeful + 1]:,.0f} km on." if foreseen else "")
        )
