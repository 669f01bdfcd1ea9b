from aecms.logs.cursor cimport Cursor
from aecms.logs.record cimport Record


cdef enum Verdict:
    FAILED = -1              # with an exception
    FRAME
    NOTHING                  # a blank line, a header or a comment
    OTHER_EVENT              # bus statistics, a LIN frame
    DAMAGED


cdef class LineParser:
    cdef readonly object notes
    cdef readonly long long lines
    cdef readonly bint proves_length
    cdef bint may_be_cut
    cdef dict buses
    cdef bytes last_channel
    cdef int last_bus

    cdef Verdict parse_line(self, Cursor line, Record* record) except FAILED
    cdef Verdict frame_on(self, Cursor channel, Record* record) except FAILED
