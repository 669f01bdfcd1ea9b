"""A scenario's faults, as the emulator causes them."""

from libc.math cimport NAN
from libc.stdint cimport uint64_t
from libc.string cimport memset

from aecms.bus.bits cimport read_bits, write_bits
from aecms.bus.codec cimport Message
from aecms.bus.frame cimport BUS_OFF_ERROR, ERROR_FLAG, RESTARTED_ERROR, Frame


# In the order of `KINDS` in injections.py.
cdef enum:
    DROP, CORRUPT, STUCK_COUNTER, JUMP_COUNTER, SHORT, VALUE, NOT_AVAILABLE, BUS_OFF, ERROR_FRAMES, FLOOD, RIVAL, DEAF
    MAX_INJECTIONS = 64

cdef struct Injection:
    int kind
    double from_s
    double to_s
    int target               # a message, a slot or a bus, as the kind needs
    double value

cdef struct Injections:
    int count
    Injection at[MAX_INJECTIONS]


cdef inline bint in_force(const Injection* injection, double now_s) noexcept nogil:
    return injection.from_s - 1e-9 <= now_s < injection.to_s - 1e-9


cdef inline bint injected(const Injections* injections, int kind, int target, double now_s) noexcept nogil:
    cdef int index
    for index in range(injections.count):
        if injections.at[index].kind == kind and injections.at[index].target == target:
            if in_force(&injections.at[index], now_s):
                return True
    return False


cdef inline void falsify(const Injections* injections, double now_s, double* values) noexcept nogil:
    cdef const Injection* injection
    cdef int index
    for index in range(injections.count):
        injection = &injections.at[index]
        if (injection.kind == VALUE or injection.kind == NOT_AVAILABLE) and in_force(injection, now_s):
            values[injection.target] = injection.value if injection.kind == VALUE else NAN


cdef inline uint64_t counter_step(
    const Injections* injections, int index, const Message* message, double now_s
) noexcept nogil:
    if injected(injections, STUCK_COUNTER, index, now_s):
        return 0
    return message.modulus // 2 + 1 if injected(injections, JUMP_COUNTER, index, now_s) else 1


cdef inline void damage(
    const Injections* injections, int index, const Message* message, double now_s, Frame* frame
) noexcept nogil:
    if injected(injections, CORRUPT, index, now_s):
        write_bits(&message.checksum.bits, frame.data, read_bits(&message.checksum.bits, frame.data) ^ 1)
    if injected(injections, SHORT, index, now_s):
        frame.length = min(max(message.needed_length - 1, 0), 8)


cdef inline void stray_frame(const Injection* injection, Frame* frame) noexcept nogil:
    """An error frame, or one that nobody listens to."""
    cdef unsigned int protocol_error = 0x08, unused_id = 0x9FFFFFFE
    memset(frame, 0, sizeof(Frame))
    frame.bus, frame.length = injection.target, 8
    if injection.kind == FLOOD:
        frame.id = unused_id
    else:
        frame.id = ERROR_FLAG | (<unsigned int>BUS_OFF_ERROR if injection.kind == BUS_OFF else protocol_error)


cdef inline void restart_frame(const Injection* injection, Frame* frame) noexcept nogil:
    """With which Linux ends a bus-off."""
    stray_frame(injection, frame)
    frame.id = ERROR_FLAG | <unsigned int>RESTARTED_ERROR
