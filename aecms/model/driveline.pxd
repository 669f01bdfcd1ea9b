"""The final drive, the launch clutch, and the engine's range of speed."""

from aecms.model.road cimport Vehicle, driven_brake_share


cdef struct Driveline:
    double final_drive
    double efficiency
    double shaft_min_rad_s
    double shaft_max_rad_s


cdef inline double output_speed_rad_s(const Driveline* line, const Vehicle* car, double speed_m_s) noexcept nogil:
    """Of the transmission. Times its ratio it is the shaft's speed, unless the clutch slips (Tang 2017, eq. 4.13)."""
    return speed_m_s / car.wheel_radius_m * line.final_drive


cdef inline double wheel_torque_nm(const Driveline* line, double ratio, double shaft_nm) noexcept nogil:
    """Tang 2017, eq. 3.13."""
    return shaft_nm * ratio * line.final_drive * (line.efficiency if shaft_nm >= 0 else 1 / line.efficiency)


cdef inline double shaft_torque_nm(const Driveline* line, double ratio, double wheel_nm) noexcept nogil:
    """The inverse of `wheel_torque_nm`."""
    return wheel_nm / (ratio * line.final_drive * (line.efficiency if wheel_nm >= 0 else 1 / line.efficiency))


cdef inline double shaft_demand_nm(
    const Driveline* line, const Vehicle* car, double demand_nm, double ratio, bint slipping
) noexcept nogil:
    """The shaft's torque: all of a drive demand, or as much of the braking as can be recovered."""
    if demand_nm <= 0:
        demand_nm *= 0 if slipping else driven_brake_share(car, -demand_nm)
    return shaft_torque_nm(line, ratio, demand_nm)
