"""The engine as a static map."""

from aecms.model.tables cimport Curve, Map, Spot, curve_y, map_at, spot_on


cdef struct Engine:
    Map fuel_map
    Curve torque_limit
    Curve pedal_curve
    double drag_nm
    double start_fuel_g
    double start_power_w
    double start_time_s
    double start_timeout_s
    double start_rest_s
    double fuel_energy_j_g
    double heat_capacity_j_k
    double cooling_w_k
    double cold_fuel_share


cdef inline double fuel_g_s(const Engine* engine, double speed_rad_s, double torque_nm) noexcept nogil:
    """Tang 2017, eq. 3.5."""
    return fuel_at_g_s(engine, spot_on(&engine.fuel_map, speed_rad_s, torque_nm))


cdef inline double fuel_at_g_s(const Engine* engine, Spot spot) noexcept nogil:
    return max(0.0, map_at(&engine.fuel_map, spot))


cdef inline double full_load_nm(const Engine* engine, double speed_rad_s) noexcept nogil:
    """Tang 2017, eq. 3.6."""
    return curve_y(&engine.torque_limit, speed_rad_s)


cdef inline double peak_torque_nm(const Engine* engine) noexcept nogil:
    cdef double peak_nm = 0
    cdef int index
    for index in range(engine.torque_limit.x.count):
        peak_nm = max(peak_nm, engine.torque_limit.y[index])
    return peak_nm


cdef inline double start_energy_j(const Engine* engine) noexcept nogil:
    """What the starter takes from the pack."""
    return engine.start_power_w * engine.start_time_s
