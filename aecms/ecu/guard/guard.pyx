"""The last word on every command. It knows nothing of the optimiser, and only ever moves a torque towards zero."""

from libc.math cimport fabs, isfinite

from aecms.model.driveline cimport output_speed_rad_s, shaft_torque_nm
from aecms.model.gearbox cimport lowest_gear, motor_ratio_in
from aecms.model.machine cimport electric_power_w, machine_limit_nm, machine_torque_nm
from aecms.model.numeric cimport clamp
from aecms.model.tables cimport curve_y
from aecms.model.transaxle cimport (
    direct_share, generator_gain, generator_limit_nm, generator_power_w, generator_speed_rad_s,
)
from aecms.powertrain.interface cimport PARALLEL_GEARS, TWO_MACHINES

from aecms.model.structs import section
from aecms.powertrain.layouts import gearbox, layout_for, transaxle


# Smaller changes are made too, but are rounding and not worth a fault.
cdef double NOTABLE_NM = 0.5, NOTABLE_RATIO = 0.01

cdef struct Shafts:
    double output_rad_s
    double engine_rad_s
    double motor_rad_s
    double motor_ratio
    double engine_share      # Nm at the motor's shaft for one of the engine's


cdef bint guard(const Limits* limits, const Conditioned* now, Torques last, Torques* command, double step_s) noexcept nogil:
    """Holds `command` to every limit, and says whether it had to."""
    cdef Torques asked = command[0]
    if not isfinite(
        asked.engine_nm + asked.motor_nm + asked.generator_nm + asked.ratio
        + now.speed_m_s + now.demand_nm + now.ratio + now.engine_rad_s
    ):
        command[0] = Torques(0, 0, last.ratio, 0, last.gear)
        return True
    cdef Shafts shafts = shafts_of(limits, now)
    cdef double reach = limits.ratio_slew_per_s * step_s
    command.ratio = clamp(asked.ratio, last.ratio - reach, last.ratio + reach)
    command.ratio = clamp(command.ratio, limits.driveline.ratio_min, limits.driveline.ratio_max)
    if limits.layout == PARALLEL_GEARS:
        command.gear = lowest_gear(&limits.gearbox, shafts.output_rad_s, limits.driveline.shaft_max_rad_s)
        command.gear = min(max(asked.gear, command.gear), limits.gearbox.count)
    if not now.torque_allowed:
        command.engine_nm = command.motor_nm = command.generator_nm = 0
        return False

    hold_to_components(limits, now, last, &shafts, step_s, command)
    if limits.layout == TWO_MACHINES:
        hold_two_machines(limits, now, &shafts, command)
    else:
        command.generator_nm = 0
        hold_to_battery(limits, now, shafts.motor_rad_s, command)
        hold_to_demand(limits, now, &shafts, command)
    return (
        fabs(command.engine_nm - asked.engine_nm) + fabs(command.motor_nm - asked.motor_nm)
        + fabs(command.generator_nm - asked.generator_nm) > NOTABLE_NM
        or fabs(command.ratio - asked.ratio) > NOTABLE_RATIO
        or command.gear != asked.gear
    )


cdef Shafts shafts_of(const Limits* limits, const Conditioned* now) noexcept nogil:
    cdef double output_rad_s = output_speed_rad_s(&limits.driveline, &limits.vehicle, now.speed_m_s)
    cdef double idle_rad_s = limits.driveline.shaft_min_rad_s, ratio = now.ratio
    cdef double motor_ratio = limits.transaxle.motor_ratio
    if limits.layout == TWO_MACHINES:
        return Shafts(
            output_rad_s, now.engine_rad_s, motor_ratio * output_rad_s, motor_ratio, direct_share(&limits.transaxle)
        )
    if limits.layout == PARALLEL_GEARS:
        ratio, motor_ratio = limits.gearbox.ratios[now.gear], motor_ratio_in(&limits.gearbox, now.gear)
        return Shafts(
            output_rad_s, max(ratio * output_rad_s, idle_rad_s), motor_ratio * output_rad_s, motor_ratio,
            ratio / motor_ratio,
        )
    return Shafts(output_rad_s, max(ratio * output_rad_s, idle_rad_s), max(ratio * output_rad_s, idle_rad_s), ratio, 1)


cdef void hold_to_components(
    const Limits* limits, const Conditioned* now, Torques last, const Shafts* shafts, double step_s, Torques* command
) noexcept nogil:
    cdef double rated_nm = machine_limit_nm(&limits.motor, shafts.motor_rad_s)
    cdef double rise_nm = limits.motor_slew_nm_s * step_s
    cdef double engine_nm = last.engine_nm + limits.engine_slew_nm_s * step_s
    engine_nm = min(engine_nm, curve_y(&limits.full_load, shafts.engine_rad_s))
    command.engine_nm = clamp(command.engine_nm, 0, clamp(now.engine_limit_nm, 0, engine_nm))
    command.motor_nm = clamp(
        command.motor_nm,
        -clamp(now.regen_limit_nm, 0, min(rated_nm, max(-last.motor_nm, 0.0) + rise_nm)),
        clamp(now.motor_limit_nm, 0, min(rated_nm, max(last.motor_nm, 0.0) + rise_nm)),
    )


cdef inline double allowed_power_w(const Limits* limits, const Conditioned* now, double power_w) noexcept nogil:
    return clamp(
        power_w,
        -clamp(now.charge_limit_w, 0, limits.charge_max_w),
        clamp(now.discharge_limit_w, 0, limits.discharge_max_w),
    )


cdef void hold_to_battery(const Limits* limits, const Conditioned* now, double shaft_rad_s, Torques* command) noexcept nogil:
    cdef double auxiliary_w = limits.vehicle.auxiliary_power_w, motor_nm = command.motor_nm
    cdef double power_w = auxiliary_w + electric_power_w(&limits.motor, shaft_rad_s, motor_nm)
    cdef double allowed_w = allowed_power_w(limits, now, power_w)
    if allowed_w != power_w:
        command.motor_nm = machine_torque_nm(&limits.motor, shaft_rad_s, allowed_w - auxiliary_w)
        command.motor_nm = clamp(command.motor_nm, min(motor_nm, 0.0), max(motor_nm, 0.0))
    if motor_nm < 0 and power_w > max(allowed_w, auxiliary_w + electric_power_w(&limits.motor, shaft_rad_s, 0)):
        command.motor_nm = 0  # near rest, braking with the motor draws power


cdef inline (double, double) demand_window(const Limits* limits, const Conditioned* now, double ratio) noexcept nogil:
    """No more braking, and no more drive, than the driver asks for: at the motor's shaft."""
    cdef double most_nm = min(max(now.demand_nm, 0.0) + limits.torque_tolerance_nm, limits.wheel_torque_max_nm)
    cdef double least_nm = min(now.demand_nm, 0.0) - limits.torque_tolerance_nm
    return shaft_torque_nm(&limits.driveline, ratio, least_nm), shaft_torque_nm(&limits.driveline, ratio, most_nm)


cdef void hold_to_demand(const Limits* limits, const Conditioned* now, const Shafts* shafts, Torques* command) noexcept nogil:
    cdef double least_nm, most_nm, engine_nm = shafts.engine_share * command.engine_nm
    least_nm, most_nm = demand_window(limits, now, shafts.motor_ratio)
    command.motor_nm = clamp(command.motor_nm, least_nm - engine_nm, max(0.0, most_nm - engine_nm))
    command.engine_nm = min(command.engine_nm, (most_nm - command.motor_nm) / shafts.engine_share)


cdef void hold_two_machines(
    const Limits* limits, const Conditioned* now, const Shafts* shafts, Torques* command
) noexcept nogil:
    """The engine reaches wheels and pack only as far as the generator holds it back. All torques shrink together."""
    cdef double gain = generator_gain(&limits.transaxle), least_nm, most_nm
    cdef double generator_rad_s = generator_speed_rad_s(&limits.transaxle, shafts.engine_rad_s, shafts.output_rad_s)
    cdef double rated_nm = generator_limit_nm(&limits.generator, generator_rad_s)
    command.generator_nm = clamp(command.generator_nm, -clamp(now.engine_limit_nm / gain, 0, rated_nm), 0)
    cdef double shaft_nm = command.motor_nm - shafts.engine_share * gain * command.generator_nm
    least_nm, most_nm = demand_window(limits, now, shafts.motor_ratio)
    cdef double share = 1 if least_nm <= shaft_nm <= most_nm else clamp(shaft_nm, least_nm, most_nm) / shaft_nm
    cdef double safe = 0, unsafe = share
    cdef int _halving
    if not suits_pack(limits, now, shafts.motor_rad_s, generator_rad_s, command, share):
        for _halving in range(20):
            share = (safe + unsafe) / 2
            if suits_pack(limits, now, shafts.motor_rad_s, generator_rad_s, command, share):
                safe = share
            else:
                unsafe = share
        share = safe
    command.engine_nm *= share
    command.motor_nm *= share
    command.generator_nm *= share


cdef bint suits_pack(
    const Limits* limits, const Conditioned* now, double motor_rad_s, double generator_rad_s, const Torques* command,
    double share,
) noexcept nogil:
    """To within a watt, for rounding. The auxiliaries draw their power whatever the limit."""
    cdef double auxiliary_w = limits.vehicle.auxiliary_power_w
    cdef double power_w = (
        auxiliary_w + electric_power_w(&limits.motor, motor_rad_s, share * command.motor_nm)
        + generator_power_w(&limits.generator, generator_rad_s, share * command.generator_nm)
    )
    return fabs(allowed_power_w(limits, now, power_w) - power_w) <= 1 or 0 <= power_w <= auxiliary_w + 1


cdef bint may_send(const AllowList* allowed, const Frame* frame) noexcept nogil:
    cdef int index
    for index in range(allowed.count):
        if frame.id == allowed.ids[index] and frame.bus == allowed.buses[index]:
            return True
    return False


cdef int fill_limits(Limits* limits, object calibration) except -1:
    limits[0] = section(calibration, "battery") | section(calibration, "control") | section(calibration, "guard") | {
        "layout": layout_for(calibration).kind,
        "vehicle": section(calibration, "vehicle"),
        "driveline": section(calibration, "driveline"),
        "full_load": section(calibration, "engine")["torque_limit"],
        "motor": section(calibration, "motor"),
        "generator": section(calibration, "generator"),
        "gearbox": gearbox(calibration),
        "transaxle": transaxle(calibration),
    }
    return 0
