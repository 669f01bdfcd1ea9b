"""Room for the hardware that only one layout has. Each layout keeps a struct of its own in it."""


cdef enum:
    PARTS_BYTES = 40 * 1024

cdef union Parts:
    double aligned
    char bytes[PARTS_BYTES]
