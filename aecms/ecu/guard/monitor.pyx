"""Holds what is measured against what was commanded, against the limits, and against other measurements.

Each check uses whatever is mapped: a value that is missing is NaN, and then no comparison is true.
"""

from libc.math cimport fabs, isnan

from aecms.ecu.guard.guard cimport guard_at
from aecms.ecu.guard.interface cimport Gearing, speeds_disagree
from aecms.model.driveline cimport output_speed_rad_s
from aecms.model.numeric cimport clamp, lerp
from aecms.signals.slots cimport (
    IN_BATTERY_CURRENT, IN_CVT_RATIO, IN_ENGINE_SPEED, IN_ENGINE_TORQUE, IN_GENERATOR_TORQUE, IN_MOTOR_SPEED,
    IN_MOTOR_TORQUE, IN_VEHICLE_SPEED, OUT_CVT_RATIO, OUT_ENGINE_PEDAL, OUT_ENGINE_TORQUE, OUT_GENERATOR_TORQUE,
    OUT_MOTOR_TORQUE,
)
from aecms.signals.status cimport (
    FAULT_ENGINE_TORQUE, FAULT_MOTOR_TORQUE, FAULT_PACK_POWER, FAULT_SPEED, FAULT_TRANSMISSION,
)


# A part may be this many times as slow as calibrated.
cdef const double SLOWNESS = 2.5
# A torque may be off by a share of the part's rating, and a share of the command. An engine only estimates its own.
cdef const double MACHINE_SLACK = 0.05, ENGINE_SLACK = 0.12, TORQUE_SHARE = 0.15
# Too little torque is no danger, and thin air alone takes a third of an engine's: it counts from half the command.
cdef const double WEAK_SHARE = 0.5
# The pack's power may pass a limit by a share of the rating: a small one if the model disagrees too, else a large one.
cdef const double POWER_SLACK = 0.02, MODEL_SLACK = 0.15
# A cause must last this long, beyond the time that its signal may take.
cdef const double QUICK_S = 0.04, SLOW_S = 0.3
# An alarm rings for this long after its cause has gone. At so many strikes it stays, and a long quiet forgives them.
cdef const double RINGING_S = 2, FORGIVEN_S = 600
# The wheel that gives the speed may be this far from the driven ones.
cdef const double WHEEL_SLIP_M_S = 1.5
cdef enum:
    STRIKES = 3


cdef uint32_t monitor(
    const Limits* limits, const Rule* rules, const double* values, const Commanded* last, bint commanding,
    Monitor* state, double step_s,
) noexcept nogil:
    """Without `commanding`, the parts follow somebody else, and only the speeds are compared."""
    cdef uint32_t causes = compare_speeds(limits, rules, values, last, state, step_s)
    if commanding:
        causes |= compare_torques(limits, rules, values, last, state, step_s)
        causes |= compare_power(limits, rules, values, last, state, step_s)
    if commanding and rules[OUT_CVT_RATIO].mapped and not isnan(values[IN_CVT_RATIO]):
        causes |= compare_ratio(limits, values, last.sent.ratio, state, step_s)
    return causes


cdef inline bint rings(Alarm* alarm, bint suspect, double patience_s, bint counts, double step_s) noexcept nogil:
    """If it `counts`, its strikes add up."""
    alarm.suspect_s = clamp(alarm.suspect_s + (step_s if suspect else -step_s), 0, patience_s)
    alarm.ringing_s, alarm.quiet_s = max(0.0, alarm.ringing_s - step_s), alarm.quiet_s + step_s
    if alarm.suspect_s >= patience_s:
        alarm.strikes = alarm.strikes * (alarm.quiet_s < FORGIVEN_S) + (counts and alarm.ringing_s == 0)
        alarm.ringing_s, alarm.quiet_s = RINGING_S, 0
    return alarm.ringing_s > 0 or alarm.strikes >= STRIKES


cdef inline double lateness_s(const Rule* rule, double step_s) noexcept nogil:
    """By how much a signal may trail the command that it answers: a tick, and its time-out."""
    return step_s + min(rule.timeout_s, 1.0)


cdef inline void envelop(Envelope* envelope, double low, double high, double lag_s, double step_s) noexcept nogil:
    cdef double share = step_s / (lag_s + step_s)
    envelope.low = min(low, lerp(envelope.low, low, share))
    envelope.high = max(high, lerp(envelope.high, high, share))


cdef bint torque_strays(
    const Rule* rule, double measured_nm, double sent_nm, bint interrupted, double lag_s, double slack_nm,
    Envelope* envelope, Alarm* alarm, double step_s,
) noexcept nogil:
    cdef double late_s = lateness_s(rule, step_s), low_nm = sent_nm, high_nm = sent_nm
    if interrupted:
        low_nm, high_nm = min(sent_nm, 0.0), max(sent_nm, 0.0)
    envelop(envelope, low_nm, high_nm, SLOWNESS * lag_s + late_s / 2, step_s)
    low_nm = envelope.low * (1 + TORQUE_SHARE if envelope.low < 0 else WEAK_SHARE) - slack_nm
    high_nm = envelope.high * (1 + TORQUE_SHARE if envelope.high > 0 else WEAK_SHARE) + slack_nm
    cdef bint too_much = measured_nm > max(high_nm, slack_nm) or measured_nm < min(low_nm, -slack_nm)
    return rings(
        alarm, measured_nm > high_nm or measured_nm < low_nm, late_s + (QUICK_S if too_much else SLOW_S), True, step_s
    )


cdef uint32_t compare_torques(
    const Limits* limits, const Rule* rules, const double* values, const Commanded* last, Monitor* state, double step_s
) noexcept nogil:
    """An engine's drag is no fault, so what it reports counts from zero."""
    cdef const Torques* sent = &last.sent
    cdef bint motor = False, engine = False, unfuelled = last.engine_interrupted or sent.fuel_cut or not sent.engine_run
    cdef double engine_nm = 0 if values[IN_ENGINE_TORQUE] < 0 else values[IN_ENGINE_TORQUE]
    if rules[OUT_MOTOR_TORQUE].mapped:
        motor = torque_strays(
            &rules[IN_MOTOR_TORQUE], values[IN_MOTOR_TORQUE], sent.motor_nm, last.engine_interrupted,
            limits.timing.motor_lag_s, MACHINE_SLACK * limits.motor.torque_max_nm, &state.motor_nm, &state.motor,
            step_s,
        )
    if rules[OUT_ENGINE_TORQUE].mapped or rules[OUT_ENGINE_PEDAL].mapped:
        engine = torque_strays(
            &rules[IN_ENGINE_TORQUE], engine_nm, sent.engine_nm, unfuelled, limits.timing.engine_lag_s,
            ENGINE_SLACK * limits.engine_peak_nm, &state.engine_nm, &state.engine, step_s,
        )
    if rules[OUT_GENERATOR_TORQUE].mapped:
        engine |= torque_strays(
            &rules[IN_GENERATOR_TORQUE], values[IN_GENERATOR_TORQUE], sent.generator_nm, unfuelled,
            limits.timing.motor_lag_s, MACHINE_SLACK * limits.generator_max_nm, &state.generator_nm, &state.generator,
            step_s,
        )
    return motor << FAULT_MOTOR_TORQUE | engine << FAULT_ENGINE_TORQUE


cdef uint32_t compare_power(
    const Limits* limits, const Rule* rules, const double* values, const Commanded* last, Monitor* state, double step_s
) noexcept nogil:
    """A starter and the auxiliaries draw their power whatever the limit."""
    cdef double rating_w = limits.battery.discharge_max_w, late_s = lateness_s(&rules[IN_BATTERY_CURRENT], step_s)
    cdef double power_w = measured_power_w(limits, values)
    cdef double low_w = -last.known.charge_limit_w
    cdef double high_w = max(last.known.discharge_limit_w, limits.vehicle.auxiliary_power_w)
    cdef double expected_w = last.battery_power_w, lag_s = SLOWNESS * limits.timing.motor_lag_s + late_s
    envelop(&state.allowed_w, low_w, high_w, lag_s, step_s)
    envelop(&state.expected_w, expected_w, high_w if last.engine_interrupted else expected_w, lag_s, step_s)
    cdef double beyond_w = max(power_w - state.allowed_w.high, state.allowed_w.low - power_w)
    cdef double unexplained_w = max(power_w - state.expected_w.high, state.expected_w.low - power_w)
    cdef bint at_once = beyond_w > POWER_SLACK * rating_w and unexplained_w > MODEL_SLACK * rating_w
    cdef bint suspect = at_once or beyond_w > MODEL_SLACK * rating_w
    cdef double patience_s = late_s / 2 + QUICK_S if at_once else late_s + SLOW_S
    return rings(&state.power, suspect, patience_s, True, step_s) << FAULT_PACK_POWER


cdef uint32_t compare_ratio(
    const Limits* limits, const double* values, double sent_ratio, Monitor* state, double step_s
) noexcept nogil:
    """A ratio that stands still far from its target, where the engine's speed cannot vouch for it."""
    cdef double ratio = values[IN_CVT_RATIO], speed_m_s = values[IN_VEHICLE_SPEED]
    cdef double shaft_rad_s = ratio * output_speed_rad_s(&limits.driveline, &limits.vehicle, speed_m_s)
    cdef bint vouched = shaft_rad_s > limits.driveline.shaft_min_rad_s and not isnan(values[IN_ENGINE_SPEED])
    state.recent_ratio = lerp(state.recent_ratio, ratio, step_s / (SLOW_S + step_s))
    cdef bint stands = fabs(ratio - state.recent_ratio) < 0.03 and fabs(ratio - sent_ratio) > 0.25 * ratio
    cdef bint suspect = stands and speed_m_s > 1 and not vouched
    return rings(&state.following, suspect, 2 * SLOW_S, False, step_s) << FAULT_TRANSMISSION


cdef uint32_t compare_speeds(
    const Limits* limits, const Rule* rules, const double* values, const Commanded* last, Monitor* state, double step_s
) noexcept nogil:
    """Where the motor turns with the transmission's input, a wrong setting would explain its speed too."""
    cdef bint suspect = guard_at(limits.layout).contradicts(limits, values)
    cdef bint setting = rings(&state.setting, suspect, SLOW_S + limits.timing.shift_time_s / 2, False, step_s)
    cdef bint speed = False
    cdef Gearing gearing
    if rules[IN_MOTOR_SPEED].mapped:
        gearing = guard_at(limits.layout).gearing(limits, &last.known)
        suspect = not (suspect or setting or gearing.slipping or last.setting_lost) and speeds_disagree(
            fabs(values[IN_MOTOR_SPEED]), gearing.motor_rad_s,
            gearing.motor_ratio * output_speed_rad_s(&limits.driveline, &limits.vehicle, WHEEL_SLIP_M_S),
        )
        speed = rings(&state.speed, suspect, 2 * SLOW_S, False, step_s)
    return setting << FAULT_TRANSMISSION | speed << FAULT_SPEED
