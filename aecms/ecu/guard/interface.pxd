"""What the guard is told, and what each layout's row in its table must do."""

from aecms.ecu.inputs cimport Watch
from aecms.model.driveline cimport Driveline, output_speed_rad_s, shaft_torque_nm
from aecms.model.machine cimport Machine
from aecms.model.numeric cimport clamp
from aecms.model.parts cimport Parts
from aecms.model.road cimport Vehicle
from aecms.model.tables cimport Curve


# The guard's own copy, fixed at boot.
cdef struct Limits:
    int layout               # its row in the guard's table
    Vehicle vehicle
    Driveline driveline
    Curve full_load
    Machine motor
    Parts parts
    double discharge_max_w
    double charge_max_w
    double engine_slew_nm_s
    double motor_slew_nm_s
    double wheel_torque_max_nm
    double torque_tolerance_nm

# What the checked inputs say now, as the reactions to faults leave them. Limits are magnitudes.
cdef struct Conditioned:
    bint torque_allowed
    double speed_m_s
    double demand_nm
    double setting           # of the slow actuator: the CVT's ratio, the gear, or a free engine's speed
    double engine_limit_nm
    double motor_limit_nm
    double regen_limit_nm
    double discharge_limit_w
    double charge_limit_w

cdef struct Torques:
    double engine_nm
    double motor_nm
    double ratio
    double generator_nm
    int gear

cdef struct Gearing:
    double output_rad_s
    double engine_rad_s
    double motor_rad_s
    double motor_ratio
    double engine_share      # Nm at the motor's shaft for one of the engine's

cdef struct GuardLayout:
    const char* family
    # Gives `setting`, and lowers the limits that this layout's own inputs lower.
    void (*condition)(const Limits*, const Watch*, bint setting_lost, const Torques* sent, Conditioned*) noexcept nogil
    # While in INIT: from where the slow actuator's command is to start.
    void (*take_over)(const Limits*, const Watch*, const Conditioned*, Torques* sent) noexcept nogil
    Gearing (*gearing)(const Limits*, const Conditioned*) noexcept nogil
    void (*hold_setting)(const Limits*, const Conditioned*, const Torques* last, double step_s, Torques*) noexcept nogil
    # To the demand and the pack's limits.
    void (*hold_torques)(const Limits*, const Conditioned*, const Gearing*, Torques*) noexcept nogil


cdef inline double output_rad_s(const Limits* limits, const Conditioned* now) noexcept nogil:
    return output_speed_rad_s(&limits.driveline, &limits.vehicle, now.speed_m_s)


cdef inline double allowed_power_w(const Limits* limits, const Conditioned* now, double power_w) noexcept nogil:
    return clamp(
        power_w,
        -clamp(now.charge_limit_w, 0, limits.charge_max_w),
        clamp(now.discharge_limit_w, 0, limits.discharge_max_w),
    )


cdef inline (double, double) demand_window(const Limits* limits, const Conditioned* now, double ratio) noexcept nogil:
    """No more braking, and no more drive, than the driver asks for: at the motor's shaft."""
    cdef double most_nm = min(max(now.demand_nm, 0.0) + limits.torque_tolerance_nm, limits.wheel_torque_max_nm)
    cdef double least_nm = min(now.demand_nm, 0.0) - limits.torque_tolerance_nm
    return shaft_torque_nm(&limits.driveline, ratio, least_nm), shaft_torque_nm(&limits.driveline, ratio, most_nm)


cdef inline void nothing_to_take_over(
    const Limits* limits, const Watch* inputs, const Conditioned* now, Torques* sent
) noexcept nogil:
    pass


cdef inline void no_setting_to_hold(
    const Limits* limits, const Conditioned* now, const Torques* last, double step_s, Torques* command
) noexcept nogil:
    pass
