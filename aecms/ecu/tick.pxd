from libc.stdint cimport uint8_t, uint64_t

from aecms.bus.codec cimport MAX_MESSAGES, Codec, Traffic
from aecms.bus.frame cimport MAX_BUSES, Frame
from aecms.ecu.core cimport Core, CoreState
from aecms.ecu.guard.guard cimport AllowList


# What the loop knows besides the frames. The first three have a bit for each bus.
cdef struct Events:
    uint8_t link_down
    uint8_t send_failed      # at the tick before
    uint8_t delivered        # likewise: frames were sent, and all were taken
    uint8_t stopping

cdef struct Ecu:
    Core core
    Codec codec
    AllowList allowed
    double period_s
    bint transmit
    int engine_buses
    int motor_buses

cdef struct EcuState:
    CoreState core
    Traffic traffic[MAX_MESSAGES]
    int failed_sends[MAX_BUSES]
    int bus_off              # a bit for each bus that has gone off, and shown no life since
    bint silenced
    int rival                # the message of ours that another node sent
    double last_tick_s       # NaN before the first
    double first_heard_s     # NaN until a mapped frame arrives
    uint64_t rejected


# `out` has room for MAX_PAGES frames. Gives their number.
cdef int tick(
    const Ecu* ecu, EcuState* state, double now_s, Events events, const Frame* frames, int count, Frame* out
) noexcept nogil
