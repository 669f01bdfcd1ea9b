"""The guard's row for a stepped gearbox."""

from aecms.ecu.guard.interface cimport (
    Conditioned, Gearing, GuardLayout, Limits, Torques, nothing_to_take_over, output_rad_s,
)
from aecms.ecu.guard.parallel cimport hold_parallel, ratio_contradicts
from aecms.ecu.inputs cimport Watch, last_good
from aecms.model.gearbox cimport Gearbox, gearbox_in, lowest_gear, motor_ratio_in
from aecms.model.numeric cimport clamp
from aecms.signals.slots cimport IN_CLUTCH_PRESSED, IN_ENGINE_SPEED, IN_GEAR


cdef inline int lowest_possible(const Limits* limits, const Conditioned* now) noexcept nogil:
    return lowest_gear(gearbox_in(&limits.parts), output_rad_s(limits, now), limits.driveline.shaft_max_rad_s)


cdef inline void let_rev(const Limits* limits, const Watch* inputs, Conditioned* now) noexcept nogil:
    """The engine gets the whole demand, as if it were in gear, until it nears its top speed."""
    cdef double spare = 1 - last_good(inputs, IN_ENGINE_SPEED, 0) / limits.driveline.shaft_max_rad_s
    now.engine_limit_nm = min(now.engine_limit_nm, limits.engine_peak_nm * clamp(5 * (spare - 0.1), 0, 1))
    now.motor_limit_nm = 0
    now.regen_limit_nm *= gearbox_in(&limits.parts).motor_after and now.demand_nm < 0


cdef inline void condition_geared(
    const Limits* limits, const Watch* inputs, bint setting_lost, const Torques* sent, Conditioned* now
) noexcept nogil:
    """An unknown gear counts as the lowest possible. In neutral, torque would only race what turns ahead of it."""
    cdef const Gearbox* box = gearbox_in(&limits.parts)
    cdef int gear = <int>(last_good(inputs, IN_GEAR, 0) + 0.5)
    now.declutched = box.followed and (gear == 0 or last_good(inputs, IN_CLUTCH_PRESSED, 0) != 0)
    if now.reversing:
        now.engine_limit_nm = 0
        now.motor_limit_nm *= now.declutched or not box.followed  # in gear, it would turn the engine backwards
    elif now.declutched and not (now.electric and gear == 0 and box.motor_after):
        let_rev(limits, inputs, now)
    elif gear == 0:
        now.engine_limit_nm = 0
        if not box.motor_after:
            now.motor_limit_nm = now.regen_limit_nm = 0
    now.setting = lowest_possible(limits, now) if setting_lost or not 1 <= gear <= box.count else gear


cdef inline Gearing geared_gearing(const Limits* limits, const Conditioned* now) noexcept nogil:
    cdef const Gearbox* box = gearbox_in(&limits.parts)
    cdef double ratio = box.ratios[<int>now.setting], motor_ratio = motor_ratio_in(box, <int>now.setting)
    cdef double speed_rad_s = output_rad_s(limits, now)
    cdef bint slipping = now.declutched or ratio * speed_rad_s <= limits.driveline.shaft_min_rad_s
    return Gearing(
        speed_rad_s, max(ratio * speed_rad_s, limits.driveline.shaft_min_rad_s), motor_ratio * speed_rad_s, motor_ratio,
        ratio / motor_ratio, 0, True, slipping, not slipping,
    )


cdef inline void hold_gear(
    const Limits* limits, const Conditioned* now, const Torques* last, double step_s, Torques* command
) noexcept nogil:
    command.gear = min(max(command.gear, lowest_possible(limits, now)), gearbox_in(&limits.parts).count)


cdef inline bint gear_contradicts(const Limits* limits, const double* values) noexcept nogil:
    """A driver who shifts also works the clutch, so the engine's speed is then no witness."""
    cdef const Gearbox* box = gearbox_in(&limits.parts)
    cdef double gear = values[IN_GEAR] + 0.5
    if gear >= box.count + 1:
        return True
    return gear >= 1 and not box.followed and ratio_contradicts(limits, values, box.ratios[<int>gear], box.ratios[1])


cdef inline GuardLayout geared_guard() noexcept nogil:
    return GuardLayout(
        b"geared", condition_geared, nothing_to_take_over, geared_gearing, hold_gear, hold_parallel, gear_contradicts
    )
