"""A scenario's faults, as the emulator causes them."""

from libc.math cimport NAN, isnan
from libc.stdint cimport uint64_t
from libc.string cimport memset

from aecms.bus.bits cimport read_bits, write_bits
from aecms.bus.codec cimport Message
from aecms.bus.frame cimport BUS_OFF_ERROR, ERROR_FLAG, RESTARTED_ERROR, Frame
from aecms.plant.driver cimport CONTROL_COUNT, Controls
from aecms.plant.state cimport PART_COUNT, Trouble
from aecms.signals.slots cimport SLOT_COUNT


# In the order of `KINDS` in injections.py.
cdef enum:
    DROP, CORRUPT, STUCK_COUNTER, JUMP_COUNTER, SHORT, VALUE, NOT_AVAILABLE, BUS_OFF, ERROR_FRAMES, FLOOD, RIVAL, DEAF
    STUCK, DRIFT, NOISE, GAIN, RESET, STALL, DRIVER
    MAX_INJECTIONS = 64 + 128     # faults, and what the driver does

cdef struct Injection:
    int kind
    double from_s
    double to_s
    int target               # a message, a slot, a bus, a control, or SLOT_COUNT plus a part, as the kind needs
    double value             # NaN until a sensor sticks, and then its value

cdef struct Injections:
    int count
    uint64_t random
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


cdef inline double noise(Injections* injections) noexcept nogil:
    """Nearly normal, with a deviation of 1: the sum of three even draws. The generator is Knuth's MMIX."""
    injections.random = injections.random * 6364136223846793005ULL + 1442695040888963407ULL
    cdef uint64_t bits = injections.random >> 16
    return ((bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32)) / 32767.5 - 3


cdef inline void falsify(Injections* injections, double now_s, double* values) noexcept nogil:
    cdef Injection* injection
    cdef int index
    for index in range(injections.count):
        injection = &injections.at[index]
        if injection.target >= SLOT_COUNT or not in_force(injection, now_s):
            continue
        if injection.kind == STUCK and isnan(injection.value):
            injection.value = values[injection.target]
        if injection.kind in (VALUE, NOT_AVAILABLE, STUCK):
            values[injection.target] = NAN if injection.kind == NOT_AVAILABLE else injection.value
        elif injection.kind == DRIFT:
            values[injection.target] += injection.value * (now_s - injection.from_s)
        elif injection.kind == NOISE:
            values[injection.target] += injection.value * noise(injections)


cdef inline void trouble_parts(const Injections* injections, double now_s, Trouble* troubles) noexcept nogil:
    """A lock outlasts the reset that caused it."""
    cdef const Injection* injection
    cdef Trouble* trouble
    cdef int index
    for index in range(PART_COUNT):
        troubles[index] = Trouble(gain=1, stuck=False, dead=False, locked=troubles[index].locked)
    for index in range(injections.count):
        injection = &injections.at[index]
        if injection.target >= SLOT_COUNT and in_force(injection, now_s):
            trouble = &troubles[injection.target - SLOT_COUNT]
            trouble.gain *= injection.value if injection.kind == GAIN else 1
            trouble.stuck |= injection.kind == STUCK
            trouble.dead |= injection.kind in (RESET, STALL)
            trouble.locked |= injection.kind == RESET


cdef inline void tell_driver(const Injections* injections, double now_s, Controls* controls) noexcept nogil:
    """The latest word counts."""
    cdef int index
    for index in range(CONTROL_COUNT):
        controls.at[index] = NAN
    for index in range(injections.count):
        if injections.at[index].kind == DRIVER and in_force(&injections.at[index], now_s):
            controls.at[injections.at[index].target] = injections.at[index].value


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
