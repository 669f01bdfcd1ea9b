"""Fuel against wear: the optimal front, and how far each real-time strategy is from it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from aecms.calibration import Calibration
from aecms.calibration.schema import STRATEGIES
from aecms.cycle import Cycle
from aecms.errors import InputError, suggestion
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, Conditions, start_conditions
from aecms.simulation.drive import Drive
from aecms.simulation.simulate import simulate
from aecms.study.optimum.front import FrontPoint, distance, likely_price, price_unit
from aecms.study.optimum.knobs import KNOBS, knob_unit
from aecms.study.optimum.problem import Problem, Progress
from aecms.study.optimum.shooting import solve_pmp
from aecms.study.sweep import sweep

# The solvers' prices, in units of `price_unit`.
_PRICES = {"dp": (0, 0.25, 0.5, 1, 2, 4, 8, 12, 16, 24), "pmp": (1, 2, 4, 8)}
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
class Pareto:
    points: tuple[ParetoPoint, ...] = field(repr=False)
    warnings: tuple[str, ...]


def pareto(
    calibration: Calibration,
    cycle: Cycle,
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
    for method in methods:
        if method not in METHODS:
            raise InputError(f"--method cannot be {method}. {suggestion(method, METHODS)}")
    case = _Case(calibration, cycle.repeated(repeat), start_conditions(calibration, soc, ambient_c))
    case.problem().checked_final_soc(None)
    prices = _settings(calibration, "dp")
    others = [(name, each) for name in METHODS[1:] if name in methods for each in _settings(calibration, name)]
    # Placing a strategy takes about four solutions of its own.
    share = len(prices) / (len(prices) + 4 * len(others))

    optimal = sweep([partial(case.point, "dp", price, ()) for price in prices], jobs, _part(progress, 0, share))
    front = [FrontPoint(point.setting or 0, point.ah_eff, point.fuel_corrected_g) for point in optimal]
    tasks = [partial(case.point, *each, front) for each in others if len(optimal) == len(prices)]
    points = (*optimal, *sweep(tasks, jobs, _part(progress, share, 1)))
    cut_short = ["The sweep was interrupted: some points are missing."] * (len(points) < len(prices) + len(others))
    return Pareto(points, (*cut_short, *_warnings(points)))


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

    def problem(self) -> Problem:
        return Problem(self.calibration, self.cycle, self.start)

    def point(self, method: str, setting: float | None, front: Sequence[FrontPoint]) -> ParetoPoint:
        problem = self.problem()
        drive = replace(self._drive(problem, method, setting or 0), trace={})
        if method == "dp":
            return ParetoPoint(**vars(drive), method=method, setting=setting)
        price = likely_price(front, drive.ah_eff)
        away = distance(problem, drive.fuel_corrected_g, drive.ah_eff, drive.soc_end, price)
        return ParetoPoint(**vars(drive), method=method, setting=setting, **vars(away))

    def _drive(self, problem: Problem, method: str, setting: float) -> Drive:
        if method == "dp":
            return problem.solve_dp(setting, self.start.soc)
        if method == "pmp":
            return solve_pmp(problem, setting, self.start.soc, dynamic=True)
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


def _part(progress: Progress | None, start: float, end: float) -> Callable[[float], object] | None:
    return progress and (lambda share: progress(start + share * (end - start)))


def _warnings(points: Sequence[ParetoPoint]) -> Iterable[str]:
    every = (
        warning if all(warning in each.warnings for each in points) else f"{label(point)}: {warning}"
        for point in points
        for warning in point.warnings
    )
    return dict.fromkeys(every)
