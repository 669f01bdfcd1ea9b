"""What the guard is told, and what each layout's row in its table must do."""

from libc.math cimport fabs

from aecms.ecu.inputs cimport Watch
from aecms.model.cell cimport Battery
from aecms.model.driveline cimport Driveline, output_speed_rad_s, shaft_torque_nm
from aecms.model.machine cimport Machine
from aecms.model.numeric cimport clamp
from aecms.model.parts cimport Parts
from aecms.model.pedals cimport Pedals
from aecms.model.road cimport Vehicle
from aecms.model.tables cimport Curve


cdef struct Timing:
    double engine_lag_s
    double motor_lag_s
    double start_time_s
    double shift_time_s

# In °C: from where a part's torque is lowered, and where none is left.
cdef struct Derating:
    double start_c
    double end_c

# The guard's own copy, fixed at boot.
cdef struct Limits:
    int layout               # its row in the guard's table
    Vehicle vehicle
    Driveline driveline
    Curve full_load
    Machine motor
    double motor_max_rad_s
    double engine_peak_nm
    double generator_max_nm
    Battery battery
    Pedals pedals
    Parts parts
    Timing timing
    double weight_nm         # the wheel torque of 1 g
    double engine_drag_nm
    bint engine_may_stop     # while the car drives
    bint motor_reverses      # or else the transmission does
    Derating engine_derating
    Derating motor_derating
    Derating inverter_derating
    double engine_slew_nm_s
    double motor_slew_nm_s
    double wheel_torque_max_nm
    double foot_off_nm
    double opposing_nm
    double torque_tolerance_nm

# What the checked inputs say now, as the reactions to faults leave them. Limits are magnitudes.
cdef struct Conditioned:
    bint torque_allowed
    double lead_s            # from when the inputs were measured until the motor has answered
    double speed_m_s
    double demand_nm
    double setting           # of the slow actuator: the CVT's ratio, the gear, or a free engine's speed
    double engine_limit_nm
    double motor_limit_nm
    double regen_limit_nm
    double discharge_limit_w
    double charge_limit_w
    bint reversing           # by the motor. Speed and torques count in the direction of travel.
    bint electric            # the driver's mode
    bint declutched          # the driver has parted the engine from the wheels

cdef struct Torques:
    double engine_nm
    double motor_nm
    double ratio
    double generator_nm
    int gear
    bint engine_run
    bint fuel_cut

# What the engine gives now lies within this, by its model and by what it reports.
cdef struct TorqueRange:
    double low_nm
    double high_nm

cdef struct Gearing:
    double output_rad_s
    double engine_rad_s
    double motor_rad_s
    double motor_ratio
    double engine_share      # Nm at the motor's shaft for one of the engine's
    double ratio_slew_per_s  # how fast `motor_ratio` may glide
    bint coupled             # the engine's torque reaches the wheels by itself, and the wheels turn the engine
    bint slipping            # the launch clutch
    bint may_cut             # the fuel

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
    # Whether the reported setting does not exist, or contradicts the speeds. A value is NaN unless it is good.
    bint (*contradicts)(const Limits*, const double* values) noexcept nogil


cdef inline double output_rad_s(const Limits* limits, const Conditioned* now) noexcept nogil:
    return output_speed_rad_s(&limits.driveline, &limits.vehicle, now.speed_m_s)


cdef inline double speed_share(const Limits* limits, const Gearing* gearing) noexcept nogil:
    """Of its limit, for the fastest of the shafts that turn with the wheels."""
    return max(
        gearing.motor_rad_s / limits.motor_max_rad_s,
        gearing.coupled * gearing.engine_rad_s / limits.driveline.shaft_max_rad_s,
    )


cdef inline double allowed_power_w(const Limits* limits, const Conditioned* now, double power_w) noexcept nogil:
    return clamp(
        power_w,
        -clamp(now.charge_limit_w, 0, limits.battery.charge_max_w),
        clamp(now.discharge_limit_w, 0, limits.battery.discharge_max_w),
    )


cdef inline (double, double) demand_window(const Limits* limits, const Conditioned* now, double ratio) noexcept nogil:
    """No more braking, and no more drive, than the driver asks for: at the motor's shaft."""
    cdef double most_nm = min(max(now.demand_nm, 0.0) + limits.torque_tolerance_nm, limits.wheel_torque_max_nm)
    cdef double least_nm = min(now.demand_nm, 0.0) - limits.torque_tolerance_nm
    return shaft_torque_nm(&limits.driveline, ratio, least_nm), shaft_torque_nm(&limits.driveline, ratio, most_nm)


cdef inline double opposable_nm(const Limits* limits, const Conditioned* now, double ratio) noexcept nogil:
    """The most that the engine may put into the motor's shaft: no more may reach the wheels if the motor fails."""
    return demand_window(limits, now, ratio)[1] + shaft_torque_nm(&limits.driveline, ratio, limits.opposing_nm)


cdef inline bint speeds_disagree(double measured_rad_s, double expected_rad_s, double slack_rad_s) noexcept nogil:
    """By more than worn tyres, a converter's slip and signals of different ages explain. False if either is NaN."""
    return fabs(measured_rad_s - expected_rad_s) > 0.12 * expected_rad_s + slack_rad_s


cdef inline bint nothing_to_contradict(const Limits* limits, const double* values) noexcept nogil:
    return False


cdef inline void nothing_to_take_over(
    const Limits* limits, const Watch* inputs, const Conditioned* now, Torques* sent
) noexcept nogil:
    pass


cdef inline void no_setting_to_hold(
    const Limits* limits, const Conditioned* now, const Torques* last, double step_s, Torques* command
) noexcept nogil:
    pass
