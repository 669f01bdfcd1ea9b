"""Fuel against wear: the optimal front, and how far each real-time strategy is from it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from aecms.calibration import Calibration
from aecms.calibration.load import CalibrationLike, as_calibration
from aecms.calibration.schema import STRATEGIES
from aecms.cycle import Cycle
from aecms.cycle.given import CycleLike, as_cycle
from aecms.drawn import Drawn
from aecms.errors import InputError, suggestion
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, Conditions, start_conditions
from aecms.simulation.drive import Drive
from aecms.simulation.simulate import simulate
from aecms.study.optimum.front import (
    Distance,
    FrontPoint,
    distance,
    is_charged,
    likely_price,
    price_unit,
    quick_problem,
)
from aecms.study.optimum.knobs import KNOBS, knob_unit
from aecms.study.optimum.problem import Problem, Progress, part
from aecms.study.optimum.shooting import solve_pmp
from aecms.study.sweep import sweep

# The solvers' prices, in units of `price_unit`.
_PRICES = {"dp": (0, 0.25, 0.5, 1, 2, 4, 8, 12, 16, 24), "pmp": (1, 2, 4, 8)}
_SAME_SOC = 0.02
METHODS = (*_PRICES, *sorted(STRATEGIES, key=lambda name: name in KNOBS))
DEFAULT_METHODS = tuple(name for name in METHODS if name != "pmp")


@dataclass(frozen=True)
class ParetoPoint(Drive):
    """A drive without its trace. `setting` is the wear price in g/Ah, or the severity threshold.

    Its distance is from the front of the drives that end at the same SOC: the extra fuel at equal wear, and the life
    lost at equal fuel. Both are None for DP, and where that front does not reach.
    """

    method: str
    setting: float | None
    extra_fuel_pct: float | None = None
    life_lost_pct: float | None = None


@dataclass(frozen=True)
class Pareto(Drawn):
    points: tuple[ParetoPoint, ...] = field(repr=False)
    warnings: tuple[str, ...]


def pareto(
    calibration: CalibrationLike,
    cycle: CycleLike,
    *,
    repeat: int = 1,
    methods: Sequence[str] = DEFAULT_METHODS,
    ambient_c: float = DEFAULT_AMBIENT_C,
    soc: float | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Pareto:
    """DP's front, and each of `methods` swept over its knob on the quasi-static plant.

    The runs go to `jobs` threads, by default one for each core. `progress` is called with the share that is done; if
    it returns True, the result holds the points that are finished.
    """
    calibration, cycle = as_calibration(calibration), as_cycle(cycle)
    for method in methods:
        if method not in METHODS:
            raise InputError(f"--method cannot be {method}. {suggestion(method, METHODS)}")
    case = _Case(calibration, cycle.repeated(repeat), start_conditions(calibration, soc, ambient_c))
    final_soc = case.problem().checked_final_soc(case.final_soc())
    prices = _settings(calibration, "dp")
    others = [(name, each) for name in METHODS[1:] if name in methods for each in _settings(calibration, name)]
    # Placing a strategy takes about four solutions of its own.
    share = len(prices) / (len(prices) + 4 * len(others))

    optimal = sweep([partial(case.point, "dp", price, final_soc) for price in prices], jobs, part(progress, 0, share))
    front = [FrontPoint(point.setting or 0, point.ah_eff, point.fuel_corrected_g) for point in optimal]
    runs = sweep([partial(case.point, *each, final_soc) for each in others if len(optimal) == len(prices)], jobs)
    # Settings that do not act give the same drive, which is placed once.
    ends = list(dict.fromkeys(map(_end, runs)))
    tasks = [partial(case.placed, end, front) for end in ends]
    away = dict(sweep(tasks, jobs, part(progress, share, 1 - share)))
    points = (*optimal, *(replace(run, **vars(away[_end(run)])) for run in runs if _end(run) in away))
    cut_short = ["The sweep was interrupted: some points are missing."] * (len(points) < len(prices) + len(others))
    return Pareto(points, (*cut_short, *_notes(case, points, final_soc), *_warnings(points)))


_End = tuple[float, float, float]


def _end(drive: Drive) -> _End:
    return drive.fuel_corrected_g, drive.ah_eff, drive.soc_end


def label(point: ParetoPoint) -> str:
    if point.setting is None:
        return point.method
    is_price = point.method in _PRICES or KNOBS[point.method].is_price
    return f"{point.method} at {point.setting:g}{' g/Ah' * is_price}"


@dataclass(frozen=True)
class _Case:
    """Plain values, so that a task can be sent to another computer."""

    calibration: Calibration
    cycle: Cycle
    start: Conditions

    @property
    def is_charged(self) -> bool:
        return is_charged(self.calibration, self.start)

    def problem(self) -> Problem:
        return quick_problem(self.calibration, self.cycle, self.start)

    def final_soc(self) -> float:
        """The front's: the start's, unless there is charge to spend. Then it is what `off` leaves."""
        if not self.is_charged:
            return self.start.soc
        return max(self._drive("off", 0, 0).soc_end, self.calibration.values.battery.soc_min)

    def point(self, method: str, setting: float | None, final_soc: float) -> ParetoPoint:
        drive = replace(self._drive(method, setting or 0, final_soc), trace={})
        return ParetoPoint(**vars(drive), method=method, setting=setting)

    def placed(self, end: _End, front: Sequence[FrontPoint]) -> tuple[_End, Distance]:
        return end, distance(self.problem(), *end, likely_price(front, end[1]))

    def _drive(self, method: str, setting: float, final_soc: float) -> Drive:
        if method == "dp":
            return self.problem().solve_dp(setting, final_soc)
        if method == "pmp":
            return solve_pmp(self.problem(), setting, final_soc, dynamic=True)
        knob = {KNOBS[method].key: setting} if method in KNOBS else {}
        calibration = self.calibration.with_values({"control.aging": method, "control.life_target_km": 0, **knob})
        return simulate(
            calibration,
            self.cycle,
            plant="quasi-static",
            ambient_c=self.start.ambient_c,
            soc=self.start.soc,
            trace=False,
        )


def _settings(calibration: Calibration, method: str) -> list[float | None]:
    if method in _PRICES:
        return [price * price_unit(calibration) for price in _PRICES[method]]
    knob = KNOBS.get(method)
    return [each * knob_unit(calibration, knob) for each in knob.sweep] if knob else [None]


def _notes(case: _Case, points: Sequence[ParetoPoint], final_soc: float) -> Iterator[str]:
    if case.is_charged and any(point.method == "dp" and not point.fuel_g for point in points):
        yield "The charge lasts for the whole trip, so there is little to trade. Add --repeat, or lower --soc."
    if case.is_charged and (apart := [label(each) for each in points if abs(each.soc_end - final_soc) > _SAME_SOC]):
        yield (
            f"The front ends at SOC {final_soc:.3f}, as `off` does, and these do not: {', '.join(apart)}. Judge them "
            "by their extra fuel, which is against the optimum that ends as they do."
        )
    if case.calibration.values.aging.has_mechanisms and any((each.extra_fuel_pct or 0) < 0 for each in points):
        yield "DP cannot see how long a charge lasts, so under this law it is no bound, and a strategy may beat it."


def _warnings(points: Sequence[ParetoPoint]) -> Iterable[str]:
    every = (
        warning if all(warning in each.warnings for each in points) else f"{label(point)}: {warning}"
        for point in points
        for warning in point.warnings
    )
    return dict.fromkeys(every)
