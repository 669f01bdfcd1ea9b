"""A stepped gearbox behind the engine's clutch, with the motor before or after it. Gears count from 1."""

from aecms.model.driveline cimport Driveline
from aecms.model.engine cimport Engine, full_load_nm
from aecms.model.parts cimport Parts


cdef enum:
    MAX_GEARS = 12

cdef struct Gearbox:
    int count
    double ratios[MAX_GEARS + 1]
    bint motor_after
    double motor_ratio       # where it is after the gearbox
    bint followed            # the driver or the transmission chooses the gear


cdef inline const Gearbox* gearbox_in(const Parts* parts) noexcept nogil:
    return <const Gearbox*>parts


cdef inline double motor_ratio_in(const Gearbox* box, int gear) noexcept nogil:
    """The motor's speed over that of the gearbox's output."""
    return box.motor_ratio if box.motor_after else box.ratios[gear]


cdef inline int lowest_gear(const Gearbox* box, double output_rad_s, double top_rad_s) noexcept nogil:
    """The first that keeps the gearbox's input within `top_rad_s`, or else the last."""
    cdef int gear = 1
    while gear < box.count and box.ratios[gear] * output_rad_s > top_rad_s:
        gear += 1
    return gear


cdef inline int drivers_gear(
    const Gearbox* box, const Driveline* line, const Engine* engine, double output_rad_s, double output_nm
) noexcept nogil:
    """The highest gear in which the engine turns at twice its idle speed, and could meet the demand alone."""
    cdef int gear = box.count, lowest = lowest_gear(box, output_rad_s, 0.9 * line.shaft_max_rad_s)
    cdef double speed_rad_s, most_nm
    while gear > lowest:
        speed_rad_s = box.ratios[gear] * output_rad_s
        most_nm = box.ratios[gear] * full_load_nm(engine, speed_rad_s)
        if speed_rad_s >= 2 * line.shaft_min_rad_s and most_nm >= output_nm:
            break
        gear -= 1
    return gear
