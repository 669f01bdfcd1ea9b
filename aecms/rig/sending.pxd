"""From the plant's values to those that the emulator encodes, where a map reads one signal as several inputs."""

from libc.math cimport INFINITY, fabs

from aecms.signals.slots cimport FIRST_OUTPUT


# As `sender_rows` in senders.py gives it.
cdef struct Sender:
    double sign
    bint magnitude           # the signal has no negative values
    bint has_threshold
    bint is_covered          # a quantity in the same bits says it all
    int sibling              # the next slot that is a flag in the same bits, in a ring; or its own


cdef inline void sign_values(const Sender* senders, double* values) noexcept nogil:
    cdef int slot
    for slot in range(FIRST_OUTPUT):
        values[slot] = fabs(values[slot]) if senders[slot].magnitude else senders[slot].sign * values[slot]


cdef inline void settle_shared_bits(const Sender* senders, double* values) noexcept nogil:
    """A flag that is false leaves the bits to one that is not, which the codec takes infinity to mean."""
    cdef int slot, other
    for slot in range(FIRST_OUTPUT):
        other = senders[slot].sibling
        while other != slot and (values[other] == 0 or values[other] == INFINITY):
            other = senders[other].sibling
        if senders[slot].is_covered or (other != slot and values[slot] == 0):
            values[slot] = INFINITY
        elif senders[slot].has_threshold:
            values[slot] = 1.5 * values[slot] - 0.25
