"""What SAE J1939 makes of a 29-bit id (J1939-21), and which raw values it keeps from use (J1939-71)."""

import re

from cantools.database.can import Message, Signal

GLOBAL = 0xFF
NULL = 0xFE  # No node has it, so DBCs write it for "any".
PRIORITY_BITS, DESTINATION_BITS, SOURCE_BITS = 0x1C000000, 0xFF00, 0xFF

_NO_STATE = re.compile(
    r"(?i)err|fault|fail|invalid|avail|reserv|care|no ?action|unde|unknown|used|install|support|^\W*s?n\W?a\W*$"
)


def is_j1939(message: Message) -> bool:
    """By the DBC's word alone."""
    return message.protocol == "j1939" and message.is_extended_frame


def has_destination(frame_id: int) -> bool:
    """Below PDU format 240 (PDU1), the next byte is an address. From there on it is part of the PGN."""
    return frame_id >> 16 & 0xFF < 240


def destination(frame_id: int) -> int:
    return frame_id >> 8 & 0xFF if has_destination(frame_id) else GLOBAL


def pgn_mask(frame_id: int) -> int:
    return 0x03FF0000 if has_destination(frame_id) else 0x03FFFF00


def addressed(frame_id: int, source: int | None, receiver: int | None) -> int:
    """With those addresses that are given, and that the id has room for."""
    if receiver is not None and has_destination(frame_id):
        frame_id = frame_id & ~DESTINATION_BITS | receiver << 8
    return frame_id if source is None else frame_id & ~SOURCE_BITS | source


def is_meant_for(frame_id: int, message_id: int) -> bool:
    """Whether a frame of the message's PGN goes where the message does."""
    return destination(frame_id) in (GLOBAL, destination(message_id)) or destination(message_id) == NULL


def highest_value(length: int) -> int:
    """Of a parameter with so many bits. Above it lie "error", "not available" and what is reserved."""
    if length >= 12:
        return (0xFB << length - 8) - 1
    return (1 << length) - 1 - (5 if length >= 8 else 2 if length > 1 else 0)


def named_states(signal: Signal) -> list[int]:
    """The raw values of a short signal that its DBC gives a meaning, as a command with four states has."""
    named = signal.choices.items() if signal.choices and signal.length < 8 else ()
    return [raw for raw, text in named if not _NO_STATE.search(str(text))]


def reserved_values(length: int, in_use: list[int]) -> tuple[int, list[int]]:
    """The highest raw value that means something, and those below it that do not."""
    usual = highest_value(length)
    highest = max([usual, *(each for each in in_use if length < 8 and each < 1 << length)])
    return highest, [each for each in range(usual + 1, highest) if each not in in_use]
