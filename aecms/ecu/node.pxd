from aecms.bus.frame cimport Frame
from aecms.control.charge_plan cimport TripProgress
from aecms.control.life_target cimport LifeState
from aecms.ecu.core cimport CoreState
from aecms.ecu.ring cimport Ring
from aecms.ecu.seqlock cimport Word
from aecms.ecu.tick cimport Ecu, EcuState, Events
from aecms.model.mechanisms cimport History
from aecms.signals.slots cimport SLOT_COUNT


cdef enum:
    MAX_FRAMES = 2048        # in one tick, in either direction


# What the odometer saves.
cdef struct Wear:
    double factor_g
    double ah_eff
    double distance_m
    LifeState life
    History history
    double last_soc
    double parked_s
    TripProgress trip

# What an event is a change of.
cdef struct Status:
    int mode
    unsigned int faults
    bint guard_acted
    bint on_plan

# A tick that changed it, with all that may explain why.
cdef struct Change:
    double time_s
    Status before
    Events events
    int bus_off
    int rival
    CoreState core

# Whatever the loop runs: the controller, or the emulator.
cdef class Node:
    cdef readonly bint finished

    cdef int act(self, double now_s, Events events, const Frame* frames, int count, Frame* out) noexcept nogil

cdef class EcuNode(Node):
    cdef Ecu ecu, spare      # calibration swaps take turns between the two
    cdef size_t offered, swaps
    cdef readonly dict calibrations
    cdef EcuState state
    cdef Wear shared_wear    # for other threads
    cdef Word wear_version

    cdef readonly tuple columns
    cdef int traced_count
    cdef int traced_slots[2 * SLOT_COUNT]
    cdef double traced_gains[2 * SLOT_COUNT]
    cdef public Ring samples
    cdef public Ring states
    cdef public Ring journal
    cdef public Ring changes
    cdef Change change
    cdef public bint snapshot_wanted
    cdef bint after_gap
    cdef bint was_bad[SLOT_COUNT]
    cdef char record[2 * MAX_FRAMES * 72]

    cdef Ecu* ecu_after(self, size_t swaps) noexcept nogil
    cdef void note_change(self, double now_s, Events events, Status before) noexcept nogil
    cdef void share_wear(self) noexcept nogil
    cdef int fill_sample(self, double now_s, double* row) noexcept nogil
    cdef void record_snapshot(self) noexcept nogil
    cdef void record_tick(
        self, double now_s, Events events, const Frame* frames, int count, const Frame* out, int out_count
    ) noexcept nogil
