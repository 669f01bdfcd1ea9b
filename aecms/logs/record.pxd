from libc.stdint cimport int64_t

from aecms.bus.frame cimport Frame


# A logged frame. Its `bus` counts the log's channels in the order in which they appear.
cdef struct Record:
    int64_t time_ns
    Frame frame


cdef inline bint is_possible_time(double time_ns) noexcept nogil:
    """Within 126 years of zero, so that the difference of two times cannot overflow."""
    return -4e18 < time_ns < 4e18


cdef inline Record* records_in(unsigned char[::1] memory):
    """`memory` is an array of records, viewed as bytes."""
    return <Record*>&memory[0] if memory.shape[0] else NULL
