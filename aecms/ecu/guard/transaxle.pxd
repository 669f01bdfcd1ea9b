"""The guard's row for the power-split and the series hybrid."""

from libc.math cimport INFINITY, fabs

from aecms.ecu.guard.interface cimport (
    Conditioned, Gearing, GuardLayout, Limits, Torques, allowed_power_w, demand_window, nothing_to_contradict,
    nothing_to_take_over, opposable_nm, output_rad_s,
)
from aecms.ecu.inputs cimport Watch, last_good
from aecms.model.driveline cimport output_speed_rad_s, wheel_torque_nm
from aecms.model.machine cimport electric_power_w
from aecms.model.numeric cimport clamp
from aecms.model.transaxle cimport (
    Transaxle, direct_share, generator_gain, generator_limit_nm, generator_power_w, generator_speed_rad_s, transaxle_in,
)
from aecms.signals.slots cimport IN_ENGINE_SPEED, IN_ENGINE_TORQUE, IN_GENERATOR_TORQUE_LIMIT


cdef inline double power_drift_w_s(
    const Limits* limits, double engine_nm, const Torques* sent, const Conditioned* now
) noexcept nogil:
    """How fast the pack's power moves at these torques, as the engine and the car change their speeds."""
    cdef const Transaxle* gears = transaxle_in(&limits.parts)
    cdef double held_nm = -generator_gain(gears) * sent.generator_nm
    cdef double ring_nm = gears.motor_ratio * (sent.motor_nm + direct_share(gears) * held_nm)
    cdef double wheel_nm = wheel_torque_nm(&limits.driveline, 1, ring_nm) if now.demand_nm > 0 else 0
    cdef double ring_rad_s2 = output_speed_rad_s(&limits.driveline, &limits.vehicle, 9.81 * wheel_nm / limits.weight_nm)
    return ring_nm * ring_rad_s2 - held_nm * (engine_nm - held_nm) / gears.engine_inertia_kg_m2


cdef inline void condition_transaxle(
    const Limits* limits, const Watch* inputs, bint setting_lost, const Torques* sent, Conditioned* now
) noexcept nogil:
    cdef double generator_nm = fabs(last_good(inputs, IN_GENERATOR_TORQUE_LIMIT, INFINITY))
    now.setting = last_good(inputs, IN_ENGINE_SPEED, 0)
    now.engine_limit_nm = min(now.engine_limit_nm, generator_gain(transaxle_in(&limits.parts)) * generator_nm)
    if now.reversing and transaxle_in(&limits.parts).ring_to_sun > 0:  # its torque would push the car forwards
        now.engine_limit_nm = 0
    cdef double drift_w = now.lead_s * power_drift_w_s(limits, last_good(inputs, IN_ENGINE_TORQUE, 0), sent, now)
    now.discharge_limit_w = max(0.0, now.discharge_limit_w - max(drift_w, 0.0))
    cdef double kept_share = 0.025  # at a tip-in, the generator answers before the motor
    now.charge_limit_w = max(0.0, (1 - kept_share) * now.charge_limit_w + min(drift_w, 0.0))


cdef inline Gearing transaxle_gearing(const Limits* limits, const Conditioned* now) noexcept nogil:
    cdef const Transaxle* gears = transaxle_in(&limits.parts)
    cdef double ring_rad_s = output_rad_s(limits, now)
    return Gearing(
        ring_rad_s, now.setting, gears.motor_ratio * ring_rad_s, gears.motor_ratio, direct_share(gears), 0, False,
        False, now.setting > limits.driveline.shaft_min_rad_s,
    )


cdef inline void hold_speeds(
    const Limits* limits, const Conditioned* now, const Torques* last, double step_s, Torques* command
) noexcept nogil:
    """In every mode. An engine that races gets no fuel, and one that races the generator is stopped."""
    cdef const Transaxle* gears = transaxle_in(&limits.parts)
    cdef double generator_rad_s = generator_speed_rad_s(gears, now.setting, output_rad_s(limits, now))
    if now.setting > limits.driveline.shaft_max_rad_s:
        command.engine_nm, command.fuel_cut = 0, True
    if generator_rad_s > gears.generator_max_rad_s:
        command.engine_nm, command.engine_run = 0, False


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
    if gearing.engine_share > 0:
        rated_nm = opposable_nm(limits, now, gearing.motor_ratio) / (gearing.engine_share * gain)
        command.generator_nm = max(command.generator_nm, -rated_nm)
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
        b"transaxle", condition_transaxle, nothing_to_take_over, transaxle_gearing, hold_speeds,
        hold_two_machines, nothing_to_contradict,
    )
