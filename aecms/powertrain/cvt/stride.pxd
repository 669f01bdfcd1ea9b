"""How far a downhill walk along the shaft's speeds steps. Strides are counted in slices."""


cdef struct Stride:
    double length
    int gains                # in a row


cdef inline void after_gain(Stride* stride) noexcept nogil:
    """It doubles on a long way down."""
    stride.gains += 1
    stride.length *= 2 if stride.gains > 2 else 1


cdef inline void after_miss(Stride* stride) noexcept nogil:
    stride.length, stride.gains = stride.length / 2, 0
