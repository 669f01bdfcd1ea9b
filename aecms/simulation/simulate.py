"""A closed-loop drive with no bus."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Literal

from aecms.calibration import Calibration
from aecms.calibration.load import CalibrationLike, as_calibration
from aecms.cycle import Cycle
from aecms.cycle.given import CycleLike, as_cycle
from aecms.errors import InputError, suggestion
from aecms.recording.sketch import Sketch
from aecms.simulation.closed_loop import COLUMNS, ClosedLoop, DynamicLoop, QuasiStaticLoop
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, Conditions, start_conditions
from aecms.simulation.drive import Drive
from aecms.simulation.policy import Policy, steered, with_overruled
from aecms.simulation.totals import INTERRUPTED, drive_from, trace_from

MAX_STEPS = 200_000_000
MAX_TRACE_ROWS = 10_000_000
_STRETCH_STEPS = 20_000
_PLANTS: dict[str, tuple[type[ClosedLoop], float]] = {
    "dynamic": (DynamicLoop, 0.1),
    "quasi-static": (QuasiStaticLoop, 10),
}


def simulate(
    calibration: CalibrationLike,
    cycle: CycleLike,
    *,
    repeat: int = 1,
    plant: Literal["dynamic", "quasi-static"] | str = "dynamic",
    step_s: float | None = None,
    ambient_c: float = DEFAULT_AMBIENT_C,
    soc: float | None = None,
    engine_temp_c: float | None = None,
    policy: Policy | None = None,
    policy_period_s: float = 1.0,
    trace: bool | Literal["sketch"] = True,
    progress: Callable[[float], bool | None] | None = None,
) -> Drive:
    """Drives `cycle`. `step_s` defaults to the period of `ecu.rate_hz`, and on the quasi-static plant to 1 s.

    `policy` takes the strategy's place. `progress` is called with the share that is done; if it returns True, the drive
    ends there. A trace that is a "sketch" keeps only the rows that a plot would show.
    """
    calibration, cycle = as_calibration(calibration), as_cycle(cycle)
    start = start_conditions(calibration, soc, ambient_c, engine_temp_c)
    loop = closed_loop(calibration, cycle.repeated(repeat), plant, step_s, start)
    sketch = Sketch() if trace == "sketch" else None
    most = MAX_TRACE_ROWS if trace and not sketch else MAX_STEPS
    if loop.step_count > most:
        raise InputError(
            f"{cycle.name}: this drive has {loop.step_count:,} steps, and the limit {'with' if trace else 'without'} "
            f"a trace is {most:,}. Use fewer repeats, or the quasi-static plant."
        )
    run = loop.run if policy is None else steered(loop, policy, policy_period_s)

    rows, warnings = bytearray(), []
    while loop.steps_done < loop.step_count:
        rows += run(_STRETCH_STEPS, bool(trace))
        if sketch:
            sketch.add(trace_from(rows, COLUMNS))
            rows = bytearray()
        if progress and progress(loop.steps_done / loop.step_count) and loop.steps_done < loop.step_count:
            warnings.append(INTERRUPTED)
            break
    drive = finished(loop, calibration, rows if trace else None, warnings)
    if sketch:
        sketch.add(trace_from(loop.finish()[1], COLUMNS))
        whole = sketch.trace()
        drive = replace(drive, trace={name: whole[name] for name in calibration.layout.own_columns(whole)})
    return drive if policy is None else with_overruled(drive, loop)


def closed_loop(
    calibration: Calibration, cycle: Cycle, plant: str, step_s: float | None, start: Conditions
) -> ClosedLoop:
    if plant not in _PLANTS:
        raise InputError(f"--plant: there is no plant {plant}. {suggestion(str(plant), _PLANTS)}")
    loop_type, longest_s = _PLANTS[plant]
    if step_s is None:
        step_s = 1 / calibration.values.ecu.rate_hz if plant == "dynamic" else 1.0
    if not (isinstance(step_s, Real) and 0.001 <= step_s <= longest_s):
        raise InputError(f"--step is {step_s}, but on the {plant} plant must lie between 0.001 and {longest_s:g} s.")
    return loop_type(calibration, cycle, step_s, start.soc, start.ambient_c, start.engine_c)


def finished(loop: ClosedLoop, calibration: Calibration, rows: bytearray | None, warnings: Sequence[str] = ()) -> Drive:
    """`rows` are None without a trace."""
    tally, last_row = loop.finish()
    if rows is not None:
        rows += last_row
    return drive_from(tally, calibration, {} if rows is None else trace_from(rows, COLUMNS), warnings)
