"""Chosen signals from a log, with an account of every frame."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aecms.bus import multiframe
from aecms.bus.j1939 import GLOBAL, NULL, destination, is_meant_for, pgn_mask
from aecms.bus.packed import EXTENDED_FLAG
from aecms.errors import InputError
from aecms.logs.log import Log
from aecms.logs.reading import RECORD, id_text
from aecms.logs.taps import IdStream, Switchboard, Tap
from aecms.logs.wanted import MessageFormat, Wanted
from aecms.logs.wording import counted

MAX_LISTED_IDS = 5000
MAX_STREAMS = 50_000

UNKNOWN = "id not in the DBC"
UNNEEDED = "message not needed"
OTHER_CHANNEL = "on another channel"
OTHER_SENDER = "from another sender"
OTHER_RECEIVER = "for another receiver"
_SOURCE = "decode's --source-address, or `source_address` in the map"
_DESTINATION = "decode's --destination-address, or `destination_address` in the map"
_OUTCOMES = (
    "multiplexed to other signals",
    "not available or out of range",
    "too short for the signal",
    "wrong checksum",
)


class Samples(NamedTuple):
    """In the log's order. `column` is an index into the wanted signals."""

    time_ns: NDArray[np.int64]
    column: NDArray[np.int32]
    value: NDArray[np.float64]


@dataclass(frozen=True)
class FrameCounts:
    """`read` is `used` plus `skipped`, and `reasons` adds up to `skipped`."""

    read: int
    used: int
    skipped: int
    reasons: dict[str, int]


@dataclass(frozen=True)
class IdEntry:
    """One id on one channel. `unused` is the reason if nothing is decoded from it."""

    channel: str
    frame_id: int
    stream: IdStream
    unused: str = ""
    formats: Sequence[MessageFormat] = ()


class Decoder:
    """Iterate once, for the samples. `known` are all the DBC's messages, if there is a DBC.

    A survey keeps no samples, and lets a signal come from several channels or senders. `records` are the frames
    of the latest samples.
    """

    def __init__(
        self, log: Log, wanted: Sequence[Wanted], known: Sequence[MessageFormat] = (), survey: bool = False
    ) -> None:
        self.log, self.wanted = log, wanted
        self.lines: list[IdEntry] = []
        self.unlisted = IdStream([])
        self._survey = survey
        self._skipped: Counter[str] = Counter()
        self._remarks: list[str] = []
        self.records = np.zeros(0, RECORD)
        self._board = Switchboard(self._connect, keeps_samples=not survey)
        self._transports: dict[int, multiframe.J1939Transport] = {}
        self._unknown = UNKNOWN if known else UNNEEDED
        self._columns: dict[MessageFormat, list[int]] = defaultdict(list)
        for column, each in enumerate(wanted):
            self._columns[each.format].append(column)
        self._by_id: dict[int, list[MessageFormat]] = defaultdict(list)
        self._by_pgn: dict[int, list[MessageFormat]] = defaultdict(list)
        # These may come by J1939's transport, though the DBC does not say so.
        self._long = [each for each in known or self._columns if each.frame_id & EXTENDED_FLAG and each.length > 8]
        for message_format in known or self._columns:
            if message_format.is_j1939:
                self._by_pgn[_pgn(message_format.frame_id)].append(message_format)
            else:
                self._by_id[message_format.frame_id].append(message_format)

    def __iter__(self) -> Iterator[Samples]:
        for records in self.log:
            self.records = records
            samples = Samples(*self._board.decode(records))
            if not self._survey:
                self._refuse_mixed_origins()
            yield samples
        for line in self.lines:
            if line.stream.transport:
                line.stream.transport.close()
        channels = self.log.notes.channels
        for each in self.wanted:
            if each.channel is not None and each.channel not in channels and "" not in channels:
                raise InputError(
                    f"{self.log.path}: there is no channel {each.channel}. The log has {', '.join(channels)}. "
                    "Choose with --channel, which for a map of several buses takes BUS=NAME."
                )

    @property
    def frames(self) -> FrameCounts:
        reasons = self._skipped + Counter({"damaged": self.log.notes.damaged, self._unknown: self.unlisted.counts[0]})
        reasons.update({"error frame": self._board.error_frames, "remote frame": self._board.remote_frames})
        used = 0
        for line in self.lines:
            *unused, decoded = line.stream.counts
            used += decoded
            for reason, count in zip(_OUTCOMES, unused, strict=True):
                reasons[line.unused or reason] += count
        read = self.log.frames + self.log.notes.damaged
        return FrameCounts(read, used, reasons.total(), dict((+reasons).most_common()))

    @property
    def warnings(self) -> list[str]:
        said = self.log.warnings + list(dict.fromkeys(self._remarks))
        if broken := self._skipped[multiframe.BROKEN]:
            said.append(f"Skipped {counted(broken, 'frame')} of multi-frame messages that are incomplete.")
        if bad := sum(tap.bad_checksums for line in self.lines for tap in line.stream.taps):
            said.append(f"Skipped {counted(bad, 'frame')} with a wrong checksum.")
        if self._survey:
            return said
        totals: dict[int, Counter[str]] = defaultdict(Counter)
        for _, column, tally in self._tallies():
            totals[column].update(tally)
        for column, each in enumerate(self.wanted):
            total = totals[column]
            if total["too_short"]:
                said.append(f"Skipped {counted(total['too_short'], 'frame')} too short for {each.name}.")
            if total["absent"]:
                said.append(
                    f"Skipped {counted(total['absent'], 'frame')} where {each.name} is not available or out of range."
                )
            if not total["samples"]:
                where = "" if each.channel is None else f" on channel {each.channel}"
                said.append(f"The log holds no sample of {each.name}{where}.{self._why_absent(column, total)}")
        return list(dict.fromkeys(said))

    def _why_absent(self, column: int, total: Counter[str]) -> str:
        wanted = self.wanted[column]
        lines = [line for line in self.lines if wanted.format in line.formats]
        streams = [line.stream for line in lines if any(column in tap.tallies() for tap in line.stream.taps)]
        if total["too_short"]:
            return f" Its frames end before it, though the DBC gives the message {wanted.format.length} bytes."
        if total["absent"]:
            return " Every value is marked as not available, or is out of range."
        if any(tap.bad_checksums for stream in streams for tap in stream.taps):
            return " Its frames fail the map's checksum."
        if any(stream.messages for stream in streams):
            values = " and then ".join("/".join(map(str, chosen[:5])) for _, chosen in wanted.selectors)
            return f" No frame has the multiplex value that selects it, {values}."
        if streams:
            return (
                f" Its frames join up to no whole ISO-TP reply. Check its length, {wanted.format.length}, in the DBC."
            )
        if near := self._near_miss(wanted.format):
            return near
        if lines:
            return f" Its frames were skipped: {lines[0].unused or OTHER_CHANNEL}."
        return f" No data frame has its id, {id_text(wanted.format.frame_id)}."

    def _near_miss(self, message_format: MessageFormat) -> str:
        for line in self.lines:
            if line.frame_id ^ message_format.frame_id == EXTENDED_FLAG:
                return f" It has the id {id_text(line.frame_id)}, but the DBC says {id_text(message_format.frame_id)}."
            is_alike = line.frame_id & message_format.frame_id & EXTENDED_FLAG and _pgn(line.frame_id) == _pgn(
                message_format.frame_id
            )
            if is_alike and message_format.is_j1939 and not is_meant_for(line.frame_id, message_format.frame_id):
                return f" Its PGN goes to 0x{destination(line.frame_id):02X}: choose that with {_DESTINATION}."
            if is_alike and not line.stream.taps and line.unused != OTHER_CHANNEL:
                return f" Its PGN comes from 0x{line.frame_id & 0xFF:02X}: choose it with {_SOURCE}."
        return ""

    def _tallies(self) -> Iterator[tuple[IdEntry, int, Any]]:
        for line in self.lines:
            for tap in line.stream.taps:
                for column, tally in tap.tallies().items():
                    yield line, column, tally

    def _refuse_mixed_origins(self) -> None:
        origins: dict[int, IdEntry] = {}
        receivers: dict[int, int] = {}
        for line, column, tally in self._tallies():
            if not tally["samples"]:
                continue
            first, name = origins.setdefault(column, line), self.wanted[column].name
            if first.channel != line.channel:
                raise InputError(
                    f"{self.log.path}: the id of {name} is on channel {first.channel} and on channel {line.channel}, "
                    "where it may mean something else. Choose one with --channel, or with `channel` in the map."
                )
            if (first.frame_id ^ line.frame_id) & 0xFF:
                raise InputError(
                    f"{self.log.path}: {name} is sent from the addresses 0x{first.frame_id & 0xFF:02X} and "
                    f"0x{line.frame_id & 0xFF:02X}. Choose one with {_SOURCE}."
                )
            receiver = destination(line.frame_id) if self.wanted[column].format.is_j1939 else GLOBAL
            if receiver != GLOBAL and receivers.setdefault(column, receiver) != receiver:
                self._remarks.append(
                    f"{name} mixes frames for the addresses 0x{receivers[column]:02X} and 0x{receiver:02X}. "
                    f"Choose one with {_DESTINATION}."
                )

    def _connect(self, bus: int, frame_id: int) -> tuple[IdStream, bool]:
        channel = list(self.log.notes.channels)[bus]
        formats = self._formats(frame_id)
        is_carried = bus in self._transports and frame_id in self._transports[bus].carried
        if is_carried and not formats:
            formats = [
                each
                for each in self._long
                if not each.is_j1939
                and _pgn(each.frame_id) == _pgn(frame_id)
                and is_meant_for(frame_id, each.frame_id)
                and each.frame_id & 0xFF in (frame_id & 0xFF, NULL, GLOBAL)
            ]
        is_transport = bool(self._by_pgn or self._long) and multiframe.is_j1939_transport(frame_id)
        if not (formats or is_transport) and len(self.lines) >= MAX_LISTED_IDS:
            return self.unlisted, False
        if len(self.lines) >= MAX_STREAMS:
            raise InputError(f"{self.log.path}: the log has more than {MAX_STREAMS:,} different ids. Is it damaged?")
        unused, taps = UNNEEDED if formats else self._unknown, {}
        alike = self._by_pgn.get(_pgn(frame_id), []) if frame_id & EXTENDED_FLAG and not self._survey else []
        if alike and not formats and not any(is_meant_for(frame_id, each.frame_id) for each in alike):
            unused = OTHER_RECEIVER
        for message_format in formats:
            reasons = {
                column: self._passed_over(column, bus, frame_id) for column in self._columns.get(message_format, ())
            }
            unused = next((reason for reason in reasons.values() if reason), unused)
            if columns := {column: self.wanted[column] for column, reason in reasons.items() if not reason}:
                taps[message_format] = _tap(columns, frame_id, message_format)
        first = next(iter(taps), None)
        joiner: multiframe.IsoTp | multiframe.J1939Transport | None = None
        if is_transport and (self._survey or not taps):
            joiner = self._transports.setdefault(bus, multiframe.J1939Transport(self._skipped))
        elif first and first.isotp and not is_carried:
            joiner = multiframe.IsoTp(self._skipped, first.isotp.byte)
            if first.isotp.is_guessed:
                self._remarks.append(
                    f"The DBC does not show where the replies in {first.name} begin. "
                    "Byte 0 is assumed to be their length, and byte 1 the service."
                )
        stream = IdStream(list(taps.values()), joiner)
        self.lines.append(IdEntry(channel, frame_id, stream, "" if taps else unused, list(taps) or formats))
        return stream, True

    def _formats(self, frame_id: int) -> list[MessageFormat]:
        """J1939 matches by PGN. Where the DBC has several messages for one, the addresses choose."""
        if frame_id in self._by_id or not frame_id & EXTENDED_FLAG:
            return self._by_id.get(frame_id, [])
        alike = self._by_pgn.get(_pgn(frame_id), [])
        formats = [each for each in alike if is_meant_for(frame_id, each.frame_id)]
        if len({each.frame_id & 0xFFFF for each in alike}) <= 1:
            return formats
        for mask in (0xFFFF, 0xFF):
            if exact := [each for each in formats if not (each.frame_id ^ frame_id) & mask]:
                return exact
        return [each for each in formats if each.frame_id & 0xFF >= 0xFE]

    def _passed_over(self, column: int, bus: int, frame_id: int) -> str:
        """Why this id on this bus is not the wanted signal's origin, if it is not."""
        each = self.wanted[column]
        if each.channel is not None and list(self.log.notes.channels)[bus] not in (each.channel, ""):
            return OTHER_CHANNEL
        if not each.format.is_j1939 or self._survey:
            return ""
        if each.source is not None:
            return "" if frame_id & 0xFF == each.source else OTHER_SENDER
        if (frame_id ^ each.format.frame_id) & 0xFF and self._has_own_sender(each.format, bus):
            self._remarks.append(
                f"{each.format.name} was taken from the DBC's sender, 0x{each.format.frame_id & 0xFF:02X}; "
                f"frames with the id {id_text(frame_id)} were skipped."
            )
            return OTHER_SENDER
        return ""

    def _has_own_sender(self, message_format: MessageFormat, bus: int) -> bool:
        mask = EXTENDED_FLAG | pgn_mask(message_format.frame_id) | 0xFF
        channel = list(self.log.notes.channels)[bus]
        seen = [line.frame_id for line in self.lines if line.channel == channel]
        ids = np.append(self.records["id"][self.records["bus"] == bus], np.array(seen, np.uint32))
        own = np.unique(ids[ids & mask == message_format.frame_id & mask])
        return any(is_meant_for(int(each), message_format.frame_id) for each in own)


def _pgn(frame_id: int) -> int:
    return frame_id & pgn_mask(frame_id)


def _tap(columns: dict[int, Wanted], frame_id: int, message_format: MessageFormat) -> Tap:
    fields: list[dict[str, Any]] = []
    numbers: list[int] = []
    selectors: dict[str, int] = {}

    def span(values: Sequence[int]) -> dict[str, int]:
        first = len(numbers)
        numbers.extend(value for value in values if 0 <= value < 1 << 64)
        return {"first": first, "end": len(numbers)}

    for column, each in columns.items():
        low, high = each.raw_range
        row = {
            "gain": each.gain,
            "offset": each.offset,
            "raw_low": low,
            "raw_high": high,
            "invalid": span(each.invalid),
        }
        above = -1
        chosen: Sequence[int] = ()
        for bits, values in each.selectors:
            key = repr((bits, above, chosen))
            if key not in selectors:
                selectors[key] = len(fields)
                fields.append(row | {"bits": bits, "column": -1, "selector": above, "chosen": span(chosen)})
            above, chosen = selectors[key], values
        fields.append(row | {"bits": each.bits, "column": column, "selector": above, "chosen": span(chosen)})
    return Tap(fields, numbers, frame_id, message_format.protection)
