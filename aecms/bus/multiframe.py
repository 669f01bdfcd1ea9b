"""Messages that span frames: ISO-TP (ISO 15765-2), which carries diagnostic replies, and J1939's transport protocol."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cantools.database.can import Message, Signal

from aecms.bus.j1939 import is_j1939
from aecms.bus.packed import EXTENDED_FLAG

BROKEN = "part of an incomplete multi-frame message"
CONTROL = "transport control frame"
MAX_PAUSE_NS = 2_000_000_000  # between the frames of one message; both standards give up sooner
J1939_CONNECTION, J1939_DATA = 0xEC, 0xEB  # PDU formats

_DIAGNOSTIC_FORMATS = (0xDA, 0xDB)
_SERVICE_NAME = re.compile(r"(?i)s|sid|(response_?)?service(_?id)?|mode")

# The id that a whole message goes by, its bytes, and the frames that it took.
Whole = tuple[int, bytes, int]


def is_j1939_transport(frame_id: int) -> bool:
    return bool(frame_id & EXTENDED_FLAG) and frame_id >> 16 & 0x3FF in (J1939_CONNECTION, J1939_DATA)


class ReplyStart(NamedTuple):
    """The byte at which a DBC puts a diagnostic reply's service, behind none, one or two bytes of ISO-TP's own."""

    byte: int
    is_guessed: bool


def reply_start(message: Message) -> ReplyStart | None:
    """None unless the message travels by ISO-TP."""
    if not _is_isotp(message):
        return None
    byte = _service_byte(message)
    return ReplyStart(1 if byte is None else byte, byte is None)


def _is_isotp(message: Message) -> bool:
    """DBC has no standard way to say so, so this goes by the common attribute, the id, the length and the selector."""
    attributes: Any = (message.dbc and message.dbc.attributes) or {}
    if attribute := attributes.get("TransportProtocolType"):
        names = dict(enumerate(attribute.definition.choices or ()))
        if re.sub(r"\W", "", str(names.get(attribute.value, attribute.value))).upper() == "ISOTP":
            return True
    if message.is_extended_frame:
        is_diagnostic = message.frame_id >> 16 & 0xFF in _DIAGNOSTIC_FORMATS
    else:
        is_diagnostic = 0x7E8 <= message.frame_id <= 0x7EF
    if is_j1939(message) and not is_diagnostic:
        return False
    has_services, is_usual_id = any(_selects_services(message, s) for s in message.signals), message.frame_id >> 8 == 7
    if message.length <= 8:
        return (is_diagnostic or (has_services and is_usual_id)) and _service_byte(message) == 1
    return message.length > 64 or is_diagnostic or has_services or (is_usual_id and not _may_be_fd(message))


def _may_be_fd(message: Message) -> bool:
    return message.is_fd or message.length in (12, 16, 20, 24, 32, 48, 64)


def _service_byte(message: Message) -> int | None:
    tops = [signal for signal in message.signals if signal.multiplexer_signal is None]
    for signal in sorted(tops, key=lambda signal: signal.start // 8):
        byte = signal.start // 8
        if _selects_services(message, signal) or _SERVICE_NAME.fullmatch(signal.name):
            return byte if byte <= 2 else None
    for signal in tops:
        if signal.is_multiplexer and 1 <= signal.start // 8 <= 3:  # the parameter's id, which follows the service
            return 1 if signal.start // 8 == 1 and signal.length < 8 else signal.start // 8 - 1
    return None


def _selects_services(message: Message, selector: Signal) -> bool:
    """Whether all of the selector's values begin as positive replies do."""
    if not selector.is_multiplexer or selector.multiplexer_signal or selector.length % 8:
        return False
    values = {v for s in message.signals if s.multiplexer_signal == selector.name for v in s.multiplexer_ids or ()}
    shift = selector.length - 8 if selector.byte_order == "big_endian" else 0
    return bool(values) and all(
        value >> shift & 0xFF in (0x41, 0x42, 0x49, 0x59, 0x5A, 0x61, 0x62, 0x7F) for value in values
    )


@dataclass
class _Partial:
    frame_id: int
    length: int
    time_ns: int
    data: bytearray = field(default_factory=bytearray)
    frames: int = 1


class IsoTp:
    """Joins the frames of one id. A whole reply is laid out with `header_bytes` of length before it."""

    def __init__(self, skipped: Counter[str], header_bytes: int) -> None:
        self._skipped, self._header_bytes = skipped, header_bytes
        self._partial: _Partial | None = None

    def feed(self, time_ns: int, frame_id: int, data: bytes) -> Whole | None:
        kind, low = divmod(data[0], 16) if data else (-1, 0)
        partial = self._partial
        if kind == 3:
            self._skipped[CONTROL] += 1
            return None
        if kind == 2 and partial and low == partial.frames % 16 and time_ns - partial.time_ns <= MAX_PAUSE_NS:
            partial.data += data[1:]
            partial.frames, partial.time_ns = partial.frames + 1, time_ns
            if len(partial.data) >= partial.length:
                self._partial = None
                return self._whole(frame_id, partial.data[: partial.length], partial.frames)
            if len(data) < 8:  # Only the last may be short; what follows would be shifted.
                self.close()
            return None
        self.close()
        if kind == 0:
            start, length = (2, data[1]) if low == 0 and len(data) > 8 else (1, low)
            if 0 < length <= len(data) - start:
                return self._whole(frame_id, data[start : start + length], 1)
        elif kind == 1 and len(data) >= 8 and (length := low << 8 | data[1]) > len(data) - 2:
            self._partial = _Partial(frame_id, length, time_ns, bytearray(data[2:]))
            return None
        self._skipped[BROKEN] += 1
        return None

    def close(self) -> None:
        if self._partial:
            self._skipped[BROKEN] += self._partial.frames
        self._partial = None

    def _whole(self, frame_id: int, reply: bytes | bytearray, frames: int) -> Whole:
        return frame_id, (0x1000 | len(reply)).to_bytes(2)[2 - self._header_bytes :] + reply, frames


class J1939Transport:
    """Joins the broadcast and the addressed transfers on one bus (SAE J1939-21)."""

    def __init__(self, skipped: Counter[str]) -> None:
        self._skipped = skipped
        self._partials: dict[int, _Partial] = {}  # by destination and source
        self.carried: set[int] = set()  # the ids of the whole messages so far

    def feed(self, time_ns: int, frame_id: int, data: bytes) -> Whole | None:
        pair = frame_id & 0xFFFF
        if frame_id >> 16 & 0xFF == J1939_CONNECTION:
            self._announce(time_ns, pair, data)
            return None
        partial = self._partials.get(pair)
        is_timely = partial is not None and len(data) > 1 and time_ns - partial.time_ns <= MAX_PAUSE_NS
        if not (partial and is_timely and 0 <= 7 * (data[0] - 1) <= len(partial.data)):
            self._drop(pair)
            self._skipped[BROKEN] += 1
            return None
        partial.data[7 * (data[0] - 1) :] = data[1:8]  # The receiver may ask for packets again.
        partial.frames, partial.time_ns = partial.frames + 1, time_ns
        if len(partial.data) < partial.length:
            return None
        del self._partials[pair]
        self.carried.add(partial.frame_id)
        return partial.frame_id, bytes(partial.data[: partial.length]), partial.frames

    def close(self) -> None:
        for pair in list(self._partials):
            self._drop(pair)

    def _announce(self, time_ns: int, pair: int, data: bytes) -> None:
        if len(data) < 8 or data[0] not in (16, 32):  # request to send, broadcast announcement
            self._skipped[CONTROL] += 1
            return
        self._drop(pair)
        pgn = int.from_bytes(data[5:8], "little") & 0x3FFFF
        address = pair & 0xFF if pgn >> 8 & 0xFF >= 240 else pair
        frame_id = EXTENDED_FLAG | 6 << 26 | pgn << 8 | address
        self._partials[pair] = _Partial(frame_id, int.from_bytes(data[1:3], "little"), time_ns)

    def _drop(self, pair: int) -> None:
        if partial := self._partials.pop(pair, None):
            self._skipped[BROKEN] += partial.frames
