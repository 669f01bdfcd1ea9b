"""The controller on logged frames, with its commands beside the logged ones."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.ecu.node import EcuNode
from aecms.ecu.readiness import missing_inputs, rejections
from aecms.logs.log import Log
from aecms.logs.reading import MAX_CHANNELS, Records
from aecms.recording.event import Event
from aecms.recording.journal import Tick
from aecms.recording.narrator import Narrator
from aecms.recording.sketch import Sketch
from aecms.recording.stored_events import stored_events
from aecms.recording.verify import verify
from aecms.replay.measured import Part, Recorded
from aecms.replay.recording import open_log
from aecms.replay.series import Array
from aecms.replay.shadow_ticks import ShadowTicks, held_columns
from aecms.signals.faults import FAULT_BITS, MODES
from aecms.simulation.drive import Trace
from aecms.version import VERSION

# A command differs when it is further than this from the logged one.
TOLERANCES = {
    "engine_torque_cmd_nm": 2.0,
    "engine_pedal_cmd_pct": 2.0,
    "motor_torque_cmd_nm": 2.0,
    "cvt_ratio_cmd": 0.05,
    "gear_cmd": 0.5,
    "generator_torque_cmd_nm": 2.0,
    "engine_run": 0.5,
    "engine_enable": 0.5,
    "motor_enable": 0.5,
}
_PLOTTED = ("time_s", "mode", "faults", *TOLERANCES, *(f"logged_{name}" for name in TOLERANCES))
_CHUNK_TICKS = 2000


@dataclass(frozen=True)
class Difference:
    """Of our command from the logged one."""

    rms: float
    max: float


@dataclass(frozen=True)
class Shadow:
    """`mismatches` counts ticks that differ: in any byte if `exact`, as for our own recording, or else in a command."""

    ticks: int
    mismatches: int
    first_mismatch: str | None
    exact: bool
    commands: dict[str, Difference]
    modes_pct: dict[str, float]
    faults_pct: dict[str, float]
    warnings: tuple[str, ...]
    trace: Trace = field(repr=False, compare=False)
    first_heard_s: float = field(repr=False)
    events: tuple[Event, ...] = field(default=(), repr=False)


class _TraceSums:
    """Sums up rows of the controller's trace."""

    def __init__(self, keeps_trace: bool, sketches: bool) -> None:
        self.ticks = self._mismatches = 0
        self._first: str | None = None
        self._states: Counter[str] = Counter()
        self._sums: dict[str, tuple[int, float, float]] = {}
        self._parts: list[Trace] | None = [] if keeps_trace else None
        self._sketch = Sketch() if sketches else None

    def add(self, columns: Sequence[str], rows: Array, uncompared: NDArray[np.bool_]) -> None:
        """`uncompared` marks the cells of logged commands that say nothing about their tick."""
        trace = dict(zip(columns, rows.T, strict=True))
        differing = {}
        for name, tolerance in TOLERANCES.items():
            if f"logged_{name}" in trace:
                sizes = np.abs(trace[name] - trace[f"logged_{name}"])
                sizes[uncompared[:, columns.index(f"logged_{name}")]] = np.nan
                differing[name], known = sizes > tolerance, sizes[~np.isnan(sizes)]
                count, squares, largest = self._sums.get(name, (0, 0.0, 0.0))
                self._sums[name] = (count + len(known), squares + (known**2).sum(), known.max(initial=largest))
        mismatches = np.flatnonzero(np.any(list(differing.values()), axis=0))
        if len(mismatches) and not self._first:
            row = mismatches[0]
            name = next(name for name, flags in differing.items() if flags[row])
            self._first = (
                f"tick {self.ticks + row} at {trace['time_s'][row]:.3f} s: {name} is {trace[name][row]:.4g}, "
                f"logged {trace[f'logged_{name}'][row]:.4g}"
            )
        self.ticks, self._mismatches = self.ticks + len(rows), self._mismatches + len(mismatches)
        faults = trace["faults"].astype(np.int64)
        self._states.update({name: np.count_nonzero(trace["mode"] == index) for index, name in enumerate(MODES)})
        if faults.any():
            self._states.update({name: np.count_nonzero(faults >> bit & 1) for name, bit in FAULT_BITS.items()})
        if self._sketch:
            self._sketch.add({name: trace[name] for name in _PLOTTED if name in trace})
        elif self._parts is not None:
            self._parts.append(trace)

    def result(self, first_heard_s: float) -> Shadow:
        shares = {name: 100 * int(count) / self.ticks for name, count in (+self._states).most_common()}
        modes = {name: share for name, share in shares.items() if name in MODES}
        faults = {name: share for name, share in shares.items() if name not in MODES}
        parts = [self._sketch.trace()] if self._sketch else self._parts or [{}]
        return Shadow(
            self.ticks,
            self._mismatches,
            self._first,
            False,
            {name: Difference(float(s / n) ** 0.5, float(most)) for name, (n, s, most) in self._sums.items() if n},
            modes,
            faults,
            (),
            {
                name: np.concatenate([each[name] for each in parts])
                for name in parts[0]
                if all(name in p for p in parts)
            },
            first_heard_s,
        )


class ShadowRun:
    """One controller, which runs on through all the frames that it is given."""

    def __init__(self, calibration: Calibration, wiring: Wiring, keeps_trace: bool, sketches: bool = False) -> None:
        self._wiring, self._node = wiring, EcuNode(calibration, wiring, False)
        self._tally = _TraceSums(keeps_trace, sketches)
        self._ticks, self._narrator = ShadowTicks(self._node), Narrator(self._node, wiring)

    def take(self, part: Part, log: Log, records: Records) -> None:
        buses = bytes(
            sum(1 << bus for bus, wanted in enumerate(part.channels) if wanted is None or channel in (wanted, ""))
            for channel in log.notes.channels
        )
        while len(records):
            taken, rows, held = self._ticks.run(records, buses.ljust(MAX_CHANNELS, b"\0"), part.offset_s)
            self._tally.add(self._node.columns, rows, held)
            self._narrator.news(rows[-1, 0] if len(rows) else 0)
            records = records[taken:]

    def read(self, parts: Sequence[Part]) -> Shadow:
        for part in parts:
            log = open_log(part.path)
            for records in log:
                self.take(part, log, records)
        return self.result()

    def result(self) -> Shadow:
        node, tally, last = self._node, self._tally, self._ticks.finish()
        # The SAFE frames with which our controller exits are no part of the drive. Only a logged mode tells them for
        # certain, so the last tick's commands are never compared.
        if dict(zip(node.columns, last[0], strict=True)).get("logged_mode") != MODES.index("SAFE") or not tally.ticks:
            tally.add(node.columns, last, np.ones(last.shape, bool))
        found = tally.result(node.first_heard_s)
        rejected = rejections(node.rejected, node.rejected_slots, self._wiring)
        return replace(found, warnings=tuple(_remarks(found, rejected)), events=tuple(self._narrator.events))


def shadow_needs(calibration: Calibration, wiring: Wiring) -> str | None:
    """What keeps the controller from running on this map's frames."""
    if missing := missing_inputs(calibration, wiring):
        return ", ".join(missing) + " in the map"
    if polled := [message["name"] for message in wiring.messages if _spans_frames(message)]:
        return f"inputs that come in single frames, which {polled[0]} does not"
    return None


def _spans_frames(message: dict[str, Any]) -> bool:
    """The tick takes no transport protocol, be it ISO-TP or J1939's."""
    is_carried = message["isotp"] or (message["id_mask"] != 0xFFFFFFFF and not message["ours"])
    return bool(message["length"] > (8 if is_carried else 64))


def _remarks(found: Shadow, rejected: str | None) -> Iterator[str]:
    if rejected:
        yield rejected
    if (active_pct := found.modes_pct.get("ACTIVE", 0)) < 50:
        causes = f" Its faults were: {', '.join(found.faults_pct)}." if found.faults_pct else ""
        yield (
            f"In shadow mode the controller was ACTIVE for only {active_pct:.0f} % of the log.{causes} "
            "Take a signal that the log lacks out of the map, and give one that is logged slowly its timeout_s."
        )
    if not found.commands:
        yield "The log holds none of the map's outputs, so there are no commands to compare ours with."


def rerun(parts: Sequence[Part], calibration: Calibration | None, trace: bool, sketches: bool = False) -> Shadow:
    """Our own recordings, tick for tick: with their own calibration, unless another is given."""
    tally, verdicts, warnings, heard_s = _TraceSums(trace, sketches), [], [], []
    events: list[Event] = []
    for part in parts:
        assert part.recorded is not None
        rows = _Rows(tally, part.offset_s)
        verdicts.append(verify(part.path, calibration, rows.add))
        rows.flush()
        events += [replace(each, time_s=rows.on_axis_s(each.time_s)) for each in stored_events(part.path)[0]]
        heard_s.append(rows.first_heard_s)
        warnings += [*verdicts[-1].warnings, *_changes(part.recorded, calibration)]
    return replace(
        tally.result(heard_s[0]),
        ticks=sum(each.ticks for each in verdicts),
        mismatches=sum(each.mismatches for each in verdicts),
        first_mismatch=next((each.first_mismatch for each in verdicts if each.first_mismatch), None),
        exact=True,
        events=tuple(events),
        warnings=tuple(warnings),
    )


class _Rows:
    """Gathers the rows of a recording's ticks, for the tally."""

    def __init__(self, tally: _TraceSums, offset_s: float) -> None:
        self._tally, self._offset_s = tally, offset_s
        self.first_heard_s = math.nan
        self._origin_s: float | None = None
        self._columns: Sequence[str] = ()
        self._rows: list[list[float]] = []
        self._held: list[NDArray[np.bool_]] = []

    def add(self, node: EcuNode, tick: Tick) -> None:
        if self._origin_s is None:
            self._origin_s, self._columns = tick.now_s, node.columns
        self.first_heard_s = node.first_heard_s - self._origin_s + self._offset_s
        if not tick.events[3]:  # The SAFE frames at the exit are no part of the drive.
            self._rows.append([tick.now_s - self._origin_s + self._offset_s, *list(node.sample().values())[1:]])
            self._held.append(held_columns(node))
        if len(self._rows) == _CHUNK_TICKS:
            self.flush()

    def on_axis_s(self, tick_s: float) -> float:
        return tick_s - (self._origin_s or 0) + self._offset_s

    def flush(self) -> None:
        if self._rows:
            self._tally.add(self._columns, np.array(self._rows), np.array(self._held))
        self._rows, self._held = [], []


def _changes(recorded: Recorded, calibration: Calibration | None) -> Iterator[str]:
    if recorded.version != VERSION:
        yield (
            f"The recording was made by aecms {recorded.version}, and this is {VERSION}. "
            "Only the version that made it promises the same bytes."
        )
    then, now = recorded.calibration.flat(), (calibration or recorded.calibration).flat()
    if changed := [key for key in now if now[key] != then[key]]:
        more = f" and {len(changed) - 5} more" if len(changed) > 5 else ""
        yield f"The calibration differs from the recording's in {', '.join(changed[:5])}{more}."
