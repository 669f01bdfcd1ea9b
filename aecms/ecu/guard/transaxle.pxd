"""The guard's row for the power-split and the series hybrid."""

from libc.math cimport INFINITY, fabs

from aecms.ecu.guard.interface cimport (
    Conditioned, Gearing, GuardLayout, Limits, Torques, allowed_power_w, demand_window, no_setting_to_hold,
    nothing_to_take_over, output_rad_s,
)
from aecms.ecu.inputs cimport Watch, last_good
from aecms.model.machine cimport electric_power_w
from aecms.model.numeric cimport clamp
from aecms.model.transaxle cimport (
    Transaxle, direct_share, generator_gain, generator_limit_nm, generator_power_w, generator_speed_rad_s, transaxle_in,
)
from aecms.signals.slots cimport IN_ENGINE_SPEED, IN_GENERATOR_TORQUE_LIMIT


cdef inline void condition_transaxle(
    const Limits* limits, const Watch* inputs, bint setting_lost, const Torques* sent, Conditioned* now
) noexcept nogil:
    cdef double generator_nm = fabs(last_good(inputs, IN_GENERATOR_TORQUE_LIMIT, INFINITY))
    now.setting = last_good(inputs, IN_ENGINE_SPEED, 0)
    now.engine_limit_nm = min(now.engine_limit_nm, generator_gain(transaxle_in(&limits.parts)) * generator_nm)


cdef inline Gearing transaxle_gearing(const Limits* limits, const Conditioned* now) noexcept nogil:
    cdef const Transaxle* gears = transaxle_in(&limits.parts)
    cdef double ring_rad_s = output_rad_s(limits, now)
    return Gearing(ring_rad_s, now.setting, gears.motor_ratio * ring_rad_s, gears.motor_ratio, direct_share(gears))


cdef inline bint suits_pack(
    const Limits* limits, const Conditioned* now, double motor_rad_s, double generator_rad_s, const Torques* command,
    double share,
) noexcept nogil:
    """To within a watt, for rounding. The auxiliaries draw their power whatever the limit."""
    cdef double auxiliary_w = limits.vehicle.auxiliary_power_w
    cdef double power_w = (
        auxiliary_w + electric_power_w(&limits.motor, motor_rad_s, share * command.motor_nm)
        + generator_power_w(&transaxle_in(&limits.parts).generator, generator_rad_s, share * command.generator_nm)
    )
    return fabs(allowed_power_w(limits, now, power_w) - power_w) <= 1 or 0 <= power_w <= auxiliary_w + 1


cdef inline void hold_two_machines(
    const Limits* limits, const Conditioned* now, const Gearing* gearing, Torques* command
) noexcept nogil:
    """The engine reaches wheels and pack only as far as the generator holds it back. All torques shrink together."""
    cdef double gain = generator_gain(transaxle_in(&limits.parts)), least_nm, most_nm
    cdef double generator_rad_s = generator_speed_rad_s(
        transaxle_in(&limits.parts), gearing.engine_rad_s, gearing.output_rad_s
    )
    cdef double rated_nm = generator_limit_nm(&transaxle_in(&limits.parts).generator, generator_rad_s)
    command.generator_nm = clamp(command.generator_nm, -clamp(now.engine_limit_nm / gain, 0, rated_nm), 0)
    cdef double shaft_nm = command.motor_nm - gearing.engine_share * gain * command.generator_nm
    least_nm, most_nm = demand_window(limits, now, gearing.motor_ratio)
    cdef double share = 1 if least_nm <= shaft_nm <= most_nm else clamp(shaft_nm, least_nm, most_nm) / shaft_nm
    cdef double safe = 0, unsafe = share
    cdef int _halving
    if not suits_pack(limits, now, gearing.motor_rad_s, generator_rad_s, command, share):
        for _halving in range(20):
            share = (safe + unsafe) / 2
            if suits_pack(limits, now, gearing.motor_rad_s, generator_rad_s, command, share):
                safe = share
            else:
                unsafe = share
        share = safe
    command.engine_nm *= share
    command.motor_nm *= share
    command.generator_nm *= share


cdef inline GuardLayout transaxle_guard() noexcept nogil:
    return GuardLayout(
        b"transaxle", condition_transaxle, nothing_to_take_over, transaxle_gearing, no_setting_to_hold,
        hold_two_machines,
    )
