"""Vector's ASC format."""

from libc.stdint cimport int64_t

from aecms.bus.frame cimport BITRATE_SWITCH_FLAG, ERROR_FLAG, FD_FLAG, REMOTE_FLAG, Frame
from aecms.logs.cursor cimport (
    Cursor, as_bytes, digit_value, fd_length, is_direction, is_word, left, next_word, number, peek, read_time, set_id,
    take_bytes, take_number, take_text,
)
from aecms.logs.lines cimport DAMAGED, FAILED, FRAME, NOTHING, OTHER_EVENT, LineParser, Verdict
from aecms.logs.record cimport Record, is_possible_time

import re

from aecms.logs.dates import asc_date_s

HEADER = re.compile(r"//|;|date\b|base\b|timestamps\b|(no )?internal events|(begin|end)\s*trigger", re.IGNORECASE)


cdef class AscParser(LineParser):
    cdef int base
    cdef bint stamps_are_steps
    cdef int64_t now_ns

    def __init__(self, notes):
        super().__init__(notes)
        self.base = 16

    cdef Verdict parse_line(self, Cursor line, Record* record) except FAILED:
        cdef Cursor rest = line
        if not read_time(next_word(&rest), 1_000_000_000, &record.time_ns):
            return self.header(as_bytes(line).decode("latin-1"))
        if self.stamps_are_steps:  # from the line before, whatever event it held
            if not is_possible_time(self.now_ns + record.time_ns):
                return DAMAGED
            self.now_ns += record.time_ns
            record.time_ns = self.now_ns
        cdef Cursor channel = next_word(&rest)
        cdef Verdict verdict
        if is_word(channel, "canfd"):
            channel = next_word(&rest)
            verdict = self.fd_frame(rest, &record.frame) if number(channel, 10) >= 0 else DAMAGED
        elif number(channel, 10) >= 0:
            verdict = self.classic_frame(rest, &record.frame)
        else:
            return OTHER_EVENT if left(&channel) and digit_value(peek(&channel)) > 9 else DAMAGED
        self.proves_length = self.base == 16  # A decimal byte may have lost a digit.
        return self.frame_on(channel, record) if verdict == FRAME else verdict

    cdef Verdict header(self, str line) except FAILED:
        if not HEADER.match(line):
            return DAMAGED
        words = line.lower().split()
        if words[0] in ("base", "timestamps"):
            self.base = 10 if "dec" in words else 16 if "hex" in words else self.base
            self.stamps_are_steps = "relative" in words
        elif words[0] in ("date", "begin") and not self.buses:
            self.notes.epoch_s = asc_date_s(line) or self.notes.epoch_s
        return NOTHING

    cdef Verdict classic_frame(self, Cursor text, Frame* frame) noexcept:
        """After the channel: id, direction, d or r, length, data, and perhaps `ID = 256`."""
        cdef Cursor name = next_word(&text), direction = next_word(&text), kind = next_word(&text)
        if is_word(name, "errorframe"):
            frame.id = ERROR_FLAG
            return FRAME
        if not is_direction(direction):
            return OTHER_EVENT if is_word(direction, "txrq") or not is_id(name, self.base) else DAMAGED
        cdef int64_t code = number(next_word(&text), 16)
        if is_word(kind, "r"):
            frame.id = REMOTE_FLAG
        elif not (is_word(kind, "d") and take_bytes(&text, frame, self.data_length(text, code), self.base)):
            return DAMAGED
        cdef Cursor word = next_word(&text)
        if digit_value(peek(&word)) < 10 and code < 8:
            return DAMAGED  # more bytes than the length says
        # A log in symbolic form has the message's name in the id's place, and the id here, in decimal.
        while left(&word):
            if is_word(word, "id") and is_word(next_word(&text), "=") and not self.may_be_cut:
                return FRAME if read_id(next_word(&text), 10, frame) else DAMAGED
            word = next_word(&text)
        return FRAME if read_id(name, self.base, frame) else DAMAGED

    cdef inline int64_t data_length(self, Cursor text, int64_t code) noexcept:
        """A code above 8 stands for 8 bytes, but python-can writes a long frame without its FD flag like this too."""
        if code <= 8:
            return code
        cdef int64_t count = 0
        while 0 <= number(next_word(&text), self.base) <= 255:
            count += 1
        if count > 8:
            return count if count == code or count == fd_length(code) else -1
        return 8 if code <= 0x15 and not self.may_be_cut else -1

    cdef Verdict fd_frame(self, Cursor text, Frame* frame) noexcept:
        """After the channel: direction, id, perhaps a name, BRS, ESI, length code, length, data, two figures, flags."""
        cdef Cursor direction = next_word(&text), name = next_word(&text), word = next_word(&text)
        if is_word(name, "errorframe"):
            frame.id = ERROR_FLAG
            return FRAME
        if not is_direction(direction):
            return OTHER_EVENT if is_word(direction, "txrq") else DAMAGED
        if not 0 <= number(word, 10) <= 1:
            word = next_word(&text)
        frame.flags = FD_FLAG | (BITRATE_SWITCH_FLAG if number(word, 10) == 1 else 0)
        next_word(&text)
        next_word(&text)
        if not (read_id(name, self.base, frame) and take_bytes(&text, frame, number(next_word(&text), 10), self.base)):
            return DAMAGED
        next_word(&text)
        next_word(&text)
        cdef int64_t flags = number(next_word(&text), 16)
        if flags >= 0 and not flags & 0x1000:  # a classic frame, written in the new form
            frame.flags = 0
            frame.id |= REMOTE_FLAG if flags & 0x10 else 0
        return FRAME


cdef bint read_id(Cursor word, int base, Frame* frame) noexcept:
    cdef int64_t value = take_number(&word, base)
    cdef bint is_extended = take_text(&word, "x")
    return not left(&word) and set_id(frame, value, is_extended)


cdef bint is_id(Cursor word, int base) noexcept:
    cdef Frame scratch
    scratch.id = 0
    return not left(&word) or read_id(word, base, &scratch)
