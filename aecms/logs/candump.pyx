"""candump's log format, `(time) can0 123#1122`, and its screen format, `(time)  can0  123   [2]  11 22`."""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from aecms.bus.frame cimport BITRATE_SWITCH_FLAG, ERROR_FLAG, FD_FLAG, REMOTE_FLAG, Frame
from aecms.logs.cursor cimport (
    Cursor, as_bytes, digit_value, is_direction, is_word, left, next_cell, next_word, peek, read_time, set_id, take,
    take_bytes, take_hex_pairs, take_number, take_text, take_time,
)
from aecms.logs.lines cimport DAMAGED, FAILED, FRAME, NOTHING, OTHER_EVENT, LineParser, Verdict
from aecms.logs.record cimport Record, is_possible_time

import re

from aecms.files.stamps import clock_s

# What candump adds: its notes of lost frames, and the explanation below an error frame.
REMARK = re.compile(rb"DROPCOUNT|[a-z-]+(\{.*\})?\s*$")


@cython.final
cdef class CandumpParser(LineParser):
    cdef bint stamps_are_steps
    cdef int64_t now_ns

    def __init__(self, notes, stamps_are_steps):
        super().__init__(notes)
        self.stamps_are_steps = stamps_are_steps

    cdef Verdict parse_line(self, Cursor line, Record* record) except FAILED:
        if not take(&line, c"("):
            return NOTHING if peek(&line) == c"#" else self.remark(as_bytes(line))
        if not self.take_stamp(&line, record):
            return DAMAGED
        cdef Cursor channel = next_word(&line), word = next_word(&line)
        if is_direction(word):  # -x adds the direction and two flags
            next_word(&line)
            next_word(&line)
            word = next_word(&line)
        if not take_id(&word, &record.frame):
            return DAMAGED
        self.proves_length = not take(&word, c"#")
        cdef Verdict verdict
        if self.proves_length:
            verdict = DAMAGED if left(&word) else spaced_data(line, &record.frame)
        else:
            verdict = packed_data(word, &record.frame)
            word = next_word(&line)
            self.proves_length = left(&word) > 0
            if left(&word) and not (is_word(word, "r") or is_word(word, "t") or is_direction(word)):
                return DAMAGED
        return self.frame_on(channel, record) if verdict == FRAME else verdict

    cdef Verdict remark(self, bytes line) except FAILED:
        if not REMARK.match(line):
            return DAMAGED
        if line.startswith(b"DROPCOUNT") and not self.notes.warnings:
            self.notes.warnings.append(f"candump lost frames while it recorded, first before line {self.lines}.")
        return OTHER_EVENT

    cdef inline bint take_stamp(self, Cursor* line, Record* record) except -1:
        cdef const uint8_t* start = line.at
        if not (take_time(line, 1_000_000_000, &record.time_ns) and take(line, c")")):
            line.at = start
            if not read_odd_stamp(next_cell(line, c")"), record):
                return False
        if self.stamps_are_steps:
            if not is_possible_time(self.now_ns + record.time_ns):
                return False
            self.now_ns += record.time_ns
            record.time_ns = self.now_ns
        return True


cdef bint read_odd_stamp(Cursor stamp, Record* record) except -1:
    """One with spaces around it, or the date that -tA writes."""
    if read_time(stamp, 1_000_000_000, &record.time_ns):
        return True
    seconds = clock_s(as_bytes(stamp).decode("latin-1"))
    if seconds is None or not is_possible_time(seconds * 1e9):
        return False
    record.time_ns = round(seconds * 1e6) * 1000
    return True


cdef bint take_id(Cursor* word, Frame* frame) noexcept:
    """Three digits are an 11-bit id and eight a 29-bit one, in which bit 29 marks an error frame."""
    cdef Py_ssize_t length = left(word)
    cdef int64_t value = take_number(word, 16)
    if value < 0:
        return False
    frame.id = <uint32_t>value & (ERROR_FLAG | REMOTE_FLAG)
    return set_id(frame, value & 0x1FFFFFFF, length - left(word) > 4)


cdef Verdict packed_data(Cursor text, Frame* frame) noexcept:
    cdef int high, count, most = 8
    if take_text(&text, "r"):
        frame.id |= REMOTE_FLAG
        return FRAME if left(&text) <= 3 else DAMAGED
    if take(&text, c"#"):
        high = digit_value(peek(&text))
        if high > 15:
            return DAMAGED
        take(&text, peek(&text))
        frame.flags, most = FD_FLAG | (high & BITRATE_SWITCH_FLAG), 64
    while left(&text):
        if take(&text, c":"):
            return OTHER_EVENT  # CAN XL
        if take(&text, c"_"):  # a length code above 8, on 8 bytes
            return FRAME if frame.length == 8 and left(&text) == 1 else DAMAGED
        count = take_hex_pairs(&text, &frame.data[0] + frame.length, most - frame.length)
        if not count:
            return DAMAGED
        frame.length += count
        take(&text, c".")
    return FRAME


cdef Verdict spaced_data(Cursor text, Frame* frame) noexcept:
    cdef Cursor word = next_word(&text), rest = text
    if left(&word) == 4:  # CAN FD has two digits
        frame.flags = FD_FLAG
    cdef bint is_code = take(&word, c"{")
    if not (is_code or take(&word, c"[")):
        return DAMAGED
    cdef int64_t length = min(8, take_number(&word, 16)) if is_code else take_number(&word, 10)
    if not take(&word, c"}" if is_code else c"]"):
        return DAMAGED
    if is_word(next_word(&rest), "remote"):
        frame.id |= REMOTE_FLAG
        return FRAME
    if not take_bytes(&text, frame, length, 16):
        return DAMAGED
    word = next_word(&text)
    return FRAME if peek(&word) in (-1, c"'") or is_word(word, "errorframe") else DAMAGED
