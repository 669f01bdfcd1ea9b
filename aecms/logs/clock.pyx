"""Turns a log's time stamps into time since its first frame, whatever the logger's clock did."""

cimport cython
from libc.stdint cimport int64_t

from aecms.logs.record cimport Record, is_possible_time, records_in

import numpy as np

from aecms.errors import InputError

cdef int64_t SECOND_NS = 1_000_000_000
cdef int64_t JITTER_NS = SECOND_NS // 20  # Drivers stamp sent and received frames a little out of order.
cdef int64_t PAUSE_NS = 60 * SECOND_NS
cdef int64_t LONGEST_PAUSE_NS = 86400 * SECOND_NS
cdef Py_ssize_t LOOK_BACK = 1000


cdef class Occurrences:
    """How often something happened, and the first time that it did."""

    cdef readonly long long count
    cdef readonly double first_at_s
    cdef readonly double first_size_s

    cdef void add(self, int64_t at_ns, double size_ns) noexcept:
        if not self.count:
            self.first_at_s, self.first_size_s = at_ns / 1e9, size_ns / 1e9
        self.count += 1


@cython.final
cdef class LogClock:
    cdef readonly Occurrences forward, backward, strays, pauses, late
    cdef readonly int64_t first_stamp_ns, newest_ns
    cdef public bint needs_sorting
    cdef bint has_begun
    cdef object path
    # A stamp stands for the time `anchor_ns + (stamp - anchor_stamp_ns)`.
    cdef int64_t anchor_ns, anchor_stamp_ns
    cdef int64_t[256] latest_ns
    cdef bint[256] has_spoken

    def __init__(self, path):
        self.path = path
        self.forward, self.backward, self.strays, self.pauses, self.late = [Occurrences() for _ in range(5)]

    def mend(self, records, Py_ssize_t start, Py_ssize_t stop):
        """Replaces the stamps of `records[start:stop]`. Those before are done already; the one after is looked at."""
        cdef Record* each = records_in(records.view(np.uint8))
        cdef Py_ssize_t index, count = len(records)
        cdef int64_t now_ns
        cdef int bus
        for index in range(max(start, 0), min(stop, count)):
            if not self.has_begun:
                self.first_stamp_ns = self.anchor_stamp_ns = each[index].time_ns
                self.has_begun = True
            now_ns, bus = self.time_ns(each, index, count), each[index].frame.bus
            if not is_possible_time(4.0 * now_ns):
                raise InputError(f"{self.path}: the time stamps span more than 30 years. The log is damaged.")
            self.needs_sorting |= now_ns < self.newest_ns
            self.latest_ns[bus] = max(self.latest_ns[bus], now_ns) if self.has_spoken[bus] else now_ns
            self.has_spoken[bus] = True
            self.newest_ns = max(self.newest_ns, now_ns)
            each[index].time_ns = now_ns

    cdef inline int64_t reading_ns(self, const Record* record) noexcept:
        return self.anchor_ns + (record.time_ns - self.anchor_stamp_ns)

    cdef int64_t time_ns(self, const Record* each, Py_ssize_t index, Py_ssize_t count) noexcept:
        cdef int64_t now_ns = self.reading_ns(&each[index])
        cdef int bus = each[index].frame.bus
        # Buses are buffered apart, so a frame is late only against its own bus.
        cdef int64_t latest_ns = self.latest_ns[bus] if self.has_spoken[bus] else self.newest_ns - LONGEST_PAUSE_NS
        if latest_ns - JITTER_NS <= now_ns <= self.newest_ns + SECOND_NS:
            return now_ns
        cdef bint is_last = index + 1 == count
        cdef int64_t next_ns = now_ns if is_last else self.reading_ns(&each[index + 1])
        cdef double step_ns = <double>now_ns - self.newest_ns
        cdef bint next_returns
        if step_ns > 0:
            next_returns = self.newest_ns - JITTER_NS <= next_ns < self.newest_ns + step_ns / 2
            next_returns &= each[index + (not is_last)].frame.bus == bus or step_ns > PAUSE_NS
        else:
            next_returns = next_ns >= latest_ns
            if (next_returns or is_last) and now_ns >= latest_ns - SECOND_NS:
                self.late.add(now_ns, step_ns)
                return now_ns
        if next_returns:
            self.strays.add(self.newest_ns, step_ns)
            return self.newest_ns
        if 0 < step_ns <= LONGEST_PAUSE_NS:
            if step_ns > PAUSE_NS:
                self.pauses.add(self.newest_ns, step_ns)
            return now_ns
        (self.forward if step_ns > 0 else self.backward).add(self.newest_ns, step_ns)
        self.anchor_stamp_ns, self.anchor_ns = each[index].time_ns, max(self.newest_ns, due_ns(each, index))
        return self.anchor_ns


cdef int64_t due_ns(const Record* each, Py_ssize_t index) noexcept:
    """When this frame was due, going by the last two with its id, or else by the last two of any."""
    cdef Py_ssize_t earlier, last = -1
    for earlier in range(index - 1, max(index - LOOK_BACK, -1), -1):
        if each[earlier].frame.id == each[index].frame.id and each[earlier].frame.bus == each[index].frame.bus:
            if last >= 0:
                return one_step_on(&each[earlier], &each[last])
            last = earlier
    return one_step_on(&each[index - 2], &each[index - 1]) if index >= 2 else 0


cdef inline int64_t one_step_on(const Record* earlier, const Record* last) noexcept:
    return last.time_ns + min(last.time_ns - earlier.time_ns, PAUSE_NS)
