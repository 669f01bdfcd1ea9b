"""A CVT. Its ratio is input speed over output speed."""

from aecms.model.numeric cimport clamp
from aecms.model.parts cimport Parts


cdef struct Variator:
    double ratio_min
    double ratio_max
    double ratio_slew_per_s  # of its target


cdef inline const Variator* variator_in(const Parts* parts) noexcept nogil:
    return <const Variator*>parts


cdef inline double within_range(const Variator* cvt, double ratio) noexcept nogil:
    return clamp(ratio, cvt.ratio_min, cvt.ratio_max)


cdef inline double ratio_for(const Variator* cvt, double output_rad_s, double shaft_rad_s) noexcept nogil:
    return within_range(cvt, shaft_rad_s / max(output_rad_s, 1e-9))
