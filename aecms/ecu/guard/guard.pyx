"""The last word on every command. It knows nothing of the optimiser, and only ever moves a torque towards zero."""

from libc.math cimport fabs, isfinite

from aecms.ecu.guard.cvt cimport cvt_guard
from aecms.ecu.guard.geared cimport geared_guard
from aecms.ecu.guard.interface cimport Gearing, demand_window, opposable_nm, speed_share
from aecms.ecu.guard.parallel cimport hold_to_battery
from aecms.ecu.guard.transaxle cimport transaxle_guard
from aecms.model.machine cimport machine_limit_nm
from aecms.model.numeric cimport clamp
from aecms.model.tables cimport curve_y

# Smaller changes are made too, but are rounding and not worth a fault.
cdef const double NOTABLE_NM = 0.5, NOTABLE_RATIO = 0.01

cdef GuardLayout[3] ROWS = [cvt_guard(), geared_guard(), transaxle_guard()]


cdef const GuardLayout* guard_at(int row) noexcept nogil:
    """NULL beyond the last."""
    return &ROWS[row] if row < <int>(sizeof(ROWS) // sizeof(GuardLayout)) else NULL


cdef bint guard(
    const Limits* limits, const Conditioned* now, Torques last, Torques* command, double step_s
) noexcept nogil:
    """Holds `command` to every limit, and says whether it had to."""
    cdef Torques asked = command[0]
    if not isfinite(
        asked.engine_nm + asked.motor_nm + asked.generator_nm + asked.ratio
        + now.speed_m_s + now.demand_nm + now.setting
    ):
        command[0] = Torques(0, 0, last.ratio, 0, last.gear, last.engine_run, last.fuel_cut)
        return True
    cdef const GuardLayout* layout = &ROWS[limits.layout]
    cdef Gearing gearing = layout.gearing(limits, now)
    layout.hold_setting(limits, now, &last, step_s, command)
    if not now.torque_allowed:
        command.engine_nm = command.motor_nm = command.generator_nm = 0
        return False

    hold_to_components(limits, now, last, &gearing, step_s, command)
    hold_to_shaft_speeds(limits, &gearing, command)
    layout.hold_torques(limits, now, &gearing, command)
    return (
        fabs(command.engine_nm - asked.engine_nm) + fabs(command.motor_nm - asked.motor_nm)
        + fabs(command.generator_nm - asked.generator_nm) > NOTABLE_NM
        or fabs(command.ratio - asked.ratio) > NOTABLE_RATIO
        or command.gear != asked.gear
    )


cdef bint guard_motor(
    const Limits* limits, const Conditioned* now, TorqueRange engine, double last_nm, Torques* command, double step_s
) noexcept nogil:
    """For a motor that follows the engine: holds it to its limits, and to what the engine really gives."""
    cdef Gearing gearing = ROWS[limits.layout].gearing(limits, now)
    cdef double asked_nm = command.motor_nm, least_nm, most_nm
    least_nm, most_nm = demand_window(limits, now, gearing.motor_ratio)
    least_nm -= min(gearing.engine_share * engine.low_nm, opposable_nm(limits, now, gearing.motor_ratio))
    command.motor_nm = clamp(asked_nm, least_nm, max(0.0, most_nm - gearing.engine_share * engine.high_nm))
    if not (now.torque_allowed and isfinite(asked_nm + least_nm + engine.high_nm)):
        command.motor_nm = 0
    hold_motor(limits, now, last_nm, &gearing, step_s, command)
    hold_to_shaft_speeds(limits, &gearing, command)
    hold_to_battery(limits, now, gearing.motor_rad_s, command)
    return not fabs(command.motor_nm - asked_nm) <= NOTABLE_NM


cdef inline void hold_to_shaft_speeds(const Limits* limits, const Gearing* gearing, Torques* command) noexcept nogil:
    """Nothing drives a shaft that the wheels already turn too fast."""
    if speed_share(limits, gearing) > 1:
        command.motor_nm = min(command.motor_nm, 0.0)
        command.engine_nm *= not gearing.coupled


cdef void hold_to_components(
    const Limits* limits, const Conditioned* now, Torques last, const Gearing* gearing, double step_s, Torques* command
) noexcept nogil:
    cdef double engine_nm = last.engine_nm + limits.engine_slew_nm_s * step_s
    engine_nm = min(engine_nm, curve_y(&limits.full_load, gearing.engine_rad_s))
    command.engine_nm = clamp(command.engine_nm, 0, clamp(now.engine_limit_nm, 0, engine_nm))
    hold_motor(limits, now, last.motor_nm, gearing, step_s, command)


cdef inline void hold_motor(
    const Limits* limits, const Conditioned* now, double last_nm, const Gearing* gearing, double step_s,
    Torques* command,
) noexcept nogil:
    cdef double rated_nm = machine_limit_nm(&limits.motor, gearing.motor_rad_s)
    cdef double rise_nm = limits.motor_slew_nm_s * step_s
    command.motor_nm = clamp(
        command.motor_nm,
        -clamp(now.regen_limit_nm, 0, min(rated_nm, max(-last_nm, 0.0) + rise_nm)),
        clamp(now.motor_limit_nm, 0, min(rated_nm, max(last_nm, 0.0) + rise_nm)),
    )


cdef bint may_send(const AllowList* allowed, const Frame* frame) noexcept nogil:
    cdef int index
    for index in range(allowed.count):
        if frame.id == allowed.ids[index] and frame.bus == allowed.buses[index]:
            return True
    return False
