"""The bytes that a checksum covers, and the fields of an AUTOSAR header that are sent beside the CRC and the counter.

A CRC is as good over another message's data id as over our own, so a receiver must compare those fields itself.
"""

from dataclasses import dataclass, field
from typing import Any

from cantools.database.can import Message, Signal

from aecms.bus.dbc import bits_of, bytes_needed
from aecms.bus.signalmap.fields import NO_BITS
from aecms.bus.signalmap.raw import bit_positions, with_bits
from aecms.bus.signalmap.schema import ChecksumEntry
from aecms.errors import InputError

# For the length, the counter and the data id: the first byte, counted from the CRC's, and the number of bytes.
_PLACES = {
    "autosar-p04": ((-8, 2), (-6, 2), (-4, 4)),
    "autosar-p06": ((2, 2), (4, 1), None),
    "autosar-p07": ((8, 4), (12, 4), (16, 4)),
}


@dataclass
class Header:
    """`row` has fields of the `Checksum` struct, and `values` what a sender writes."""

    row: dict[str, Any]
    values: dict[Signal, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def header_of(
    entry: ChecksumEntry | None,
    message: Message,
    crc: Signal | None,
    counter: Signal | None,
    read: list[Signal],
    constants: dict[Signal, int],
) -> Header:
    """`read` are the signals in use. A header that is not laid out as its profile says is left alone."""
    kind = entry.kind.lower() if entry else ""
    header = Header(
        {"covered": message.length, "or_padding": not kind.startswith("autosar"), "sent_id": 0}
        | {"has_length": False, "length_bits": NO_BITS, "has_sent_id": False, "sent_id_bits": NO_BITS}
    )
    if entry is None or crc is None:
        return header
    if entry.data_id_mode == "nibble":
        _add_nibble(header, entry, message, crc, read, constants)
    if kind not in _PLACES:
        return header
    length, count, data_id = (
        each and Signal("header", 8 * (crc.start // 8 + each[0]) + 7, 8 * each[1], "big_endian")
        for each in _PLACES[kind]
    )
    assert length and count
    places = [each for each in (length, data_id) if each]
    has_room = all(_is_free(each, message, read) for each in places)
    given_id = _constant(data_id, constants) if data_id and has_room else None
    if data_id and entry.data_id is not None:
        if not has_room:
            raise InputError(f"{message.name} has no room for the length and the data id where {kind} puts them.")
        if given_id not in (None, entry.data_id):
            raise InputError(f"data_id is {entry.data_id:#x}, but `constants` puts {given_id:#x} in its place.")
        given_id = entry.data_id
    if data_id and given_id is not None:
        _add_id(header, data_id, given_id)
    elif data_id:
        header.warnings.append(f"{message.name} has no data_id, so another message's frame would pass. Add it.")
    if has_room and (given_id is not None or (counter and set(bit_positions(counter)) <= set(bit_positions(count)))):
        shortest, given = max(map(bytes_needed, [*places, *read])), _constant(length, constants)
        if given is None or shortest <= given <= message.length:
            header.row |= {"covered": shortest, "has_length": True, "length_bits": bits_of(length)}
            header.values[length] = given or message.length
    return header


def _add_nibble(
    header: Header,
    entry: ChecksumEntry,
    message: Message,
    crc: Signal,
    read: list[Signal],
    constants: dict[Signal, int],
) -> None:
    """It lies above the counter, in the byte after the CRC. Only profile 1 may have it elsewhere."""
    nibble, usual = (entry.data_id or 0) >> 8 & 0xF, Signal("header", 8 * (crc.start // 8) + 12, 4)
    if _is_free(usual, message, read) and (
        entry.kind.lower() == "autosar-p11" or _constant(usual, constants) == nibble
    ):
        _add_id(header, usual, nibble)
    elif named := [each for each, raw in constants.items() if each.length == 4 and raw == nibble]:
        _add_id(header, named[0], nibble)
    else:
        header.warnings.append(f"the data id's nibble in {message.name} is not checked. Give it under `constants`.")


def _add_id(header: Header, place: Signal, value: int) -> None:
    header.row |= {"has_sent_id": True, "sent_id_bits": bits_of(place), "sent_id": value}
    header.values[place] = value


def _is_free(place: Signal, message: Message, read: list[Signal]) -> bool:
    taken = {position for each in read for position in bit_positions(each)}
    return place.start >= 0 and bytes_needed(place) <= message.length and taken.isdisjoint(bit_positions(place))


def _constant(place: Signal, constants: dict[Signal, int]) -> int | None:
    """What the constants put there, if they fill it, however the DBC divides it."""
    frame, filled = 0, set[int]()
    for signal, raw in constants.items():
        frame, filled = with_bits(frame, signal, raw), filled | set(bit_positions(signal))
    if not filled.issuperset(bit_positions(place)):
        return None
    return sum((frame >> position & 1) << index for index, position in enumerate(bit_positions(place)))
