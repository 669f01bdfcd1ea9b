"""The guard's row for engine and motor ahead of a CVT."""

from aecms.ecu.guard.interface cimport Conditioned, Gearing, GuardLayout, Limits, Torques, output_rad_s
from aecms.ecu.guard.parallel cimport hold_parallel, ratio_contradicts
from aecms.ecu.inputs cimport Watch, last_good
from aecms.model.numeric cimport clamp
from aecms.model.variator cimport Variator, ratio_for, variator_in, within_range
from aecms.signals.slots cimport IN_CVT_RATIO, IN_ENGINE_SPEED, IN_VEHICLE_SPEED


cdef inline void condition_cvt(
    const Limits* limits, const Watch* inputs, bint setting_lost, const Torques* sent, Conditioned* now
) noexcept nogil:
    cdef const Variator* cvt = variator_in(&limits.parts)
    cdef double engine_rad_s = last_good(inputs, IN_ENGINE_SPEED, 0)
    if setting_lost:  # the highest possible, so that the wheels cannot get more than the demand
        now.setting = ratio_for(cvt, output_rad_s(limits, now), limits.driveline.shaft_max_rad_s)
    elif not inputs[IN_CVT_RATIO].seen and engine_rad_s > 0.9 * limits.driveline.shaft_min_rad_s:
        # An engine that cranks or stops says nothing about the ratio.
        now.setting = ratio_for(cvt, output_rad_s(limits, now), engine_rad_s)
    else:
        now.setting = within_range(cvt, last_good(inputs, IN_CVT_RATIO, sent.ratio))


cdef inline void take_over_ratio(
    const Limits* limits, const Watch* inputs, const Conditioned* now, Torques* sent
) noexcept nogil:
    """A boot may come at any speed, so the target starts where the CVT is, or else where it can do no harm."""
    cdef const Variator* cvt = variator_in(&limits.parts)
    cdef double harmless = ratio_for(cvt, output_rad_s(limits, now), 2 * limits.driveline.shaft_min_rad_s)
    sent.ratio = within_range(cvt, last_good(inputs, IN_CVT_RATIO, harmless if inputs[IN_VEHICLE_SPEED].seen else 0))


cdef inline Gearing cvt_gearing(const Limits* limits, const Conditioned* now) noexcept nogil:
    cdef double shaft_rad_s = max(now.setting * output_rad_s(limits, now), limits.driveline.shaft_min_rad_s)
    cdef bint slipping = shaft_rad_s <= limits.driveline.shaft_min_rad_s
    return Gearing(
        output_rad_s(limits, now), shaft_rad_s, shaft_rad_s, now.setting, 1,
        variator_in(&limits.parts).ratio_slew_per_s, True, slipping, True,
    )


cdef inline void hold_ratio(
    const Limits* limits, const Conditioned* now, const Torques* last, double step_s, Torques* command
) noexcept nogil:
    cdef const Variator* cvt = variator_in(&limits.parts)
    cdef double reach = cvt.ratio_slew_per_s * step_s
    command.ratio = within_range(cvt, clamp(command.ratio, last.ratio - reach, last.ratio + reach))


cdef inline bint cvt_contradicts(const Limits* limits, const double* values) noexcept nogil:
    cdef const Variator* cvt = variator_in(&limits.parts)
    cdef double ratio = values[IN_CVT_RATIO]
    if ratio < 0.85 * cvt.ratio_min or ratio > 1.15 * cvt.ratio_max:
        return values[IN_VEHICLE_SPEED] > 2  # a ratio of two speeds means nothing at rest
    return ratio_contradicts(limits, values, ratio, cvt.ratio_max)


cdef inline GuardLayout cvt_guard() noexcept nogil:
    return GuardLayout(b"cvt", condition_cvt, take_over_ratio, cvt_gearing, hold_ratio, hold_parallel, cvt_contradicts)
