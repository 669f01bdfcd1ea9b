"""The numbers of the protocol (ASAM MCD-1 XCP), and this server's limits."""

from enum import IntEnum

RESPONSE, ERROR, EVENT = b"\xff", b"\xfe", b"\xfd"
EV_STORE_CAL, EV_DAQ_OVERLOAD, EV_SESSION_TERMINATED = (EVENT + bytes([code]) for code in (3, 6, 7))

MAX_CTO = 250  # so that a full DOWNLOAD holds whole values
MAX_DTO = 1400
MAX_LISTS, MAX_ODTS, MAX_ENTRIES, MAX_ENTRY_SIZE = 16, 64, 1024, 248
REFERENCE_PAGE, WORKING_PAGE = 0, 1
EVENT_NAME = "tick"

# Each command's name, which is that of the server's method, and its fields. A "+" is the rest of the packet.
COMMANDS = {
    0xFF: ("connect", "B"),
    0xFE: ("disconnect", ""),
    0xFD: ("get_status", ""),
    0xFC: ("synch", ""),
    0xFB: ("get_comm_mode_info", ""),
    0xFA: ("get_id", "B"),
    0xF9: ("set_request", "B2x"),
    0xF6: ("set_mta", "2xBI"),
    0xF5: ("upload", "B"),
    0xF4: ("short_upload", "BxBI"),
    0xF3: ("build_checksum", "3xI"),
    0xF0: ("download", "B+"),
    0xED: ("short_download", "BxBI+"),
    0xEB: ("set_cal_page", "BBB"),
    0xEA: ("get_cal_page", "BB"),
    0xE9: ("get_pag_processor_info", ""),
    0xE8: ("get_segment_info", "BBBx"),
    0xE7: ("get_page_info", "xBB"),
    0xE6: ("set_segment_mode", "BB"),
    0xE5: ("get_segment_mode", "xB"),
    0xE4: ("copy_cal_page", "BBBB"),
    0xE3: ("clear_daq_list", "xH"),
    0xE2: ("set_daq_ptr", "xHBB"),
    0xE1: ("write_daq", "BBBI"),
    0xE0: ("set_daq_list_mode", "BHHBx"),
    0xDF: ("get_daq_list_mode", "xH"),
    0xDE: ("start_stop_daq_list", "BH"),
    0xDD: ("start_stop_synch", "B"),
    0xDC: ("get_daq_clock", ""),
    0xDA: ("get_daq_processor_info", ""),
    0xD9: ("get_daq_resolution_info", ""),
    0xD7: ("get_daq_event_info", "xH"),
    0xD6: ("free_daq", ""),
    0xD5: ("alloc_daq", "xH"),
    0xD4: ("alloc_odt", "xHB"),
    0xD3: ("alloc_odt_entry", "xHBB"),
}


class Error(IntEnum):
    CMD_SYNCH = 0x00
    CMD_BUSY = 0x10
    DAQ_ACTIVE = 0x11
    CMD_UNKNOWN = 0x20
    CMD_SYNTAX = 0x21
    OUT_OF_RANGE = 0x22
    WRITE_PROTECTED = 0x23
    ACCESS_DENIED = 0x24
    PAGE_NOT_VALID = 0x26
    MODE_NOT_VALID = 0x27
    SEGMENT_NOT_VALID = 0x28
    SEQUENCE = 0x29
    DAQ_CONFIG = 0x2A
    MEMORY_OVERFLOW = 0x30
    GENERIC = 0x31


class Refusal(Exception):
    """The client gets `error`. The protocol has no room for `reason`, which goes to the terminal."""

    def __init__(self, error: Error, reason: str = "") -> None:
        self.error, self.reason = error, reason


def require(condition: object, error: Error, reason: str = "") -> None:
    if not condition:
        raise Refusal(error, reason)


def event_cycle(rate_hz: float) -> tuple[int, int]:
    """The tick's period as a byte and a power of ten of nanoseconds: exact where it can be, and then coarse."""
    period_ns = 1e9 / rate_hz
    fitting = [(count, power) for power in range(10) if 0 < (count := round(period_ns / 10**power)) <= 0xFF]
    return min(fitting, key=lambda each: (abs(each[0] * 10 ** each[1] - round(period_ns)), abs(each[1] - 6)))
