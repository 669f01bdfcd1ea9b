from libc.stdint cimport uint32_t

from aecms.bus.codec cimport MAX_MESSAGES
from aecms.bus.frame cimport Frame
from aecms.ecu.guard.interface cimport Conditioned, GuardLayout, Limits, TorqueRange, Torques


cdef struct AllowList:
    int count
    int buses[MAX_MESSAGES]
    uint32_t ids[MAX_MESSAGES]


cdef const GuardLayout* guard_at(int row) noexcept nogil
cdef bint guard(
    const Limits* limits, const Conditioned* now, Torques last, Torques* command, double step_s
) noexcept nogil
cdef bint guard_motor(
    const Limits* limits, const Conditioned* now, TorqueRange engine, double last_nm, Torques* command, double step_s
) noexcept nogil
cdef bint may_send(const AllowList* allowed, const Frame* frame) noexcept nogil
