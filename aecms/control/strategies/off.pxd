"""`off`: plain adaptive ECMS."""

from aecms.control.strategies.interface cimport Strategy, uncorrected_w, unpriced


cdef inline Strategy off() noexcept nogil:
    return Strategy(b"off", unpriced, uncorrected_w)
