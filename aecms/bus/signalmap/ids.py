"""Whether a map's messages can be told apart, from each other and from the rest of their buses, and find their way."""

from collections.abc import Iterator

from cantools.database.can import Message

from aecms.bus import j1939
from aecms.bus.dbc import signal_layout
from aecms.bus.packed import EXTENDED_FLAG, ID_MASK
from aecms.bus.signalmap.buses import DescribedBus
from aecms.bus.signalmap.messages import Use
from aecms.errors import InputError
from aecms.files.toml import Document


def refuse_shared_ids(document: Document, uses: list[Use]) -> None:
    for index, use in enumerate(uses):
        for other in uses[:index]:
            mask = 0xFFFFFFFF if use.ours and other.ours else use.id_mask & other.id_mask
            clash = (use.frame_id ^ other.frame_id) & mask == 0
            clash |= use.ours != other.ours and (_takes(use, other.frame_id) or _takes(other, use.frame_id))
            if clash and use.bus is other.bus and (use.ours or other.ours or use.message is not other.message):
                raise InputError(
                    f"{document.place(*use.keys)}: {use.message.name} and {other.message.name} cannot be told "
                    f"apart on the bus {use.bus.bus.name}: both match the id {use.frame_id & ID_MASK:#x}. "
                    "Put them on different buses, or give each its source_address."
                )


def clashes(uses: list[Use]) -> Iterator[str]:
    """With the messages that the map does not use."""
    for use in uses:
        database = use.bus.database
        for other in _neighbours(use, uses):
            other_id = other.frame_id | EXTENDED_FLAG * other.is_extended_frame
            if _takes(use, other_id) and not _is_alike(use, other):
                harm = "would be sent to its receivers" if use.ours else "would be read from the other's frames"
                by_address = use.is_j1939 and other_id & j1939.SOURCE_BITS != use.frame_id & j1939.SOURCE_BITS
                mend = "Give it its source_address." if by_address else "Give one part another id, or another bus."
                yield (
                    f"{use.message.name} ({database.place(use.message)}) and {other.name} ({database.place(other)}) "
                    f"both match the id {other_id & ID_MASK:#x} on the bus {use.bus.bus.name}, so {use.message.name} "
                    f"{harm}. {mend} If nothing sends {other.name}, take it out of its DBC."
                )


def _neighbours(use: Use, uses: list[Use]) -> Iterator[Message]:
    """Where buses share their DBCs, a message, or a whole file, that is used on another bus is not on this one."""
    here = {each.message for each in uses if each.bus is use.bus}
    elsewhere = {each.message for each in uses} - here
    for file in use.bus.database.files:
        messages = [message for message, _ in file.messages]
        if not here.isdisjoint(messages) or elsewhere.isdisjoint(messages):
            yield from (each for each in messages if each not in here and each not in elsewhere)


def _takes(use: Use, frame_id: int) -> bool:
    """As `id_matches` in frame.pxd."""
    is_global = use.is_j1939 and j1939.has_destination(frame_id) and j1939.destination(frame_id) == j1939.GLOBAL
    return (frame_id ^ use.frame_id) & use.id_mask & ~(j1939.DESTINATION_BITS * is_global) == 0


def _is_alike(use: Use, other: Message) -> bool:
    """Two suppliers' DBCs both describe a message that one sends and the other receives."""
    theirs = list(map(signal_layout, other.signals))
    return all(signal_layout(each) in theirs for each in use.signals or use.message.signals)


def address_warnings(document: Document, uses: list[Use], buses: list[DescribedBus]) -> Iterator[str]:
    for use in (each for each in uses if each.is_j1939):
        place, name, bus = document.place(*use.keys), use.message.name, use.bus.bus.name
        is_null = j1939.destination(use.frame_id) == j1939.NULL
        if is_null and use.ours:
            yield (
                f"{place}: {name} goes to J1939's null address, 0xFE, where no node takes it. "
                f"Give destination_address under [messages.{name}]."
            )
        elif is_null and use.entry.destination_address is None:
            yield (
                f"{place}: {name} is read whichever node it is for. Give our own `address` under [buses.{bus}], "
                f"or destination_address under [messages.{name}]."
            )
        if use.ours and use.frame_id & j1939.SOURCE_BITS >= j1939.NULL:
            yield (
                f"{place}: {name} is sent from {use.frame_id & j1939.SOURCE_BITS:#04x}, which is no node's address. "
                f"Give our own `address` under [buses.{bus}]."
            )
    for each in buses:
        if each.address is not None and not any(use.bus is each and use.is_j1939 for use in uses):
            yield (
                f"{document.place('buses', each.bus.name, 'address')}: no message on this bus is J1939, so `address` "
                "does nothing. Where the DBC does not mark one, give it source_address or destination_address."
            )
