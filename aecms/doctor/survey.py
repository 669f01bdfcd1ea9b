"""What a stretch of frames shows about each mapped input, and whether the controller would become ACTIVE."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from aecms.bus import j1939
from aecms.bus.coder import Coder
from aecms.bus.packed import ERROR_FLAG, EXTENDED_FLAG, HEADER, ID_MASK
from aecms.bus.wiring import Connection, Wiring
from aecms.calibration import Calibration
from aecms.doctor.finding import Finding
from aecms.doctor.interface import LONE_SENDER, WIRING, frame_bits
from aecms.doctor.senders import Senders
from aecms.ecu.node import EcuNode
from aecms.ecu.readiness import missing_inputs
from aecms.files.units import unit_of
from aecms.signals.catalogue import FLAG, INPUTS
from aecms.signals.faults import FAULTS, MODES

# By the codec's verdict; the last is for a good frame with a bad value.
_TROUBLES = (
    ("", ""),
    ("too short", "The DBC does not fit these frames."),
    ("with a wrong checksum", "Check the checksum's kind, seed and data id, and that only one node sends this id."),
    ("with a counter out of step", "Check the counter's signal and modulus, and that only one node sends this id."),
    ("not available, or outside the DBC's range", "If the DBC is wrong, give the entry a `range`, or signed = true."),
    ("implausible", "Check the entry's unit and scale, and whether it needs signed = true."),
)
_NOT_AVAILABLE, _IMPLAUSIBLE = 4, 5
_MOST_IDS = 5000


@dataclass
class _Seen:
    count: int = 0
    first_s: float = math.nan
    last_s: float = math.nan
    awake_s: float = math.nan
    longest_gap_s: float = 0.0
    value: float = math.nan
    troubles: Counter[int] = field(default_factory=Counter)


class Survey:
    def __init__(self, calibration: Calibration, wiring: Wiring) -> None:
        self.wiring, self.duration_s = wiring, 0.0
        self.bits, self.error_frames = [0.0] * len(wiring.buses), [0] * len(wiring.buses)
        self.ours_heard: set[int] = set()
        self._theirs_heard: set[int] = set()
        self._missing = missing_inputs(calibration, wiring)
        self._data_frames = [0] * len(wiring.buses)
        self._coder, self._node = Coder(wiring.tables), EcuNode(calibration, wiring, False)
        self._watched = [*wiring.inputs.values(), *wiring.conditions]
        self._seen = {each.slot: _Seen() for each in self._watched}
        self._ranges = {each.slot: (each.low, each.high) for each in INPUTS.values()}
        self._ranges |= {each.slot: (-math.inf, math.inf) for each in self._watched if each.has_threshold}
        self._senders = {
            index: Senders(wiring, index) for index, each in enumerate(wiring.messages) if not each["ours"]
        }
        self._ids: list[set[int]] = [set() for _ in wiring.buses]
        self._was_active = False
        # Gaps are measured without the ticks that this computer missed, which are no fault of a sender's.
        self._awake_s, self._period_s = 0.0, 1 / calibration.values.ecu.rate_hz

    @property
    def heard_mapped_frames(self) -> bool:
        return not math.isnan(self._node.first_heard_s)

    def tick(self, now_s: float, frames: list[bytes]) -> None:
        self._awake_s += min(now_s - self.duration_s, self._period_s)
        self.duration_s = now_s
        self._node.run_tick(now_s, b"".join(frames))
        self._was_active = self._was_active or self._node.sample()["mode"] == MODES.index("ACTIVE")
        for frame in frames:
            identifier, length, _, bus = HEADER.unpack_from(frame)
            self.error_frames[bus] += bool(identifier & ERROR_FLAG)
            self._data_frames[bus] += not identifier & ERROR_FLAG
            self.bits[bus] += frame_bits(bool(identifier & EXTENDED_FLAG), length)
            if identifier & EXTENDED_FLAG and len(self._ids[bus]) < _MOST_IDS:
                self._ids[bus].add(identifier)
            for index, verdict, values in self._coder.decode(frame):
                if index in self._senders:
                    self._senders[index].add(identifier, length, values, now_s)
                (self.ours_heard if self.wiring.messages[index]["ours"] else self._theirs_heard).add(index)
                for slot in values.keys() & self._seen.keys():
                    self._note(slot, values[slot], verdict, now_s)

    def _note(self, slot: int, value: float, verdict: int, now_s: float) -> None:
        seen, (low, high) = self._seen[slot], self._ranges.get(slot, (0, 1))
        seen.longest_gap_s = max(seen.longest_gap_s, self._awake_s - seen.awake_s) if seen.count else 0
        seen.awake_s = self._awake_s
        seen.first_s, seen.last_s, seen.count = seen.first_s if seen.count else now_s, now_s, seen.count + 1
        seen.value = seen.value if math.isnan(value) else value
        if trouble := verdict or (_NOT_AVAILABLE if math.isnan(value) else _IMPLAUSIBLE * (not low <= value <= high)):
            seen.troubles[trouble] += 1

    def is_silent(self, bus: int) -> bool:
        """Whether the map expects frames on the bus, and there were none at all."""
        return bool(self._awaited(bus)) and not self._data_frames[bus]

    def silence(self, bus: int) -> Finding:
        errors, name = self.error_frames[bus], f"bus {self.wiring.buses[bus].name}"
        if errors:
            return Finding(name, "fail", f"no frames, but {errors:,} error frames", WIRING)
        return Finding(
            name, "fail", "no frames", f"Is this the right channel, and the vehicle on? {WIRING} {LONE_SENDER}"
        )

    def _awaited(self, bus: int) -> set[int]:
        return {index for index, each in enumerate(self.wiring.messages) if each["bus"] == bus and not each["ours"]}

    def findings(self) -> Iterator[Finding]:
        """Where a bus brought nothing of the map's, its inputs are not listed. The caller explains a silent one."""
        unheard: set[int] = set()
        for number, bus in enumerate(self.wiring.buses):
            awaited = self._awaited(number)
            if awaited and not awaited & self._theirs_heard:
                unheard |= awaited
                if not self.is_silent(number):
                    first = self.wiring.messages[min(awaited)]
                    example = f"such as {first['name']} ({first['id'] & ID_MASK:#x})"
                    found = f"{self._data_frames[number]:,} frames, but none that the map reads, {example}"
                    yield Finding(
                        f"bus {bus.name}",
                        "fail",
                        found,
                        self._near_miss(first) or "Is this the right channel, and the right DBC?",
                    )
        yield from (self._input_finding(each) for each in self._watched if each.message not in unheard)
        for senders in self._senders.values():
            yield from senders.findings()
        for index in sorted(self.ours_heard):
            mend = "With --transmit the controller would stop at once. Silence that node first."
            yield Finding(self.wiring.messages[index]["name"], "warn", "another node already sends it", mend)
        if self._missing or not unheard:
            yield self._active_finding()

    def _near_miss(self, message: dict[str, Any]) -> str:
        """Where a J1939 message's PGN is on the bus, but with other addresses."""
        mask = j1939.pgn_mask(message["id"])
        alike = sorted(each for each in self._ids[message["bus"]] if not (each ^ message["id"]) & mask)
        if message["id_mask"] == 0xFFFFFFFF or not alike:
            return ""
        return (
            f"Its PGN goes from 0x{alike[0] & j1939.SOURCE_BITS:02X} to 0x{j1939.destination(alike[0]):02X}. "
            f"Check source_address and destination_address under [messages.{message['name']}], and the bus's `address`."
        )

    def _input_finding(self, connection: Connection) -> Finding:
        name = connection.name if connection.name in INPUTS else f"enable {connection.signal}"
        seen = self._seen[connection.slot]
        if connection.value is not None:
            return Finding(name, "ok", f"{_shown(name, connection.value)}, fixed")
        message = self.wiring.messages[connection.message]
        if not seen.count:
            bus = self.wiring.buses[message["bus"]]
            mend = f"Is the id {message['id'] & ID_MASK:#x} on {bus.channel or 'this bus'}, and its sender awake?"
            return Finding(name, "fail", f"{connection.signal} never arrived", self._near_miss(message) or mend)
        period_s = (seen.last_s - seen.first_s) / max(seen.count - 1, 1)
        found = f"{_shown(name, seen.value)}, " + (f"every {1000 * period_s:.0f} ms" if seen.count > 1 else "once")
        if seen.troubles:
            trouble, count = seen.troubles.most_common(1)[0]
            found += f"; {count:,} of {seen.count:,} {_TROUBLES[trouble][0]}"
            return Finding(name, "fail" if count > 0.1 * seen.count else "warn", found, _TROUBLES[trouble][1])
        gap_s = max(seen.longest_gap_s, self._awake_s - seen.awake_s)
        if gap_s > connection.timeout_s:
            found += f"; silent for {1000 * gap_s:.0f} ms, beyond its time-out of {1000 * connection.timeout_s:.0f} ms"
            key = "a longer timeout_s" if message["period_known"] else "its period_s"
            mend = f"Check its sender's supply and wiring. If that is normal, give [messages.{message['name']}] {key}."
            return Finding(name, "fail", found, mend)
        return Finding(name, "ok", found)

    def _active_finding(self) -> Finding:
        if self._missing:
            mend = "Give each an entry under [inputs], with a `signal` or a fixed `value`."
            return Finding("ACTIVE", "fail", f"the map lacks {', '.join(self._missing)}", mend)
        if self._was_active:
            return Finding("ACTIVE", "ok", "reached")
        flags = int(self._node.sample()["faults"]) if self.duration_s else 0
        causes = "; ".join(fault.cause for bit, fault in enumerate(FAULTS) if flags >> bit & 1)
        return Finding("ACTIVE", "fail", f"not reached: {causes or 'too few frames'}", "Mend the inputs above.")


def _shown(name: str, value: float) -> str:
    signal = INPUTS.get(name)
    if math.isnan(value):
        return "no value"
    if signal is None or signal.unit == FLAG:
        return "yes" if value else "no"
    return f"{float(f'{value * signal.column_gain:.5g}'):g} {unit_of(signal.column)}".rstrip()
