"""What to drive: a cycle, or scenarios, under the conditions that the options give."""

from collections.abc import Sequence
from dataclasses import dataclass

from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.cycle import load_cycle
from aecms.errors import InputError
from aecms.rig.controls import scenario_controls
from aecms.rig.injections import injections
from aecms.rig.vehicle import EmulatorSetup
from aecms.scenario import Scenario, load_scenarios
from aecms.scenario.load import shortened
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, start_conditions


@dataclass(frozen=True)
class Plan:
    """`ambient_c`, `soc` and `engine_c` replace a scenario's own."""

    cycle: str | None = None
    scenarios: Sequence[str] = ()
    repeat: int = 1
    duration_s: float | None = None
    ambient_c: float | None = None
    soc: float | None = None
    engine_c: float | None = None


def planned_setups(plan: Plan, calibration: Calibration, wiring: Wiring) -> list[tuple[EmulatorSetup, Scenario | None]]:
    if plan.scenarios and (plan.cycle or plan.repeat != 1 or plan.duration_s is not None):
        raise InputError("A scenario has its own cycle and length. Leave out --cycle, --repeat and --duration.")
    if plan.duration_s is not None and not plan.duration_s > 0:
        raise InputError(f"--duration is {plan.duration_s:g}, but must be a number of seconds above 0.")
    if not plan.scenarios:
        cycle = shortened(load_cycle(plan.cycle or "us06").repeated(plan.repeat), plan.duration_s)
        ambient_c = DEFAULT_AMBIENT_C if plan.ambient_c is None else plan.ambient_c
        start = start_conditions(calibration, plan.soc, ambient_c, plan.engine_c)
        return [(EmulatorSetup(calibration, wiring, cycle, start), None)]
    scenarios = [each for name in plan.scenarios for each in load_scenarios(name, calibration.values.driveline.layout)]
    return [(_setup(plan, each, each.calibrated(calibration), wiring), each) for each in scenarios]


def _setup(plan: Plan, scenario: Scenario, calibration: Calibration, wiring: Wiring) -> EmulatorSetup:
    if scenario.cycle is None:
        raise InputError(f"{scenario.document.path}: the scenario has nothing to drive. Add `cycle` or `speed_kmh`.")
    ambient_c = next(each for each in (plan.ambient_c, scenario.file.ambient_c, DEFAULT_AMBIENT_C) if each is not None)
    engine_c = scenario.file.engine_temp_c if plan.engine_c is None else plan.engine_c
    start = start_conditions(calibration, scenario.file.soc if plan.soc is None else plan.soc, ambient_c, engine_c)
    rows = [*injections(scenario, wiring), *scenario_controls(scenario, calibration, wiring)]
    return EmulatorSetup(calibration, wiring, scenario.cycle, start, rows)
