"""The settings with which a strategy meets a life target, or costs least, on the user's own driving."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from aecms.calibration import Calibration
from aecms.calibration.keys import KEYS, value_of
from aecms.calibration.load import CalibrationLike, as_calibration
from aecms.calibration.tables import as_json
from aecms.cycle import Cycle
from aecms.cycle.given import CycleLike, as_cycles
from aecms.drawn import Drawn
from aecms.errors import InputError, check_range
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, ELECTRICITY_PRICE
from aecms.study.climate.given import WeatherLike, as_weather
from aecms.study.climate.weather import constant_weather
from aecms.study.fit.start_rule import with_start_rule
from aecms.study.life.day import daily_trips
from aecms.study.life.life import check_weather
from aecms.study.optimum.knobs import KNOBS, MOST_CARE, knob_at
from aecms.study.optimum.problem import Progress
from aecms.study.sweep import sweep
from aecms.study.tune.goals import CostGoal, Goal, LifeGoal, Outcome
from aecms.study.tune.use import Days, Laps

Changes = Mapping[str, Any]

# Five laps keep a setting from winning by the SOC that it ends at. Longer driving needs fewer.
_LAPS, _ENOUGH_S = 5, 9000
# The user's own settings stay unless others save this share.
_WORTH_A_CHANGE = 0.0002
_TARGETS_IN_WINDOW = (0.3, 0.4, 0.55, 0.625, 0.7, 0.8)
_GAIN_FACTORS = (0.5, 2, 4)


@dataclass(frozen=True)
class Performance:
    """Over all the cycles. Life is a model's estimate, and None when nothing wore."""

    battery_life_km: float | None
    fuel_l_per_100km: float
    cost_per_100km: float | None


@dataclass(frozen=True)
class Tuning(Drawn):
    """`calibration` is the one given, with `changes`. If the target is not `reached`, it gives the longest life."""

    reached: bool
    changes: dict[str, Any]
    repeat: int
    tuned: Performance
    as_given: Performance
    off: Performance
    warnings: tuple[str, ...]
    calibration: Calibration = field(repr=False)


def tune(
    calibration: CalibrationLike,
    cycles: CycleLike | Sequence[CycleLike],
    *,
    life_km: float | None = None,
    fuel_price: float | None = None,
    pack_price: float | None = None,
    repeat: int | None = None,
    plant: str | None = None,
    ambient_c: float = DEFAULT_AMBIENT_C,
    km_per_day: float | None = None,
    depart_h: Sequence[float] = (),
    weather: WeatherLike | None = None,
    electricity_price: float = ELECTRICITY_PRICE,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Tunes the calibration's strategy for `life_km`, or for the least cost at `fuel_price` a litre and `pack_price`.

    The life is the one that `life` gives for the same day: each cycle is one trip. With `plant`, it is that of drives
    on that plant, as `simulate` has them; `repeat` then defaults to 5, or to fewer for long cycles. `progress` is
    called with the share that is done.
    """
    calibration, cycles, weather = as_calibration(calibration), as_cycles(cycles), as_weather(weather)
    cycles = [cycles] if isinstance(cycles, Cycle) else cycles
    goal = _goal(life_km, fuel_price, pack_price)
    _check(calibration, cycles)
    check_range("--electricity-price", electricity_price, 0, 1e12)
    use: Days | Laps
    if plant is None:
        repeat, weather = 1 if repeat is None else repeat, weather or constant_weather(ambient_c)
        check_weather(weather)
        use = Days(daily_trips(cycles, repeat, km_per_day, depart_h), weather, electricity_price)
    elif km_per_day is not None or depart_h or weather:
        raise InputError("--plant tunes on single drives, which have no --km-per-day, --depart or --weather.")
    else:
        if repeat is None:
            repeat = max(1, min(_LAPS, int(_ENOUGH_S / max(cycle.duration_s for cycle in cycles))))
        use = Laps([cycle.repeated(repeat) for cycle in cycles], ambient_c, plant)
    usage, tell = _Usage(calibration, use, goal), progress or (lambda share: None)
    as_given, off = sweep([partial(usage.outcome, each, False) for each in ({}, {"control.aging": "off"})], jobs)
    settings, care = _search(usage, jobs, tell)
    learned = with_start_rule(calibration.with_values(usage.with_knob(settings, care)), cycles)
    rule = {key: as_json(table) for key, table in learned.tables.items() if table != calibration.tables[key]}
    usage = _Usage(calibration.with_values(rule), use, goal) if rule else usage

    @cache
    def trial(care: float) -> Outcome:
        tell(0.8)
        return usage.outcome(usage.with_knob(settings, care), quick=False)

    care = goal.settle(trial, care, usage.quick_trial(settings))
    wanted = usage.with_knob(settings, care)
    changes = {key: value for key, value in wanted.items() if value != value_of(calibration.values, key)} | rule
    tuned = trial(care)
    return Tuning(
        reached=goal.reached(tuned),
        changes=changes,
        repeat=repeat,
        tuned=_performance(tuned),
        as_given=_performance(as_given),
        off=_performance(off),
        warnings=(*tuned.warnings, *use.doubts(calibration.with_values(changes))),
        calibration=calibration.with_values(changes),
    )


def _goal(life_km: float | None, fuel_price: float | None, pack_price: float | None) -> Goal:
    for option, value in (("--life-km", life_km), ("--fuel-price", fuel_price), ("--pack-price", pack_price)):
        if value is not None and not 0 < value < 1e15:
            raise InputError(f"{option} is {value:g}, but must be a number above 0.")
    if life_km is not None and fuel_price is None and pack_price is None:
        return LifeGoal(life_km)
    if life_km is None and fuel_price is not None and pack_price is not None:
        return CostGoal(fuel_price, pack_price)
    raise InputError("Give either --life-km, or both --fuel-price and --pack-price.")


def _check(calibration: Calibration, cycles: Sequence[Cycle]) -> None:
    if calibration.values.control.life_target_km:
        raise InputError(
            f"{calibration.name}: a life target sets the wear price itself. Add --set control.life_target_km=0."
        )
    if calibration.values.control.aging not in KNOBS:
        raise InputError(
            f"{calibration.name}: control.aging is {calibration.values.control.aging}, which has nothing to tune. "
            "Add --set control.aging=priced."
        )
    if not sum(cycle.distance_m for cycle in cycles) > 0:
        raise InputError("There is no driving to tune on. Give a --cycle in which the car moves.")


def _performance(outcome: Outcome) -> Performance:
    life_km = outcome.battery_life_km
    return Performance(life_km if math.isfinite(life_km) else None, outcome.fuel_l_per_100km, outcome.cost_per_100km)


@dataclass(frozen=True)
class _Usage:
    """The car, its use and the aim: plain values, so that a task can be sent to another computer."""

    calibration: Calibration
    use: Days | Laps
    goal: Goal

    def with_knob(self, settings: Changes, care: float) -> Changes:
        return {KNOBS[self.calibration.values.control.aging].key: knob_at(self.calibration, care), **settings}

    def outcome(self, changes: Changes, quick: bool) -> Outcome:
        return self.use.outcome(self.calibration.with_values(changes), self.goal, quick)

    def quick_trial(self, settings: Changes) -> Callable[[float], Outcome]:
        return cache(lambda care: self.outcome(self.with_knob(settings, care), quick=True))

    def settled(self, settings: Changes, care: float) -> tuple[tuple[float, float], float]:
        """The best score that these settings allow, and the care that gives it."""
        trial = self.quick_trial(settings)
        care = self.goal.settle(trial, care)
        return self.goal.score(trial(care)), care


def _search(usage: _Usage, jobs: int | None, progress: Progress) -> tuple[Changes, float]:
    """One setting at a time, each candidate with its own knob."""
    settings: Changes = {}
    best, care = usage.settled(settings, MOST_CARE / 2)
    rounds = (_soc_targets, _adaptations, _nearby_soc_targets)
    for done, propose in enumerate(rounds):
        progress(0.2 + 0.6 * done / len(rounds))
        candidates = [{**settings, **each} for each in propose(usage.calibration.with_values(settings))]
        results = sweep([partial(usage.settled, each, care) for each in candidates], jobs)
        (score, its_care), winner = min(zip(results, candidates, strict=True), key=lambda pair: pair[0])
        if score < (best[0], best[1] * (1 - _WORTH_A_CHANGE)):
            best, care, settings = score, its_care, winner
    return settings, care


def _soc_targets(calibration: Calibration) -> list[Changes]:
    low, high = calibration.values.battery.soc_min, calibration.values.battery.soc_max
    return [{"control.soc_target": round(low + share * (high - low), 3)} for share in _TARGETS_IN_WINDOW]


def _nearby_soc_targets(calibration: Calibration) -> list[Changes]:
    low, high = calibration.values.battery.soc_min, calibration.values.battery.soc_max
    target = calibration.values.control.soc_target
    return [{"control.soc_target": round(target + 0.08 * (edge - target), 3)} for edge in (low, high)]


def _adaptations(calibration: Calibration) -> list[Changes]:
    """Both laws that hold the SOC, at several gains. `fixed` would suit only the driving that it was tuned on."""

    def law(name: str, factor: float, *keys: str) -> Changes:
        gains = {key: min(factor * value_of(calibration.values, key), KEYS[key].bounds[1]) for key in keys}
        return {"control.adaptation": name, **gains}

    return [
        *(law("discrete", factor, "control.discrete_gain_g") for factor in _GAIN_FACTORS),
        *(law("pi", factor, "control.pi_gain_g", "control.pi_integral_gain_g_s") for factor in (1, 2, 4)),
    ]
