"""All that one call of the bench drives: a cycle, a scenario, or many scenarios one after the other."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

from aecms.bus.signalmap import BusOptions
from aecms.calibration import Calibration
from aecms.ecu.readiness import check_wiring
from aecms.errors import InputError
from aecms.rig.bench import BenchResult, bench_wiring, run_bench
from aecms.rig.plan import Plan, planned_setups
from aecms.rig.suitability import check_bench, sort_out
from aecms.rig.vehicle import EmulatorSetup, refuse_real_buses
from aecms.runtime.session import Onlooker, RunOptions
from aecms.scenario import Scenario, Verdict


@dataclass(frozen=True)
class Suite:
    """`warnings` hold for each of several drives. A single drive tells its own."""

    drives: Sequence[tuple[EmulatorSetup, Scenario | None]]
    skipped: Sequence[Verdict]
    in_lockstep: bool
    options: RunOptions
    warnings: Sequence[str] = ()

    @property
    def single(self) -> bool:
        return len(self.drives) + len(self.skipped) == 1

    @property
    def files(self) -> list[Path]:
        return [path for _, scenario in self.drives if scenario for path in scenario.files]


@dataclass(frozen=True)
class SuiteResult:
    """`results` are without their traces. After an interruption there are fewer of them than were `planned`."""

    results: Sequence[BenchResult]
    skipped: Sequence[Verdict]
    planned: int

    @property
    def verdicts(self) -> list[Verdict]:
        return [*(each.verdict for each in self.results), *self.skipped]

    @property
    def passes(self) -> int:
        return sum(each.verdict.passed for each in self.results)

    @property
    def passed(self) -> bool:
        return self.passes == self.planned


def plan_suite(
    plan: Plan, calibration: Calibration, buses: BusOptions, options: RunOptions, in_lockstep: bool
) -> Suite:
    """Reads and checks every drive before the first begins. It opens no bus, and writes nothing."""
    wiring = bench_wiring(buses)
    refuse_real_buses(wiring, options.transmit)
    names, skipped = sort_out(plan.scenarios, calibration, wiring)
    drives = planned_setups(replace(plan, scenarios=names), calibration, wiring)
    count = len(drives) + len(skipped)
    if count > 1 and (options.keep_trace or options.record):
        raise InputError(f"--trace, --report and --record hold one drive, and there are {count}. Name one scenario.")
    if count > 1 and options.xcp:
        raise InputError(f"--xcp serves one drive, and there are {count}. Name one scenario.")
    for setup, scenario in drives:
        check_bench(setup, scenario, in_lockstep)
    warnings = check_wiring(calibration, wiring, transmit=True) if count > 1 else []
    return Suite(drives, skipped, in_lockstep, options, warnings)


def run_suite(
    suite: Suite,
    watch: Callable[[str, float], AbstractContextManager[Onlooker]],
    take: Callable[[EmulatorSetup, BenchResult], bool],
) -> SuiteResult:
    """`watch` gives a drive's onlooker from its name and seconds. `take` gets each result; True ends the suite."""
    results = []
    for setup, scenario in suite.drives:
        with watch(scenario.name if scenario else setup.cycle.name, setup.cycle.duration_s) as onlooker:
            result = run_bench(setup, scenario, suite.in_lockstep, suite.options, onlooker)
        results.append(replace(result, drive=replace(result.drive, trace={}), run=replace(result.run, trace={})))
        if take(setup, result):
            break
    return SuiteResult(results, suite.skipped, len(suite.drives))
