"""Dynamic DAQ lists: which bytes of each tick's measurement block go to the client, in which packets."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from aecms.xcp.codes import MAX_DTO, MAX_ENTRIES, MAX_ENTRY_SIZE, MAX_LISTS, MAX_ODTS, Error, require
from aecms.xcp.memory_map import MEASUREMENTS_ADDRESS, MEASUREMENTS_SIZE

_SELECTED, _TIMESTAMP, _RUNNING = 0x01, 0x10, 0x40
_WHOLE_ELEMENT = 0xFF
_EMPTY = slice(0, 0)
_FREED, _LISTS, _ODTS, _ENTRIES = range(4)


def timestamp(time_s: float) -> bytes:
    """Microseconds, in 32 bits."""
    return struct.pack("<I", round(time_s * 1e6) & 0xFFFF_FFFF)


@dataclass
class DaqList:
    """An ODT is one packet, and its entries are parts of the measurement block."""

    odts: list[list[slice]] = field(default_factory=list)
    stamped: bool = False
    prescaler: int = 1
    selected: bool = False
    running: bool = False
    ticks: int = 0


class Daq:
    """The methods named after commands take those commands' fields."""

    def __init__(self) -> None:
        self.free_daq()

    @property
    def running(self) -> bool:
        return any(each.running for each in self.lists)

    def packets(self, block: bytes, time_s: float) -> Iterator[bytes]:
        for number, each in enumerate(self.lists):
            if not each.running:
                continue
            if each.ticks % each.prescaler == 0:
                for index, odt in enumerate(each.odts):
                    stamp = timestamp(time_s) if each.stamped and not index else b""
                    yield b"".join([bytes([index, number]), stamp, *(block[entry] for entry in odt)])
            each.ticks += 1

    def free_daq(self) -> None:
        self.lists: list[DaqList] = []
        self._stage = _FREED
        self._pointer: tuple[int, int, int] | None = None

    def alloc_daq(self, count: int) -> None:
        require(self._stage <= _LISTS, Error.SEQUENCE)
        require(len(self.lists) + count <= MAX_LISTS, Error.MEMORY_OVERFLOW)
        self.lists += [DaqList() for _ in range(count)]
        self._stage = _LISTS

    def alloc_odt(self, number: int, count: int) -> None:
        require(self._stage in (_LISTS, _ODTS), Error.SEQUENCE)
        odts = self._stopped(number).odts
        require(sum(len(each.odts) for each in self.lists) + count <= MAX_ODTS, Error.MEMORY_OVERFLOW)
        odts += [[] for _ in range(count)]
        self._stage = _ODTS

    def alloc_odt_entry(self, number: int, index: int, count: int) -> None:
        require(self._stage >= _ODTS, Error.SEQUENCE)
        odt = self._odt(number, index)
        require(sum(len(odt) for each in self.lists for odt in each.odts) + count <= MAX_ENTRIES, Error.MEMORY_OVERFLOW)
        odt += [_EMPTY] * count
        self._stage = _ENTRIES

    def clear_daq_list(self, number: int) -> None:
        self.lists[number] = DaqList([[_EMPTY] * len(odt) for odt in self._list(number).odts])

    def set_daq_ptr(self, number: int, index: int, entry: int) -> None:
        require(entry < len(self._odt(number, index)), Error.OUT_OF_RANGE)
        self._pointer = (number, index, entry)

    def write_daq(self, bit: int, size: int, extension: int, address: int) -> None:
        require(self._pointer, Error.SEQUENCE)
        assert self._pointer
        number, index, entry = self._pointer
        odt, offset = self._odt(number, index), address - MEASUREMENTS_ADDRESS
        require(entry < len(odt) and bit == _WHOLE_ELEMENT and size <= MAX_ENTRY_SIZE, Error.OUT_OF_RANGE)
        require(extension == 0 and 0 <= offset <= MEASUREMENTS_SIZE - size, Error.ACCESS_DENIED)
        odt[entry] = slice(offset, offset + size)
        self._pointer = (number, index, entry + 1)

    def set_daq_list_mode(self, mode: int, number: int, event: int, prescaler: int) -> None:
        chosen = self._stopped(number)
        require(not mode & ~_TIMESTAMP, Error.MODE_NOT_VALID)
        require(event == 0 and prescaler, Error.OUT_OF_RANGE)
        chosen.stamped, chosen.prescaler = bool(mode), prescaler

    def get_daq_list_mode(self, number: int) -> bytes:
        chosen = self._list(number)
        mode = _SELECTED * chosen.selected | _TIMESTAMP * chosen.stamped | _RUNNING * chosen.running
        return struct.pack("<B2xHBB", mode, 0, chosen.prescaler, 0)

    def start_stop_daq_list(self, mode: int, number: int) -> bytes:
        """Modes: stop, start, select."""
        chosen = self._list(number)
        require(mode <= 2, Error.MODE_NOT_VALID)
        require(mode == 0 or _is_sendable(chosen), Error.DAQ_CONFIG)
        if mode == 2:
            chosen.selected = True
        else:
            chosen.running, chosen.ticks = mode == 1, 0
        return b"\0"  # the first PID, which means nothing where packets name their list

    def start_stop_synch(self, mode: int) -> None:
        """Modes: stop all, start the selected, stop the selected."""
        require(mode <= 2, Error.MODE_NOT_VALID)
        require(mode != 1 or all(_is_sendable(each) for each in self.lists if each.selected), Error.DAQ_CONFIG)
        for each in self.lists:
            if each.selected or mode == 0:
                each.running, each.selected, each.ticks = mode == 1, False, 0

    def _list(self, number: int) -> DaqList:
        require(number < len(self.lists), Error.OUT_OF_RANGE)
        return self.lists[number]

    def _stopped(self, number: int) -> DaqList:
        require(not self._list(number).running, Error.DAQ_ACTIVE)
        return self.lists[number]

    def _odt(self, number: int, index: int) -> list[slice]:
        odts = self._stopped(number).odts
        require(index < len(odts), Error.OUT_OF_RANGE)
        return odts[index]


def _is_sendable(chosen: DaqList) -> bool:
    sizes = [sum(entry.stop - entry.start for entry in odt) for odt in chosen.odts]
    return any(sizes) and 2 + max(4 * chosen.stamped + sizes[0], *sizes) <= MAX_DTO
