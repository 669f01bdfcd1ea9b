from libc.stdint cimport uint32_t

from aecms.bus.codec cimport MAX_MESSAGES
from aecms.bus.frame cimport Frame
from aecms.model.driveline cimport Driveline
from aecms.model.gearbox cimport Gearbox
from aecms.model.machine cimport Machine
from aecms.model.road cimport Vehicle
from aecms.model.tables cimport Curve
from aecms.model.transaxle cimport Transaxle


# The guard's own copy, fixed at boot.
cdef struct Limits:
    int layout
    Vehicle vehicle
    Driveline driveline
    Gearbox gearbox
    Transaxle transaxle
    Curve full_load
    Machine motor
    Machine generator
    double discharge_max_w
    double charge_max_w
    double engine_slew_nm_s
    double motor_slew_nm_s
    double ratio_slew_per_s
    double wheel_torque_max_nm
    double torque_tolerance_nm

cdef struct AllowList:
    int count
    int buses[MAX_MESSAGES]
    uint32_t ids[MAX_MESSAGES]

# What the checked inputs say now. Limits are magnitudes.
cdef struct Conditioned:
    bint torque_allowed
    double speed_m_s
    double demand_nm
    double ratio
    double engine_limit_nm
    double motor_limit_nm
    double regen_limit_nm
    double discharge_limit_w
    double charge_limit_w
    int gear
    double engine_rad_s

cdef struct Torques:
    double engine_nm
    double motor_nm
    double ratio
    double generator_nm
    int gear


cdef int fill_limits(Limits* limits, object calibration) except -1
cdef bint guard(const Limits* limits, const Conditioned* now, Torques last, Torques* command, double step_s) noexcept nogil
cdef bint may_send(const AllowList* allowed, const Frame* frame) noexcept nogil
