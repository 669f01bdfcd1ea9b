"""From a message in use, with its mapped signals and its entry, to a row of the codec's `messages` and its pages."""

from dataclasses import dataclass, field
from typing import Any

from cantools.database.can import Message, Signal

from aecms.bus import j1939
from aecms.bus.dbc import bytes_needed, defect, multiplexers, switches_bitrate
from aecms.bus.multiframe import reply_start
from aecms.bus.packed import BITRATE_SWITCH_FLAG, EXTENDED_FLAG, FD_FLAG
from aecms.bus.signalmap.buses import DescribedBus
from aecms.bus.signalmap.e2e_header import Header, header_of
from aecms.bus.signalmap.protection import checksum_row, counter_row
from aecms.bus.signalmap.raw import bit_positions, physical_choice, with_bits
from aecms.bus.signalmap.schema import NO_MESSAGE_ENTRY, MessageEntry
from aecms.errors import InputError
from aecms.files.toml import Document
from aecms.files.validation import Keys

_FRAME_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)


@dataclass(eq=False)
class Use:
    """A message that the map uses. `keys` lead to the first entry that does."""

    bus: DescribedBus
    message: Message
    source_address: int | None
    ours: bool
    keys: Keys
    entry: MessageEntry = field(default_factory=lambda: NO_MESSAGE_ENTRY)
    signals: list[Signal] = field(default_factory=list)
    fields: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def period_s(self) -> float | None:
        return self.entry.period_s or (self.message.cycle_time or 0) / 1000 or None

    @property
    def is_j1939(self) -> bool:
        has_address = self.source_address is not None or self.entry.destination_address is not None
        return j1939.is_j1939(self.message) or has_address

    @property
    def frame_id(self) -> int:
        """Where the map gives no address, the bus's own stands in at our end, and the DBC's at the other."""
        number, source, receiver = self.message.frame_id, self.source_address, self.entry.destination_address
        if self.is_j1939:
            number = j1939.addressed(number, *((self.bus.address, None) if self.ours else (None, self.bus.address)))
        return j1939.addressed(number, source, receiver) | (EXTENDED_FLAG if self.message.is_extended_frame else 0)

    @property
    def id_mask(self) -> int:
        """J1939 matches at any priority. What we receive may come from any sender, unless the map names one."""
        if not self.is_j1939:
            return 0xFFFFFFFF
        any_source = not self.ours and self.source_address is None
        any_receiver = not self.ours and j1939.destination(self.frame_id) == j1939.NULL
        return 0xFFFFFFFF ^ (
            j1939.PRIORITY_BITS | j1939.SOURCE_BITS * any_source | j1939.DESTINATION_BITS * any_receiver
        )

    def signal(self, name: str) -> Signal:
        return self.bus.database.signal(f"{self.message.name}.{name.removeprefix(f'{self.message.name}.')}")[1]


def message_row(document: Document, use: Use, for_logs: bool = False) -> tuple[dict[str, Any], list[str]]:
    """The row, without its place in the other tables, and its pages in hex."""
    message, entry, keys = use.message, use.entry, ("messages", use.message.name)
    if message.length > 64 and not for_logs:
        raise InputError(
            f"{document.place(*use.keys)}: {message.name} has {message.length} bytes, more than one frame."
        )
    with document.blamed(*keys, "counter"):
        counter = use.signal(entry.counter.signal) if entry.counter else None
        row = counter_row(entry.counter, counter, entry.checksum)
    with document.blamed(*keys, "checksum"):
        checksum = use.signal(entry.checksum.signal) if entry.checksum else None
        row["checksum"] = checksum_row(entry.checksum, checksum, message, counter is not None)
    with document.blamed(*keys, "constants"):
        constants = {
            use.signal(name): physical_choice(use.signal(name), each) for name, each in entry.constants.items()
        }
    protective = [each for each in (counter, checksum) if each]
    read = [*use.signals, *protective, *(each for signal in use.signals for each, _ in multiplexers(message, signal))]
    with document.blamed(*keys, "checksum"):
        header = header_of(entry.checksum, message, checksum, counter, read, constants)
    row["checksum"] |= header.row
    use.warnings += [f"{document.place(*keys, 'checksum')}: {each}" for each in header.warnings if not use.ours]
    with document.blamed(*(keys if entry.model_fields_set else use.keys)):
        _refuse_overlaps([*(use.signals if use.ours else dict.fromkeys(use.signals)), *protective, *constants], message)
        pages = [_page(use, selection, constants, protective, header) for selection in _selections(use, constants)]

    length = next((each for each in _FRAME_LENGTHS if each >= message.length), message.length)
    return row | {
        "name": message.name,
        "id": use.frame_id,
        "id_mask": use.id_mask,
        "length": length,
        "needed_length": message.length if checksum else max(map(bytes_needed, read), default=0),
        "flags": FD_FLAG | BITRATE_SWITCH_FLAG * switches_bitrate(message) if message.is_fd or length > 8 else 0,
        "ours": use.ours,
        "isotp": reply_start(message) if for_logs else None,
    }, [page.to_bytes(max(64, length), "little")[:length].hex() for page in pages]


def _exclusive(message: Message, first: Signal, second: Signal) -> bool:
    """Whether a multiplexer keeps two signals from being in the same frame."""
    others = dict(multiplexers(message, second))
    return any(each in others and not set(values) & set(others[each]) for each, values in multiplexers(message, first))


def _refuse_overlaps(signals: list[Signal], message: Message) -> None:
    for index, first in enumerate(signals):
        for second in signals[:index]:
            if first is second:
                raise InputError(f"{message.name}.{first.name} is given twice. Keep one.")
            if set(bit_positions(first)) & set(bit_positions(second)) and not _exclusive(message, first, second):
                raise InputError(f"{first.name} and {second.name} share bits of {message.name}. Mend the DBC.")


def _selections(use: Use, constants: dict[Signal, int]) -> list[dict[Signal, int]]:
    """The multiplexer values of each page to send: as few as show every mapped signal."""
    selections: list[dict[Signal, int]] = []
    for signal in use.signals:
        chain = multiplexers(use.message, signal)
        for selector, values in chain:
            if constants.get(selector, values[0]) not in values:
                raise InputError(f"{signal.name} is not sent when {selector.name} is {constants[selector]}.")
        if chain and not any(all(page.get(each) in values for each, values in chain) for page in selections):
            selections.append({each: constants.get(each, values[0]) for each, values in chain})
    return selections or [{}]


def _page(
    use: Use, selection: dict[Signal, int], constants: dict[Signal, int], protective: list[Signal], header: Header
) -> int:
    """The bytes to start a frame from. What the vehicle sends and we do not read, the emulator may leave at zero."""
    message, fill = use.message, use.entry.fill
    page = (1 << 512) - 1 if fill == "ones" or use.is_j1939 else 0
    fixed = constants | selection
    decided = [*use.signals, *protective, *fixed]
    in_header = {position for signal in header.values for position in bit_positions(signal)}
    undecided = []
    for signal in message.signals:
        if signal in decided or defect(message, signal) or in_header.issuperset(bit_positions(signal)):
            continue
        if all(fixed.get(each, 0) in values for each, values in multiplexers(message, signal)):
            undecided.append(signal)
    if use.ours and undecided and fill is None:
        names = ", ".join(each.name for each in undecided)
        raise InputError(
            f"{message.name} is sent, but nothing decides {names}. A zero may mean anything, so under "
            f"[messages.{message.name}] give constants = {{ {undecided[0].name} = … }}, or a `fill` for all the rest."
        )
    for signal in undecided if isinstance(fill, float) else []:
        page = with_bits(page, signal, physical_choice(signal, fill or 0))
    for signal, raw in (fixed | header.values).items():
        page = with_bits(page, signal, raw)
    return page
