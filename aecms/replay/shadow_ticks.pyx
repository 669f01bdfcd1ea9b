"""The real tick, on a log's frames and the log's time."""

from libc.stdint cimport int64_t, uint8_t

from aecms.bus.codec cimport MAX_PAGES, find_message
from aecms.bus.frame cimport ERROR_FLAG, MAX_BUSES, Frame
from aecms.ecu.node cimport MAX_FRAMES, EcuNode
from aecms.ecu.tick cimport Events, tick
from aecms.logs.record cimport Record, records_in
from aecms.signals.slots cimport SLOT_COUNT

import numpy as np

cdef enum:
    MOST_ROWS = 4096

# Long enough for every input to time out. The rest of a silence is passed over.
cdef const double LONGEST_SILENCE_S = 10
# A logged command that is older than this is not waiting for its next frame: its sender has stopped.
cdef const double LONGEST_HOLD_S = 1


cdef void mark_held(EcuNode node, uint8_t* held) noexcept nogil:
    """Of the latest row's columns, the logged commands that are between two of their frames."""
    cdef int index, slot
    for index in range(node.traced_count):
        slot = node.traced_slots[index] - SLOT_COUNT
        if slot >= 0:
            held[index + 1] = 0 < node.state.last_tick_s - node.state.core.watches[slot].at_s < LONGEST_HOLD_S


def held_columns(EcuNode node):
    cdef uint8_t[::1] held = np.zeros(len(node.columns), np.uint8)
    mark_held(node, &held[0])
    return np.asarray(held).view(bool)


cdef class ShadowTicks:
    """Each frame goes to the tick that is nearest in time. Nothing is sent."""

    cdef EcuNode node
    cdef int64_t number
    cdef double heard_s
    cdef int waiting_count
    cdef Frame waiting[MAX_FRAMES]

    def __init__(self, EcuNode node):
        self.node = node

    def run(self, records, const uint8_t[::1] buses, double offset_s):
        """Takes frames from the start of `records`: gives how many, and the trace's rows of the ticks before them.

        With the rows comes which of their cells are held, as `held_columns` says.
        `buses` has, for each of the log's 256 channels, a bit for each of the map's buses that it may be.
        """
        cdef Record* each = records_in(records.view(np.uint8))
        cdef double[:, ::1] rows = np.empty((MOST_ROWS, len(self.node.columns)))
        cdef uint8_t[:, ::1] held = np.zeros((MOST_ROWS, len(self.node.columns)), np.uint8)
        cdef Py_ssize_t taken = 0, count = len(records), ticks = 0
        cdef double period_s = self.node.ecu.period_s, time_s
        with nogil:
            while taken < count and ticks < MOST_ROWS:
                time_s = offset_s + each[taken].time_ns / 1e9
                if time_s < (self.number + 0.5) * period_s and self.waiting_count + MAX_BUSES <= MAX_FRAMES:
                    self.take(each[taken].frame, buses[each[taken].frame.bus])
                    self.heard_s = time_s
                    taken += 1
                elif self.number * period_s > self.heard_s + LONGEST_SILENCE_S and not self.waiting_count:
                    self.number, self.heard_s = max(self.number, <int64_t>(time_s / period_s)), time_s
                else:
                    self.run_tick(&rows[ticks, 0])
                    mark_held(self.node, &held[ticks, 0])
                    ticks += 1
        return taken, np.asarray(rows[:ticks]), np.asarray(held[:ticks]).view(bool)

    def finish(self):
        """The row of the tick that sees the last frames."""
        cdef double[:, ::1] rows = np.empty((1, len(self.node.columns)))
        self.run_tick(&rows[0, 0])
        return np.asarray(rows)

    cdef void take(self, Frame frame, int buses) noexcept nogil:
        cdef int bus
        for bus in range(MAX_BUSES):
            frame.bus = bus
            if buses >> bus & 1 and (frame.id & ERROR_FLAG or find_message(&self.node.ecu.codec, &frame, 0) >= 0):
                self.waiting[self.waiting_count] = frame
                self.waiting_count += 1

    cdef void run_tick(self, double* row) noexcept nogil:
        cdef Frame unsent[MAX_PAGES]
        cdef double now_s = self.number * self.node.ecu.period_s
        tick(&self.node.ecu, &self.node.state, now_s, Events(0, 0, 0, 0), self.waiting, self.waiting_count, unsent)
        self.node.fill_sample(now_s, row)
        self.waiting_count = 0
        self.number += 1
