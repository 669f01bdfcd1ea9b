"""A driver who follows the cycle, and knows the car's road load."""

from libc.math cimport fabs

from aecms.model.numeric cimport clamp
from aecms.model.road cimport Vehicle, weight_n, wheel_torque_needed_nm
from aecms.plant.route cimport Route, route_duration_s, route_grade, route_speed_m_s


# In the order of `CONTROLS` in rig/controls.py, and of their choices there.
cdef enum:
    KEY, SELECTOR, CLUTCH, MODE_SWITCH, ACCELERATOR, HEATING, SCRIPTED, RELAXED, CONTROL_COUNT

cdef enum:
    DRIVE, NEUTRAL, REVERSE, PARK

cdef enum:
    AS_NEEDED, PRESSED, RELEASED

# What a scenario has the driver do; NaN where it leaves that open.
cdef struct Controls:
    double at[CONTROL_COUNT]


cdef inline double driver_demand_nm(
    const Vehicle* vehicle, const Route* route, double reach_s, double time_s, double speed_m_s
) noexcept nogil:
    """The exact one goes by the cycle's mean acceleration within `reach_s` either way.

    The relaxed one, whose reach is 0, aims at the speed that comes 0.6 s later, which rounds the cycle's peaks off.
    """
    cdef double settling_s = 0.1 + reach_s if reach_s else 0.6, walking_m_s = 0.4, grade = route_grade(route, time_s)
    cdef double wanted_m_s = route_speed_m_s(route, time_s + (0 if reach_s else settling_s))
    cdef double rate_m_s2 = slope_m_s2(route, time_s, reach_s) if reach_s else 0
    if wanted_m_s < 0.01 and speed_m_s < walking_m_s and rate_m_s2 <= 0:
        return -weight_n(vehicle) * (0.06 + fabs(grade)) * vehicle.wheel_radius_m
    rate_m_s2 += clamp((wanted_m_s - speed_m_s) / settling_s, -8, 5)
    return wheel_torque_needed_nm(vehicle, speed_m_s, rate_m_s2, grade)


cdef inline double slope_m_s2(const Route* route, double time_s, double reach_s) noexcept nogil:
    return (route_speed_m_s(route, time_s + reach_s) - route_speed_m_s(route, time_s - reach_s)) / (2 * reach_s)


cdef inline double smoothest_reach_s(const Vehicle* vehicle, const Route* route) noexcept nogil:
    """Half a second. Where that takes over 2.5 % off the cycle's energy, as on a racing lap, one that takes 0.5 %."""
    cdef double reach_s = 0.5, whole = smoothed_work(vehicle, route, 0.01)
    if smoothed_work(vehicle, route, reach_s) < 0.975 * whole:
        while reach_s > 0.05 and smoothed_work(vehicle, route, reach_s) < 0.995 * whole:
            reach_s /= 2
    return reach_s


cdef inline double smoothed_work(const Vehicle* vehicle, const Route* route, double reach_s) noexcept nogil:
    """In proportion to the positive work at the wheels, over the first half hour."""
    cdef double work = 0, time_s = 0.05, speed_m_s
    while time_s < min(route_duration_s(route), 1800.0):
        speed_m_s = route_speed_m_s(route, time_s)
        work += speed_m_s * max(0.0, wheel_torque_needed_nm(vehicle, speed_m_s, slope_m_s2(route, time_s, reach_s), 0))
        time_s += 0.1
    return work
