"""From pedal positions to a wheel torque demand, and back. Positions run from 0 to 1."""

from aecms.model.tables cimport Curve, Map, curve_x, curve_y, map_y, map_z


cdef struct Pedals:
    Map accelerator_map
    Curve brake_curve
    double brake_override
    double disagreement
    double creep_nm
    double creep_m_s
    double reverse_nm
    double reverse_m_s


cdef inline double accelerator_nm(const Pedals* pedals, double speed_m_s, double position) noexcept nogil:
    return map_z(&pedals.accelerator_map, speed_m_s, position)


cdef inline double brake_nm(const Pedals* pedals, double position) noexcept nogil:
    return -curve_y(&pedals.brake_curve, position)


cdef inline double accelerator_position(const Pedals* pedals, double speed_m_s, double demand_nm) noexcept nogil:
    return map_y(&pedals.accelerator_map, speed_m_s, demand_nm)


cdef inline double brake_position(const Pedals* pedals, double speed_m_s, double demand_nm) noexcept nogil:
    """The position that supplies what lifting off the accelerator does not."""
    return curve_x(&pedals.brake_curve, min(0.0, accelerator_nm(pedals, speed_m_s, 0)) - demand_nm)


cdef inline double creep_nm(const Pedals* pedals, double speed_m_s) noexcept nogil:
    return pedals.creep_nm * max(0.0, 1 - speed_m_s / pedals.creep_m_s)
