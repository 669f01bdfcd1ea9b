"""The protocol layer: a command packet in, packets out. It knows no socket."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from aecms.runtime.xcp.daq import Daq, timestamp
from aecms.runtime.xcp.pages import Pages
from aecms.runtime.xcp.probe import readings
from aecms.version import VERSION
from aecms.xcp import codes
from aecms.xcp.codes import COMMANDS, MAX_CTO, REFERENCE_PAGE, WORKING_PAGE, Error, Refusal, require
from aecms.xcp.memory_map import (
    CELL,
    IDENTIFIER_ADDRESS,
    MEASUREMENTS_ADDRESS,
    MEASUREMENTS_SIZE,
    PARAMETERS_ADDRESS,
    measurement_block,
)

CONNECT = 0xFF
_TEXT_ADDRESS = 0x3000_0000  # where GET_ID and its like leave their answer for UPLOAD
_FOR_ECU, _FOR_XCP, _ALL_SEGMENTS = 0x01, 0x02, 0x80
_CRC_32 = 9


class Protocol:
    """A command that is refused changes nothing. `a2l` gives the file that describes this server."""

    def __init__(self, pages: Pages, a2l: Callable[[], str], tell: Callable[[str], None]) -> None:
        self.pages, self.daq, self._a2l, self._tell = pages, Daq(), a2l, tell
        self.connected = False
        self._measured = struct.pack("<d", math.nan) * (MEASUREMENTS_SIZE // CELL)
        self._time_s, self._mta, self._text, self._frozen, self._told = 0.0, 0, b"", False, ""
        self._events: list[bytes] = []

    def answer(self, packet: bytes) -> list[bytes]:
        """The response, and any events that follow it."""
        self._events = []
        try:
            response = codes.RESPONSE + (self._carry_out(packet) or b"")
        except Refusal as refusal:
            if refusal.reason and refusal.reason != self._told:
                self._told = refusal.reason
                self._tell(f"XCP: refused: {refusal.reason}")
            return [codes.ERROR + bytes([refusal.error])]
        return [response, *self._events]

    def sampled(self, states: bytes) -> Iterator[bytes]:
        """The DAQ packets of the ticks that left these states."""
        for slots, inner in readings(states):
            self._measured, self._time_s = measurement_block(slots, inner), inner["time_s"]
            yield from self.daq.packets(self._measured, self._time_s)

    def _carry_out(self, packet: bytes) -> bytes | None:
        require(0 < len(packet) <= MAX_CTO, Error.CMD_SYNTAX)
        require(packet[0] in COMMANDS, Error.CMD_UNKNOWN)
        name, form = COMMANDS[packet[0]]
        head = struct.Struct(f"<x{form.removesuffix('+')}")
        require(len(packet) >= head.size, Error.CMD_SYNTAX)
        fields: list[Any] = [*head.unpack_from(packet), *([packet[head.size :]] if form.endswith("+") else [])]
        method: Callable[..., bytes | None] = getattr(self.daq if hasattr(self.daq, name) else self, name)
        return method(*fields)

    # The session.

    def connect(self, mode: int) -> bytes:
        require(mode <= 1, Error.OUT_OF_RANGE)
        self.connected = True
        # Calibration and DAQ; little-endian bytes, and GET_COMM_MODE_INFO; version 1 of both layers.
        return struct.pack("<BBBHBB", 0x05, 0x80, MAX_CTO, codes.MAX_DTO, 1, 1)

    def disconnect(self) -> None:
        self.connected = False
        self.daq.start_stop_synch(0)

    def get_status(self) -> bytes:
        return struct.pack("<B4x", 0x40 * self.daq.running)

    def synch(self) -> None:
        raise Refusal(Error.CMD_SYNCH)

    def get_comm_mode_info(self) -> bytes:
        return struct.pack("<6xB", 0x10)  # no block mode and no interleaving

    def get_id(self, kind: int) -> bytes:
        """Kinds: a text, the A2L's name without and with its suffix, the A2L itself (4), and its EPK (5)."""
        texts = {0: f"aecms {VERSION}", 1: "aecms", 2: "aecms.a2l", 5: self.pages.memory_map.identifier}
        return struct.pack("<3xI", self._leave_text(self._a2l() if kind == 4 else texts.get(kind, "")))

    def set_request(self, mode: int) -> None:
        require(mode == 0x01, Error.OUT_OF_RANGE)  # STORE_CAL_REQ
        self.pages.store()
        self._events.append(codes.EV_STORE_CAL)

    # Reading and writing.

    def set_mta(self, extension: int, address: int) -> None:
        require(extension == 0, Error.OUT_OF_RANGE)
        self._mta = address

    def upload(self, size: int) -> bytes:
        return self.short_upload(size, 0, self._mta)

    def short_upload(self, size: int, extension: int, address: int) -> bytes:
        require(0 < size < MAX_CTO and extension == 0, Error.OUT_OF_RANGE)
        return self._read(address, size)

    def build_checksum(self, size: int) -> bytes:
        require(size, Error.OUT_OF_RANGE)
        return struct.pack("<B2xI", _CRC_32, zlib.crc32(self._read(self._mta, size)))

    def download(self, size: int, data: bytes) -> None:
        self.short_download(size, 0, self._mta, data)

    def short_download(self, size: int, extension: int, address: int, data: bytes) -> None:
        require(0 < size <= len(data) and extension == 0, Error.OUT_OF_RANGE)
        require(0 <= address - PARAMETERS_ADDRESS <= len(self.pages.working) - size, Error.ACCESS_DENIED)
        self.pages.write(address - PARAMETERS_ADDRESS, data[:size])
        self._mta = address + size

    def _read(self, address: int, size: int) -> bytes:
        for start, block in (
            (IDENTIFIER_ADDRESS, self.pages.memory_map.identifier.encode()),
            (PARAMETERS_ADDRESS, self.pages.shown),
            (MEASUREMENTS_ADDRESS, self._measured),
            (_TEXT_ADDRESS, self._text),
        ):
            if 0 <= address - start <= len(block) - size:
                self._mta = address + size
                return block[address - start : address - start + size]
        raise Refusal(Error.ACCESS_DENIED)

    def _leave_text(self, text: str) -> int:
        self._text, self._mta = text.encode(), _TEXT_ADDRESS
        return len(self._text)

    # The one segment, and its two pages.

    def set_cal_page(self, mode: int, segment: int, page: int) -> None:
        require(
            mode & (_FOR_ECU | _FOR_XCP) and not mode & ~(_FOR_ECU | _FOR_XCP | _ALL_SEGMENTS), Error.MODE_NOT_VALID
        )
        _check_page(0 if mode & _ALL_SEGMENTS else segment, page)
        if mode & _FOR_ECU:
            self.pages.switch_ecu(page)
        if mode & _FOR_XCP:
            self.pages.xcp_page = page

    def get_cal_page(self, mode: int, segment: int) -> bytes:
        require(mode in (_FOR_ECU, _FOR_XCP), Error.MODE_NOT_VALID)
        _check_page(segment)
        return struct.pack("<2xB", self.pages.ecu_page if mode == _FOR_ECU else self.pages.xcp_page)

    def get_pag_processor_info(self) -> bytes:
        return bytes([1, 0x01])  # FREEZE is supported

    def get_segment_info(self, mode: int, segment: int, item: int) -> bytes:
        """Modes: the address or the length; the number of pages."""
        _check_page(segment)
        require(mode == 1 or (mode == 0 and item <= 1), Error.OUT_OF_RANGE)
        if mode == 1:
            return struct.pack("<B4x", 2)
        return struct.pack("<3xI", len(self.pages.working) if item else PARAMETERS_ADDRESS)

    def get_page_info(self, segment: int, page: int) -> bytes:
        _check_page(segment, page)
        return bytes([0x3F if page == WORKING_PAGE and self.pages.options.writable else 0x0F, 0])

    def set_segment_mode(self, mode: int, segment: int) -> None:
        """Tools freeze a segment before they ask to store it. With only one, it is stored either way."""
        _check_page(segment)
        require(mode <= 1, Error.MODE_NOT_VALID)
        self._frozen = bool(mode)

    def get_segment_mode(self, segment: int) -> bytes:
        _check_page(segment)
        return bytes([0, self._frozen])

    def copy_cal_page(self, from_segment: int, from_page: int, to_segment: int, to_page: int) -> None:
        _check_page(from_segment, from_page)
        _check_page(to_segment, to_page)
        require(to_page == WORKING_PAGE, Error.WRITE_PROTECTED)
        if from_page == REFERENCE_PAGE:
            self.pages.reset_working()

    # What a client asks before it builds its DAQ lists.

    def get_daq_clock(self) -> bytes:
        return bytes(3) + timestamp(self._time_s)

    def get_daq_processor_info(self) -> bytes:
        # Dynamic lists, prescalers, time stamps and overload events; one event; packets start with ODT and list.
        return struct.pack("<BHHBB", 0x93, codes.MAX_LISTS, 1, 0, 0x40)

    def get_daq_resolution_info(self) -> bytes:
        return struct.pack("<BBBBBH", 1, codes.MAX_ENTRY_SIZE, 1, 0, 0x34, 1)  # time stamps: four bytes of 1 µs

    def get_daq_event_info(self, event: int) -> bytes:
        require(event == 0, Error.OUT_OF_RANGE)
        cycle, unit = codes.event_cycle(self.pages.booted.values.ecu.rate_hz)
        # DAQ only, and all lists hold the same tick.
        return bytes([0x84, codes.MAX_LISTS, self._leave_text(codes.EVENT_NAME), cycle, unit, 0])


def _check_page(segment: int, page: int = REFERENCE_PAGE) -> None:
    require(segment == 0, Error.SEGMENT_NOT_VALID)
    require(page in (REFERENCE_PAGE, WORKING_PAGE), Error.PAGE_NOT_VALID)
