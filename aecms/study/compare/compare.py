"""Candidates over cycles, each with its distance from the optimum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from aecms.calibration.load import CalibrationLike, as_calibration
from aecms.cycle import Cycle
from aecms.cycle.given import CycleLike, as_cycles
from aecms.drawn import Drawn
from aecms.errors import AecmsError, InputError
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, Conditions
from aecms.simulation.drive import Drive
from aecms.simulation.simulate import simulate
from aecms.study.compare.candidates import Candidate, Candidates, candidates_of
from aecms.study.compare.fairness import other_cars, other_drives
from aecms.study.optimum.front import Distance, distance, price_unit, quick_problem
from aecms.study.optimum.problem import Progress, part
from aecms.study.sweep import sweep


@dataclass(frozen=True)
class Run(Drive):
    """Its distance is from the optimum of its own car that ends at the same SOC, as a `ParetoPoint`'s is."""

    name: str
    cycle: str
    extra_fuel_pct: float | None
    life_lost_pct: float | None


@dataclass(frozen=True)
class Comparison(Drawn):
    runs: tuple[Run, ...] = field(repr=False)
    warnings: tuple[str, ...]


def compare(
    calibration: CalibrationLike,
    candidates: Candidates,
    cycles: CycleLike | Sequence[CycleLike] = "us06",
    *,
    repeat: int = 1,
    plant: Literal["dynamic", "quasi-static"] | str = "dynamic",
    step_s: float | None = None,
    ambient_c: float = DEFAULT_AMBIENT_C,
    soc: float | None = None,
    engine_temp_c: float | None = None,
    policy_period_s: float = 1.0,
    trace: bool = True,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Each candidate on each cycle, in the order given. A strategy's name or a policy drives the car of `calibration`.

    If `progress` returns True, the distances that are not yet known are left out.
    """
    found = candidates_of(as_calibration(calibration), candidates)
    laps = [each.repeated(repeat) for each in as_cycles(cycles)]
    if not laps:
        raise InputError("There is no cycle to drive.")
    drive = partial(simulate, plant=plant, step_s=step_s, ambient_c=ambient_c, soc=soc, engine_temp_c=engine_temp_c)
    pairs = [(each, lap) for each in found for lap in laps]
    drives = [
        drive(each.calibration, lap, policy=each.policy, policy_period_s=policy_period_s, trace=trace)
        for each, lap in pairs
    ]
    tasks = [partial(_placed, index, *pair, drives[index], ambient_c) for index, pair in enumerate(pairs)]
    placed = {index: (away, why) for index, away, why in sweep(tasks, jobs, part(progress, 0, 1))}
    runs = tuple(
        Run(**vars(drives[index]), name=each.name, cycle=lap.name, **vars(placed.get(index, _UNKNOWN)[0]))
        for index, (each, lap) in enumerate(pairs)
    )
    warnings = [
        *(placed.get(index, _UNKNOWN)[1] for index in range(len(pairs))),
        *other_cars(found),
        *(each for lap in range(len(laps)) for each in other_drives(laps[lap].name, found, drives[lap :: len(laps)])),
        *_caveats(found, runs, engine_temp_c),
        *(f"{run.name} on {run.cycle}: {warning}" for run in runs for warning in run.warnings),
    ]
    return Comparison(runs, tuple(dict.fromkeys(filter(None, warnings))))


_UNKNOWN = Distance(None, None), "The comparison was interrupted: some distances are missing."


def _placed(index: int, candidate: Candidate, lap: Cycle, drive: Drive, ambient_c: float) -> tuple[int, Distance, str]:
    """With the reason why there is no distance."""
    car = candidate.calibration
    try:
        problem = quick_problem(car, lap, Conditions(drive.soc_start, ambient_c))
    except AecmsError as error:
        return index, Distance(None, None), f"There is no optimum to compare with: {error}"
    away = distance(problem, drive.fuel_corrected_g, drive.ah_eff, drive.soc_end, price_unit(car))
    beyond = f"{candidate.name} on {lap.name} has no distance: no optimum wears so little, or ends at its SOC."
    return index, away, beyond * (away.extra_fuel_pct is None)


def _caveats(found: Sequence[Candidate], runs: Sequence[Run], engine_temp_c: float | None) -> Iterator[str]:
    if engine_temp_c is not None:
        yield "The optimum's engine is warm, so each distance includes the cost of warming up."
    if any(each.calibration.values.aging.has_mechanisms for each in found) and any(
        (run.extra_fuel_pct or 0) < 0 for run in runs
    ):
        yield "DP cannot see how long a charge lasts, so under this law it is no bound, and a candidate may beat it."
