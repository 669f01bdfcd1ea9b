"""One drive: as much as its signals allow, and what more would be needed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from aecms.calibration import Calibration
from aecms.calibration.load import with_overrides
from aecms.cycle import Cycle
from aecms.errors import InputError
from aecms.logs.decoder import FrameCounts
from aecms.logs.wording import duration
from aecms.replay.measured import Measured
from aecms.replay.request import ReplayRequest
from aecms.replay.series import Array, Series
from aecms.replay.shadow import Shadow, ShadowRun, rerun, shadow_needs
from aecms.replay.speed import driven
from aecms.scenario import Scenario, Verdict
from aecms.scenario.frames import check_bus_signals, judge_frames
from aecms.simulation.audit.auditor import Auditor
from aecms.simulation.audit.result import Audit
from aecms.simulation.drive import Drive, Trace
from aecms.simulation.simulate import simulate

_AUDITED = ("soc", "battery_temp", "battery_voltage")
# No air on earth, and no pack in a car, is so hot on average.
_HOTTEST_C = {"ambient_temp": 55.0, "battery_temp": 65.0}


@dataclass(frozen=True)
class Replay:
    """`simulated_off` is the same drive with `control.aging` off. `needs` says what the absent parts lack."""

    name: str
    files: tuple[str, ...]
    vehicle: str | None
    trip: str | None
    distance_km: float | None
    duration_s: float
    frames: FrameCounts
    audit: Audit | None
    simulated: Drive | None
    simulated_off: Drive | None
    shadow: Shadow | None
    verdict: Verdict | None = field(repr=False)
    needs: tuple[str, ...]
    warnings: tuple[str, ...]
    calibration: Calibration = field(repr=False)
    counted_noun: str = field(repr=False)

    @property
    def trace(self) -> Trace:
        """That of the furthest step that the log allowed."""
        return next((each.trace for each in (self.shadow, self.audit, self.simulated) if each), {})


def replay(log: Measured, request: ReplayRequest) -> Replay:
    recorded = [part.recorded for part in log.parts if part.recorded]
    if recorded and not request.calibration_is_given:
        calibration = with_overrides(recorded[0].calibration, request.overrides)
    else:
        calibration = request.car
    ambient_c = _ambient_c(log, request.ambient_c)
    warnings, needs = [*log.warnings, *_fahrenheit(log)], []
    distance_km = ours = off = audit = shadowed = None

    if "vehicle_speed" in log.series:
        drive = driven(log.name, log.series["vehicle_speed"])
        distance_km = drive.distance_km
        warnings += drive.warnings
        if drive.cycle:
            ours, off = _simulated(calibration, drive.cycle, ambient_c, request)
            warnings += [f"In the simulation: {each}" for each in ours.warnings]
    else:
        needs.append("The simulation, and a battery life in km, need vehicle_speed.")

    if len(log.series.get("battery_current", ())) > 1:
        auditor = Auditor(calibration, request.soc, ambient_c, request.trace, request.sketches)
        for chunk in log.series["battery_current"].chunks():
            soc, temp_c, voltage_v = (_beside(log, name, chunk.time_s) for name in _AUDITED)
            auditor.add(chunk.time_s, chunk.step_s, chunk.is_gap, chunk.value, soc, temp_c, voltage_v)
        audit = _completed(auditor.result(distance_km, pack_is_known=bool(recorded)), log)
        warnings += audit.warnings
    else:
        needs.append("The wear audit needs battery_current, and does better with soc and battery_temp.")

    if recorded and len(recorded) == len(log.parts):
        is_changed = request.calibration_is_given or bool(request.overrides)
        shadowed = rerun(log.parts, calibration if is_changed else None, request.traces_shadow, request.sketches)
    elif recorded or not log.parts:
        needs.append("Shadow mode needs a CAN log with the controller's inputs.")
    elif obstacle := shadow_needs(calibration, request.wiring):
        needs.append(f"Shadow mode needs {obstacle}.")
    else:
        shadowed = log.shadow or ShadowRun(calibration, request.wiring, request.traces_shadow, request.sketches).read(
            log.parts
        )
    warnings += shadowed.warnings if shadowed else ()

    return Replay(
        log.name,
        tuple(map(str, log.files)),
        log.vehicle,
        log.trip,
        distance_km,
        log.duration_s,
        log.frames,
        audit,
        ours,
        off,
        shadowed,
        _judged(log.name, request.scenario, shadowed, needs) if request.scenario else None,
        tuple(needs),
        tuple(dict.fromkeys(warnings)),
        calibration,
        "frame" if log.parts else "row",
    )


def _judged(name: str, scenario: Scenario, shadowed: Shadow | None, needs: list[str]) -> Verdict:
    if shadowed is None:
        raise InputError(f"--expect judges a shadow run. {needs[-1]}")
    check_bus_signals(scenario, shadowed.trace)
    verdict = judge_frames(scenario, shadowed.trace, shadowed.first_heard_s)
    return replace(verdict, name=f"{verdict.name} on {name}")


def _simulated(calibration: Calibration, cycle: Cycle, ambient_c: float, request: ReplayRequest) -> tuple[Drive, Drive]:
    ours, off = (
        simulate(each, cycle, plant="quasi-static", ambient_c=ambient_c, soc=request.soc, trace=request.trace)
        for each in (calibration, calibration.with_values({"control.aging": "off"}))
    )
    return ours, off


def _mean(samples: Series) -> float:
    return sum(float(block.read()[1].sum()) for block in samples.blocks) / len(samples)


def _fahrenheit(log: Measured) -> Iterator[str]:
    for name, hottest_c in _HOTTEST_C.items():
        if name in log.series and (mean_c := _mean(log.series[name])) > hottest_c:
            yield (
                f"{name} averages {mean_c:.0f} °C, which looks like Fahrenheit and makes the wear far too high. "
                f'If so, add unit = "degF" to [inputs.{name}] in the map.'
            )


def _ambient_c(log: Measured, default_c: float) -> float:
    """The log's mean, within what the models take."""
    if samples := log.series.get("ambient_temp"):
        default_c = _mean(samples)
    return min(70.0, max(-40.0, log.constants.get("ambient_temp", default_c)))


def _beside(log: Measured, name: str, time_s: Array) -> Array | None:
    if name in log.series:
        return log.series[name].at(time_s)
    return np.full(len(time_s), log.constants[name]) if name in log.constants else None


def _completed(audit: Audit, log: Measured) -> Audit:
    """With what the auditor cannot know: the speed, which inputs were fixed, and which cover only part of the log."""
    fixed = {name: log.constants[name] for name in _AUDITED if name in log.constants}
    said = [f"Fixed by the map: {', '.join(f'{name} = {value:g}' for name, value in fixed.items())}."] * bool(fixed)
    trace = audit.trace
    if trace and "vehicle_speed" in log.series:
        speed_kmh = 3.6 * np.abs(log.series["vehicle_speed"].at(trace["time_s"]))
        trace = {"time_s": trace["time_s"], "speed_kmh": speed_kmh} | trace
    warnings = (*audit.warnings, *said, *_short_coverage(log, audit))
    return replace(audit, assumed=(*audit.assumed, *fixed), warnings=warnings, trace=trace)


def _short_coverage(log: Measured, audit: Audit) -> Iterator[str]:
    for name in (*_AUDITED, "vehicle_speed"):
        if name in log.series:
            covered_s = sum(float(chunk.step_s[~chunk.is_gap].sum()) for chunk in log.series[name].chunks())
            if name == "vehicle_speed" and abs(audit.duration_s - covered_s) > 20 + 0.1 * audit.duration_s:
                yield (
                    f"The speed covers {duration(covered_s)} and the current {duration(audit.duration_s)}, so the "
                    "life in km does not weigh like with like."
                )
            elif audit.duration_s - covered_s > 60 + 0.1 * audit.duration_s:
                yield f"{name} is logged for only {duration(covered_s)}; its nearest samples fill the rest."
