"""The settings with which a strategy meets a life target, or costs least, on the user's own driving."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from aecms.calibration import Calibration
from aecms.calibration.keys import KEYS, value_of
from aecms.cycle import Cycle
from aecms.errors import InputError
from aecms.powertrain.build import life_ah
from aecms.simulation.conditions import DEFAULT_AMBIENT_C
from aecms.simulation.drive import Drive
from aecms.simulation.simulate import simulate
from aecms.study.optimum.knobs import KNOBS, MOST_CARE, knob_at
from aecms.study.optimum.problem import Progress
from aecms.study.sweep import sweep
from aecms.study.tune.goals import CostGoal, Goal, LifeGoal, Outcome

Changes = Mapping[str, Any]

# Five laps keep a setting from winning by the SOC that it ends at. Longer driving needs fewer.
_LAPS, _ENOUGH_S = 5, 9000
_DOUBTED_SHARE = 0.25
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
class Tuning:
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
    calibration: Calibration,
    cycles: Cycle | Sequence[Cycle],
    *,
    life_km: float | None = None,
    fuel_price: float | None = None,
    pack_price: float | None = None,
    repeat: int | None = None,
    plant: str = "dynamic",
    ambient_c: float = DEFAULT_AMBIENT_C,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Tunes the calibration's strategy for `life_km`, or for the least cost at `fuel_price` a litre and `pack_price`.

    The search runs on the quasi-static plant, and the knob is then set on `plant`. `repeat` defaults to 5, or to fewer
    for long cycles. `progress` is called with the share that is done.
    """
    cycles = [cycles] if isinstance(cycles, Cycle) else cycles
    goal = _goal(life_km, fuel_price, pack_price)
    _check(calibration, cycles)
    if repeat is None:
        repeat = max(1, min(_LAPS, int(_ENOUGH_S / max(cycle.duration_s for cycle in cycles))))
    usage = _Usage(calibration, [cycle.repeated(repeat) for cycle in cycles], ambient_c, goal)
    tell = progress or (lambda share: None)

    def on_plant(*variants: Changes) -> list[Outcome]:
        drives = sweep([partial(usage.drive, each, cycle, plant) for each in variants for cycle in usage.cycles], jobs)
        return [usage.outcome(drives[start : start + len(cycles)]) for start in range(0, len(drives), len(cycles))]

    as_given, off = on_plant({}, {"control.aging": "off"})
    settings, care = _search(usage, jobs, tell)

    @cache
    def trial(care: float) -> Outcome:
        tell(0.8)
        return on_plant(usage.with_knob(settings, care))[0]

    care = goal.settle(trial, care, usage.quick_trial(settings))
    wanted = usage.with_knob(settings, care)
    changes = {key: value for key, value in wanted.items() if value != value_of(calibration.values, key)}
    tuned = trial(care)
    return Tuning(
        reached=goal.reached(tuned),
        changes=changes,
        repeat=repeat,
        tuned=_performance(tuned),
        as_given=_performance(as_given),
        off=_performance(off),
        warnings=tuned.warnings,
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
    """The car, its driving and the aim: plain values, so that a task can be sent to another computer."""

    calibration: Calibration
    cycles: Sequence[Cycle]
    ambient_c: float
    goal: Goal

    def with_knob(self, settings: Changes, care: float) -> Changes:
        return {KNOBS[self.calibration.values.control.aging].key: knob_at(self.calibration, care), **settings}

    def drive(self, changes: Changes, cycle: Cycle, plant: str) -> Drive:
        return simulate(
            self.calibration.with_values(changes), cycle, plant=plant, ambient_c=self.ambient_c, trace=False
        )

    def outcome(self, drives: Sequence[Drive]) -> Outcome:
        distance_km, ah_eff, fuel_g = (
            sum(getattr(drive, name) for drive in drives) for name in ("distance_km", "ah_eff", "fuel_corrected_g")
        )
        life_km = distance_km * life_ah(self.calibration) / ah_eff if ah_eff > 0 else math.inf
        litres = fuel_g / self.calibration.values.engine.fuel_density_kg_l / 10 / distance_km
        drift_g = self.calibration.nominal_equivalence_factor_g * sum(abs(d.soc_end - d.soc_start) for d in drives)
        warnings = [f"{c.name}: {each}" for c, d in zip(self.cycles, drives, strict=True) for each in d.warnings]
        doubt = _DOUBTED_SHARE * drift_g / fuel_g if fuel_g else 0
        return Outcome(life_km, litres, self.goal.cost_per_100km(litres, life_km), doubt, tuple(warnings))

    def quick_trial(self, settings: Changes) -> Callable[[float], Outcome]:
        @cache
        def trial(care: float) -> Outcome:
            changes = self.with_knob(settings, care)
            return self.outcome([self.drive(changes, cycle, "quasi-static") for cycle in self.cycles])

        return trial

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
