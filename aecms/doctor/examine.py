"""Holds the signal map against a log, or against what was heard on a bus."""

from collections.abc import Iterator
from pathlib import Path

from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.doctor.finding import Finding
from aecms.doctor.monitor import monitor_findings
from aecms.doctor.survey import Survey
from aecms.ecu.readiness import gaps
from aecms.errors import suggestion
from aecms.logs.log import Log
from aecms.recording.journal import MAGIC, Journal, Tick, open_recording
from aecms.recording.stored_events import stored_events
from aecms.recording.verify import recorded_setup

LOG_S = 60.0


def recorded_with(path: Path) -> tuple[Calibration, Wiring] | None:
    """What a recording of ours was made with; None for another log."""
    with open_recording(path) as file:
        if file.read(len(MAGIC)) != MAGIC:
            return None
        file.seek(0)
        return recorded_setup(Journal(file, str(path)))


def recorded_setbacks(path: Path) -> Iterator[Finding]:
    faults = [each for each in stored_events(path)[0] if each.kind == "fault"]
    for event in {(each.fault, each.signal): each for each in reversed(faults)}.values():
        yield Finding("event", "warn", event.sentence, "`aecms events` tells them all.")


def examine_log(calibration: Calibration, wiring: Wiring, path: Path, duration_s: float) -> Iterator[Finding]:
    survey, rate_hz = Survey(calibration, wiring), calibration.values.ecu.rate_hz
    index, frames, channels = 0, list[bytes](), dict[str, None]()
    for time_s, channel, frame in _logged_frames(path):
        if time_s > duration_s:
            break
        channels[channel] = None
        while time_s * rate_hz > index + 1e-6:
            survey.tick(index / rate_hz, frames)
            index, frames = index + 1, []
        on = [number for number, bus in enumerate(wiring.buses) if bus.channel in (None, channel) or not channel]
        frames += [frame[:6] + bytes([number]) + frame[7:] for number in on]
    survey.tick(index / rate_hz, frames)
    for number, bus in enumerate(wiring.buses):
        if bus.channel not in (None, *channels) and "" not in channels:
            mend = f"Rebind it with --channel {bus.name}=NAME. {suggestion(bus.channel or '', channels)}"
            yield Finding(f"bus {bus.name}", "fail", f"the log has no channel {bus.channel}", mend)
        elif survey.is_silent(number):
            yield survey.silence(number)
    yield from map_findings(calibration, survey)


def _logged_frames(path: Path) -> Iterator[tuple[float, str, bytes]]:
    with open_recording(path) as file:
        if file.read(len(MAGIC)) == MAGIC:
            file.seek(0)
            journal, start_s = Journal(file, str(path)), None
            for tick in (each for each in journal if isinstance(each, Tick)):
                start_s, names = tick.now_s if start_s is None else start_s, journal.header["channels"]
                yield from ((tick.now_s - start_s, names[each[6] % len(names)], each) for each in tick.received)
            return
    log = Log(path)
    for records in log:
        names = list(log.notes.channels)
        yield from ((each["time_ns"] / 1e9, names[each["bus"]], each.tobytes()[8:]) for each in records)


def map_findings(calibration: Calibration, survey: Survey) -> Iterator[Finding]:
    wiring = survey.wiring
    lacking = gaps(calibration, wiring) if wiring.messages_sent else ["no output is mapped, so it can only listen."]
    for warning in [*wiring.warnings, *lacking]:
        if warning not in wiring.clashes:
            yield Finding("map", "warn", warning)
    yield from clash_findings(wiring)
    yield from monitor_findings(calibration, wiring)
    yield from survey.findings()


def clash_findings(wiring: Wiring) -> Iterator[Finding]:
    return (Finding("map", "fail", each) for each in wiring.clashes)
