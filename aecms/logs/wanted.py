"""What the decoder needs to know of a signal and its message, from a DBC or from a resolved signal map."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from cantools.database.can import Message, Signal

from aecms.bus import multiframe
from aecms.bus.dbc import Database, bits_of, is_j1939, multiplexers
from aecms.bus.packed import EXTENDED_FLAG

if TYPE_CHECKING:
    from aecms.bus.wiring import Connection, Wiring


@dataclass(frozen=True, eq=False)
class MessageFormat:
    """`isotp` is None unless the message is a diagnostic reply. `protection` is its row in a map that checks it."""

    name: str
    frame_id: int
    is_j1939: bool
    isotp: multiframe.ReplyStart | None
    protection: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Wanted:
    """A raw number outside `raw_range`, or among `invalid`, means "not available". `selectors` come outermost first.

    `channel` and the J1939 `source` address say where the signal is from, if the log leaves a choice.
    """

    name: str
    unit: str
    format: MessageFormat
    bits: Mapping[str, int]
    gain: float
    offset: float
    raw_range: tuple[float, float]
    invalid: Sequence[int] = ()
    selectors: Sequence[tuple[Mapping[str, int], Sequence[int]]] = ()
    channel: str | None = None
    source: int | None = None


@dataclass
class Dictionary:
    """A database's messages, each with its format."""

    database: Database
    _formats: dict[Message, MessageFormat] = field(init=False)

    def __post_init__(self) -> None:
        self._formats = {
            each: MessageFormat(
                each.name,
                each.frame_id | EXTENDED_FLAG * each.is_extended_frame,
                is_j1939(each),
                multiframe.reply_start(each),
            )
            for each in self.database.messages
        }

    @property
    def formats(self) -> list[MessageFormat]:
        return list(self._formats.values())

    def wanted(self, message: Message, signal: Signal, channel: str | None = None, source: int | None = None) -> Wanted:
        if source is not None and message.is_extended_frame and not self._formats[message].is_j1939:
            self._formats[message] = replace(self._formats[message], is_j1939=True)
        message_format, highest = self._formats[message], math.inf
        if is_j1939(message) and not (message_format.isotp or signal.length % 8 or signal.is_signed or signal.is_float):
            highest = (0xFB << signal.length - 8) - 1  # SAE J1939-71 keeps the rest for "error" and "not available".
        return Wanted(
            f"{message.name}.{signal.name}",
            signal.unit or "",
            message_format,
            bits_of(signal),
            signal.scale,
            signal.offset,
            (-math.inf, highest),
            selectors=[(bits_of(selector), values) for selector, values in multiplexers(message, signal)],
            channel=channel,
            source=source,
        )


def mapped_signals(
    wiring: "Wiring", connections: Sequence["Connection"], channels: Sequence[str | None]
) -> list[Wanted]:
    """With the map's corrections, in the controller's units. `channels` has the log's name for each bus."""
    formats = [
        MessageFormat(
            row["name"],
            row["id"] | 0xFE & ~row["id_mask"],  # The tick prefers no sender to another, so neither may the log.
            row["id_mask"] != 0xFFFFFFFF,
            multiframe.ReplyStart(*row["isotp"]) if row.get("isotp") else None,
            row if row["checksum"]["algorithm"] else None,
        )
        for row in wiring.messages
    ]
    wanted = []
    for connection in connections:
        message, message_format = wiring.messages[connection.message], formats[connection.message]
        row = next(each for each in wiring.tables["fields"] if each["slot"] == connection.slot)
        selectors = row["selectors"][: row["selector_count"]]
        wanted.append(
            Wanted(
                connection.signal,
                "",
                message_format,
                row["bits"],
                row["gain"],
                row["offset"],
                (row["raw_low"], row["raw_high"]),
                _listed(row["invalid"]),
                [(each["bits"], _listed(each["chosen"])) for each in selectors],
                channels[message["bus"]],
                message["id"] & 0xFF if message_format.is_j1939 and message["id_mask"] & 0xFF else None,
            )
        )
    return wanted


def _listed(raws: Mapping[str, Any]) -> list[int]:
    return list(raws["values"][: raws["count"]])
