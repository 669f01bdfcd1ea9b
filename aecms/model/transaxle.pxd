"""Engine, generator and motor on a planetary set (Anselma et al. 2020, fig. 2). With no ring, it is a series hybrid.

The engine turns the carrier and the generator the sun. The ring is the final drive's input, to which the motor is
geared. The torques follow from the speeds and the balance of power, which the paper's eq. 5 and 6 do not keep.
"""

from libc.math cimport fabs

from aecms.model.machine cimport Machine, electric_power_w, machine_limit_nm
from aecms.model.parts cimport Parts


cdef struct Transaxle:
    double ring_to_sun       # 0 in a series hybrid
    double motor_ratio
    double generator_max_rad_s
    double engine_inertia_kg_m2
    double speed_loop_s
    double speed_loop_share
    Machine generator


cdef inline const Transaxle* transaxle_in(const Parts* parts) noexcept nogil:
    return <const Transaxle*>parts


cdef inline double generator_gain(const Transaxle* gears) noexcept nogil:
    """The engine torque that one Nm of the generator holds back."""
    return 1 + gears.ring_to_sun


cdef inline double generator_speed_rad_s(const Transaxle* gears, double engine_rad_s, double ring_rad_s) noexcept nogil:
    return generator_gain(gears) * engine_rad_s - gears.ring_to_sun * ring_rad_s


cdef inline double direct_share(const Transaxle* gears) noexcept nogil:
    """The torque that reaches the ring for one Nm held back at the engine, counted at the motor's shaft."""
    return gears.ring_to_sun / (generator_gain(gears) * gears.motor_ratio)


cdef inline double generator_power_w(const Machine* generator, double speed_rad_s, double torque_nm) noexcept nogil:
    """The generator turns both ways, and its map is the same in both."""
    return electric_power_w(generator, fabs(speed_rad_s), torque_nm if speed_rad_s >= 0 else -torque_nm)


cdef inline double generator_limit_nm(const Machine* generator, double speed_rad_s) noexcept nogil:
    return machine_limit_nm(generator, fabs(speed_rad_s))
