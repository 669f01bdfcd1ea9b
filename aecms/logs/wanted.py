"""What the decoder needs to know of a signal and its message, from a DBC or from a resolved signal map."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from cantools.database.can import Message, Signal

from aecms.bus import j1939, multiframe
from aecms.bus.dbc import Database, bits_of, multiplexers
from aecms.bus.packed import EXTENDED_FLAG

if TYPE_CHECKING:
    from aecms.bus.wiring import Connection, Wiring

# Counters, checksums and identifiers use every value. The widths are of J1939's FMI, count, maker, SPN and identity.
_EVERY_VALUE_NAME = re.compile(r"(?i)counter|cntr|cnt$|alive|checksum|chksm|crc")
_EVERY_VALUE_LENGTHS = (5, 7, 11, 19, 21)


@dataclass(frozen=True, eq=False)
class MessageFormat:
    """`isotp` is None unless the message is a diagnostic reply. `protection` is its row in a map that checks it."""

    name: str
    frame_id: int
    is_j1939: bool
    isotp: multiframe.ReplyStart | None
    protection: Mapping[str, Any] | None = None
    length: int = 8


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
                j1939.is_j1939(each),
                multiframe.reply_start(each),
                length=each.length,
            )
            for each in self.database.messages
        }

    @property
    def formats(self) -> list[MessageFormat]:
        return list(self._formats.values())

    def wanted(
        self,
        message: Message,
        signal: Signal,
        channel: str | None = None,
        source: int | None = None,
        destination: int | None = None,
    ) -> Wanted:
        """An address makes a message with a 29-bit id one of J1939."""
        message_format = self._formats[message]
        if message.is_extended_frame and (source, destination) != (None, None):
            frame_id = j1939.addressed(message_format.frame_id, None, destination)
            if (message_format.is_j1939, message_format.frame_id) != (True, frame_id):
                message_format = self._formats[message] = replace(message_format, is_j1939=True, frame_id=frame_id)
        highest: float = math.inf
        reserved: list[int] = []
        if message_format.is_j1939 and not message_format.isotp and _is_j1939_parameter(signal):
            highest, reserved = j1939.reserved_values(signal.length, j1939.named_states(signal))
        return Wanted(
            f"{message.name}.{signal.name}",
            signal.unit or "",
            message_format,
            bits_of(signal),
            signal.scale,
            signal.offset,
            (-math.inf, highest),
            reserved,
            selectors=[(bits_of(selector), values) for selector, values in multiplexers(message, signal)],
            channel=channel,
            source=source,
        )


def _is_j1939_parameter(signal: Signal) -> bool:
    if signal.is_signed or signal.is_float or signal.length in _EVERY_VALUE_LENGTHS:
        return False
    return signal.length % 8 == 0 or not (signal.is_multiplexer or _EVERY_VALUE_NAME.search(signal.name))


def mapped_signals(
    wiring: "Wiring", connections: Sequence["Connection"], channels: Sequence[str | None]
) -> list[Wanted]:
    """With the map's corrections, in the controller's units. `channels` has the log's name for each bus."""
    formats = [
        MessageFormat(
            row["name"],
            # Where the tick prefers no address to another, neither may the log.
            row["id"] & (row["id_mask"] | ~0xFFFF) | 0xFEFE & ~row["id_mask"],
            row["id_mask"] != 0xFFFFFFFF,
            multiframe.ReplyStart(*row["isotp"]) if row.get("isotp") else None,
            row if row["checksum"]["algorithm"] else None,
            row["length"],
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
