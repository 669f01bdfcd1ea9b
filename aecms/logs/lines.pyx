"""What the parsers of the text formats share: the walk over lines, and the count of those that hold no frame."""

from libc.stdint cimport uint8_t
from libc.string cimport memchr, memcmp, memset

from aecms.bus.frame cimport FD_FLAG
from aecms.logs.cursor cimport as_bytes, last, left, skip_spaces, take
from aecms.logs.record cimport records_in

import numpy as np

from aecms.logs.reading import RECORD, joined

cdef Py_ssize_t USUAL_LINE_BYTES = 28  # or more


cdef class LineParser:
    """`proves_length` says whether the last frame's line stated its length, so that a cut would have shown."""

    def __init__(self, notes):
        self.notes = notes
        self.buses, self.last_channel = {}, b"\n"
        self.proves_length = True

    def parse(self, bytes text, bint may_be_cut=False):
        """The frames in lines that end in LF or CR LF. `may_be_cut` marks a file's last line that has no end."""
        cdef Py_ssize_t room = len(text) // USUAL_LINE_BYTES + 1
        records = np.empty(room, RECORD)
        cdef Record* found = records_in(records.view(np.uint8))
        cdef const uint8_t* start = text
        cdef Cursor rest = Cursor(start, start + len(text)), line
        cdef Py_ssize_t count = 0, other_events = 0
        cdef Verdict verdict
        self.may_be_cut = may_be_cut
        while left(&rest):
            line = next_line(&rest)
            self.lines += 1
            skip_spaces(&line)
            if not left(&line):
                continue
            if count == room:
                records, room = joined([records, records]), 2 * room
                found = records_in(records.view(np.uint8))
            memset(&found[count], 0, sizeof(Record))
            verdict = self.parse_line(line, &found[count])
            if verdict == FRAME:
                count += 1
                continue
            if may_be_cut and verdict != NOTHING:
                self.notes.is_cut = True
            elif verdict == DAMAGED:
                self.notes.damage(f"line {self.lines}: {as_bytes(line)[:60].decode('latin-1')!a}")
            other_events += verdict == OTHER_EVENT
        self.notes.other_events += other_events
        return records[:count]

    cdef Verdict parse_line(self, Cursor line, Record* record) except FAILED:
        """Fills `record`, which is all zeros, if the line holds a frame."""
        raise NotImplementedError

    cdef Verdict frame_on(self, Cursor channel, Record* record) except FAILED:
        if left(&channel) != len(self.last_channel) or memcmp(channel.at, <char*>self.last_channel, left(&channel)):
            self.last_channel = name = as_bytes(channel)
            if name not in self.buses:
                self.buses[name] = self.notes.bus(name.decode("utf-8", "replace"))
            self.last_bus = self.buses[name]
        record.frame.bus = self.last_bus
        if record.frame.length > 8:
            record.frame.flags |= FD_FLAG
        return FRAME


cdef inline Cursor next_line(Cursor* text) noexcept:
    cdef const uint8_t* end = <const uint8_t*>memchr(text.at, c"\n", left(text))
    cdef Cursor line = text[0]
    if end:
        line.end = end
    text.at = line.end
    take(text, c"\n")
    while last(&line) == c"\r":
        line.end -= 1
    return line
