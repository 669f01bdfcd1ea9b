"""Frames as CSV: python-can's, with the data in base 64, and SavvyCAN's, with a column for each byte."""

from libc.stdint cimport int64_t, uint8_t

from aecms.bus.frame cimport ERROR_FLAG, REMOTE_FLAG, Frame
from aecms.logs.cursor cimport (
    Cursor, as_bytes, is_word, left, next_cell, number, read_time, set_id, take_text,
)
from aecms.logs.lines cimport DAMAGED, FAILED, NOTHING, LineParser, Verdict
from aecms.logs.record cimport Record

import binascii
import re

COMMENT = re.compile(rb"#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's error value


cdef class CsvParser(LineParser):
    """`columns` has a letter for each: seconds, microseconds, id, x for extended, remote, error, channel, length,
    a for all the data, and b for one byte. `columns_of` gives them for a line that is a header, and else nothing."""

    cdef bytes header
    cdef bytes columns
    cdef object columns_of
    cdef int separator
    cdef bint has_begun

    def __init__(self, notes, header, separator, columns_of):
        super().__init__(notes)
        self.header, self.separator, self.columns = header.strip(), ord(separator), columns_of(header).encode()
        self.columns_of = columns_of

    cdef Verdict parse_line(self, Cursor line, Record* record) except FAILED:
        if self.has_begun and self.read_row(line, record):
            return self.frame_on(self.channel(line), record)
        text = as_bytes(line).strip()
        if text == self.header or (self.has_begun and self.columns_of(text)):
            self.columns, self.has_begun = self.columns_of(text).encode(), True
        elif self.has_begun and text.strip(b',;\t" ') and not COMMENT.match(text):
            return DAMAGED
        return NOTHING

    cdef Cursor channel(self, Cursor line):
        cdef unsigned char column
        cdef Cursor cell
        for column in self.columns:
            cell = next_cell(&line, self.separator)
            if column == c"c":
                return cell
        return Cursor(line.end, line.end)

    cdef bint read_row(self, Cursor line, Record* record) except -1:
        cdef Frame* frame = &record.frame
        cdef Cursor cell
        cdef int64_t frame_id = -1, length = -1
        cdef bint is_extended = False
        cdef unsigned char column
        for column in self.columns:
            cell = next_cell(&line, self.separator)
            if column in b"sm":
                if not read_time(cell, 1_000_000_000 if column == c"s" else 1000, &record.time_ns):
                    return False
            elif column == c"i":
                take_text(&cell, "0x")
                frame_id = number(cell, 16)
            elif column == c"l":
                length = number(cell, 10)
            elif column in b"xre":
                if is_word(cell, "1") or is_word(cell, "true") or is_word(cell, "wahr"):
                    is_extended |= column == c"x"
                    frame.id |= REMOTE_FLAG if column == c"r" else ERROR_FLAG if column == c"e" else 0
                elif not (is_word(cell, "0") or is_word(cell, "false") or is_word(cell, "falsch")):
                    return False
            elif column == c"a" and not read_base64(cell, frame):
                return False
            elif column == c"b" and left(&cell) and not self.add_byte(cell, frame):
                return False
        if self.columns.endswith(b"b"):  # CAN FD goes on beyond the header's eight columns.
            while frame.length < length and left(&line):
                if not self.add_byte(next_cell(&line, self.separator), frame):
                    return False
        if frame_id > 0 and frame_id & ERROR_FLAG:
            frame.id |= ERROR_FLAG
        if frame.id & (REMOTE_FLAG | ERROR_FLAG):
            length = 0
        if not 0 <= length <= frame.length:
            return False
        while frame.length > length:  # SavvyCAN pads short frames.
            frame.length -= 1
            frame.data[frame.length] = 0
        return frame_id >= 0 and set_id(frame, frame_id & 0x1FFFFFFF, is_extended)

    cdef bint add_byte(self, Cursor cell, Frame* frame) noexcept:
        """A spreadsheet drops a byte's leading zero, so one digit will do, unless the line may be cut."""
        take_text(&cell, "0x")
        cdef int64_t value = number(cell, 16)
        if not 0 <= value <= 255 or frame.length == 64 or (self.may_be_cut and left(&cell) < 2):
            return False
        frame.data[frame.length] = <uint8_t>value
        frame.length += 1
        return True


cdef bint read_base64(Cursor cell, Frame* frame) except -1:
    cdef bytes data
    cdef uint8_t value
    try:
        data = binascii.a2b_base64(as_bytes(cell), strict_mode=True)
    except binascii.Error:
        return False
    if frame.length + len(data) > 64:
        return False
    for value in data:
        frame.data[frame.length] = value
        frame.length += 1
    return True
