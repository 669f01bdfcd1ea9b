"""A cold engine is neither loaded fully nor stopped at once, and the cabin may need it. NaN is a warm one."""

from libc.math cimport INFINITY

from aecms.model.numeric cimport lerp


# In kelvins: over which the limit on load sets in, and by which a start for heating overshoots.
cdef enum:
    COLD_SPAN_K = 30
    HEATING_BAND_K = 10

cdef struct EngineCare:
    double peak_nm
    double engine_cold_c
    double cold_load_share
    double engine_stop_c
    double heating_c


cdef inline double cold_limit_nm(const EngineCare* care, double coolant_c) noexcept nogil:
    if not coolant_c < care.engine_cold_c:
        return INFINITY
    return care.peak_nm * lerp(1, care.cold_load_share, min(1.0, (care.engine_cold_c - coolant_c) / COLD_SPAN_K))


cdef inline bint runs_for_heat(const EngineCare* care, double coolant_c, bint requested, bint before) noexcept nogil:
    return requested and coolant_c < care.heating_c + before * HEATING_BAND_K
