"""The controller alone on its buses, against a car or a plant that is not ours, and judged if a scenario is given."""

import math
import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.runtime.clocks import Clock, bus_clock, real_time
from aecms.runtime.session import Onlooker, Run, RunOptions, Session

# Scenarios need NumPy, which a run in a car does without.
if TYPE_CHECKING:
    from aecms.scenario import Scenario, Verdict

WAIT_FOR_PLANT_S = 30.0


@dataclass(frozen=True)
class RunPlan:
    """`calibration` holds the scenario's values and the clock's rate."""

    calibration: Calibration
    wiring: Wiring
    clock: Clock
    options: RunOptions
    scenario: "Scenario | None"


@dataclass(frozen=True)
class RunResult:
    run: Run
    verdict: "Verdict | None"

    @property
    def passed(self) -> bool:
        return self.verdict is None or self.verdict.passed


def plan_run(
    calibration: Calibration, buses: BusOptions, options: RunOptions, on_bus_clock: bool, expect: str | None
) -> RunPlan:
    """Reads the map and the scenario. It opens no bus, and writes nothing."""
    wiring, scenario = load_wiring(buses), None
    if expect:
        from aecms.scenario.load import one_scenario

        scenario = one_scenario(expect, calibration.values.driveline.layout)
        calibration, options = scenario.calibrated(calibration), replace(options, keep_trace=True)
        if on_bus_clock and options.duration_s is None:
            options = replace(options, duration_s=scenario.duration_s)
    clock = bus_clock(wiring) if on_bus_clock else real_time()
    if clock.period_s:
        calibration = calibration.with_values({"ecu.rate_hz": 1 / clock.period_s})
    return RunPlan(calibration, wiring, clock, options, scenario)


def run_controller(plan: RunPlan, onlooker: Onlooker) -> RunResult:
    """A run whose end depends on a plant gives up if none is heard in `WAIT_FOR_PLANT_S`."""
    scenario, wiring, duration_s = plan.scenario, plan.wiring, plan.options.duration_s
    judged_s = (scenario.duration_s if scenario and not duration_s else None) or math.inf
    waits_for_a_plant = scenario or (duration_s and not plan.clock.real_time)
    give_up_at = time.monotonic() + (WAIT_FOR_PLANT_S if waits_for_a_plant else math.inf)

    def show(row: dict[str, float]) -> bool:
        if onlooker.show(row):
            return True
        if math.isnan(session.node.first_heard_s):
            return time.monotonic() > give_up_at
        return row.get("time_s", 0) - session.node.first_heard_s >= judged_s

    with Session(plan.calibration, wiring, plan.options, replace(onlooker, show=show)) as session:
        if scenario:
            from aecms.scenario.frames import check_bus_signals, judge_frames

            check_bus_signals(scenario, session.node.columns)
        onlooker.tell(session.introduction)
        if not plan.clock.real_time:
            onlooker.tell(f"Waiting for {wiring.messages[wiring.clock_message]['name']}, which is the clock.")
        run = session.run(plan.clock)
    return RunResult(run, judge_frames(scenario, run.trace, run.first_heard_s) if scenario else None)
