"""The engine lags ten times as much as the motor. So the motor follows what the engine really gives, and where it
cannot take a surplus back, the engine's torque is ended at once: by the fuel cut, or by stopping it.

Torques are counted at the motor's shaft.
"""

from aecms.model.driveline cimport shaft_torque_nm
from aecms.model.machine cimport electric_power_w, machine_limit_nm, machine_torque_nm
from aecms.model.numeric cimport clamp, lagged


# In g: an error that is not worth the motor's losses, and one that nobody feels.
cdef const double NEGLIGIBLE_G = 0.004, UNFELT_G = 0.018
# Of the engine's peak torque: what a generator may still hold when the engine stops.
cdef const double IDLE_SHARE = 0.005
# Likewise: a request that a coarse pedal signal still tells from none.
cdef const double BARELY_FUELLED = 0.02
# The wheels may trail a falling demand. Its last 0.2 s count, and the engine is judged as it will be once the motor has
# had time to let go of it.
cdef const double BIN_S = 0.04, LETTING_GO_S = 0.05


cdef void coordinate(
    const Limits* limits, const Conditioned* now, const Circumstances* at, const Torques* sent, RecentDemand* recent,
    Torques* command, double step_s,
) noexcept nogil:
    cdef double per_g = shaft_torque_nm(&limits.driveline, at.gearing.motor_ratio, limits.weight_nm)
    cdef double braking_nm = shaft_torque_nm(&limits.driveline, at.gearing.motor_ratio, min(now.demand_nm, 0.0))
    cdef double drag_nm = at.gearing.engine_share * limits.engine_drag_nm * command.engine_run * at.gearing.coupled
    cdef double floor_nm = min(0.0, braking_nm + drag_nm) - UNFELT_G * per_g
    cdef double recent_nm = highest_recent_nm(recent, at.drivers_nm, step_s)
    if at.gearing.coupled:
        follow_engine(limits, now, at, sent, recent_nm, per_g, command, step_s)
    command.fuel_cut |= at.cuts_itself and at.gearing.coupled and command.engine_nm == 0 and at.engine.high_nm > 0
    # Were the engine to quit while the motor holds it back, the motor would brake the car. So the motor lets go first.
    if (command.fuel_cut and at.gearing.coupled) or not command.engine_run:
        if at.gearing.coupled:
            command.motor_nm = max(command.motor_nm, floor_nm)
        if now.torque_allowed and at.motor_nm < floor_nm - NEGLIGIBLE_G * per_g and is_fuelled(sent, at):
            command.fuel_cut, command.engine_run = not at.gearing.coupled, True
            if at.cuts_itself and at.gearing.coupled:
                command.engine_nm = max(command.engine_nm, min(sent.engine_nm, BARELY_FUELLED * limits.engine_peak_nm))
        if sent.engine_run and command.generator_nm == 0 and -at.generator_nm > IDLE_SHARE * limits.engine_peak_nm:
            command.fuel_cut = command.engine_run = True  # and so does the generator
    # Likewise, it gives way before a starter joins it.
    cdef double yielding_w = (at.motor_nm - command.motor_nm) * at.gearing.motor_rad_s
    if not sent.engine_run and at.battery.high_w > 0 and yielding_w > max(at.spare_w / 2, 0.01 * at.battery.high_w):
        command.engine_run = False
    if not (at.gearing.coupled or now.engine_limit_nm > 0 and now.torque_allowed):  # nothing holds a free engine back
        command.fuel_cut |= at.engine.high_nm > NEGLIGIBLE_G * per_g


cdef inline double highest_recent_nm(RecentDemand* recent, double demand_nm, double step_s) noexcept nogil:
    cdef int index
    recent.age_s += step_s
    while recent.age_s >= BIN_S:
        recent.age_s -= BIN_S
        for index in range(DEMAND_BINS - 1, 0, -1):
            recent.nm[index] = recent.nm[index - 1]
        recent.nm[0] = 0
    recent.nm[0] = max(recent.nm[0], demand_nm)
    for index in range(DEMAND_BINS):
        demand_nm = max(demand_nm, recent.nm[index])
    return demand_nm


cdef inline bint is_fuelled(const Torques* sent, const Circumstances* at) noexcept nogil:
    return sent.engine_run and not (sent.fuel_cut and at.gearing.coupled) and at.engine.high_nm > 0


cdef inline double engine_after_nm(
    const Limits* limits, const Circumstances* at, double now_nm, double asked_nm, double span_s
) noexcept nogil:
    return at.gearing.engine_share * lagged(now_nm, asked_nm, span_s, limits.timing.engine_lag_s)


cdef void follow_engine(
    const Limits* limits, const Conditioned* now, const Circumstances* at, const Torques* sent, double recent_nm,
    double per_g, Torques* command, double step_s,
) noexcept nogil:
    """It gives no drive on the strength of the least that the engine may give, and no braking on that of the most."""
    cdef double share = at.gearing.engine_share, planned_nm = share * command.engine_nm
    # An engine that gives too much is asked for as much too little, which halves its lag.
    command.engine_nm = clamp(2 * command.engine_nm - at.engine.low_nm, 0, command.engine_nm)
    command.engine_nm = min(command.engine_nm, sent.engine_nm + limits.engine_slew_nm_s * step_s)
    cdef double high_nm = engine_after_nm(limits, at, at.engine.high_nm, command.engine_nm, now.lead_s)
    cdef double low_nm = engine_after_nm(limits, at, at.engine.low_nm, command.engine_nm, now.lead_s)
    high_nm, low_nm = max(high_nm, share * at.engine.high_nm), min(low_nm, share * at.engine.low_nm)
    cdef double lack_nm = planned_nm - high_nm, total_nm = planned_nm + command.motor_nm
    cdef double opposing_nm = per_g * limits.opposing_nm / limits.weight_nm * limits.driveline.efficiency
    lack_nm -= clamp(lack_nm, 0, NEGLIGIBLE_G * per_g)
    cdef double least_nm = min(total_nm, 0.0) - min(low_nm, max(opposing_nm, -command.motor_nm))
    cdef double wanted_nm = max(command.motor_nm + lack_nm, least_nm)
    command.motor_nm = within_reach_nm(limits, now, at, sent, command, wanted_nm, step_s)

    cdef double surplus_nm = (
        engine_after_nm(limits, at, at.engine.high_nm, command.engine_nm, now.lead_s + LETTING_GO_S)
        + min(command.motor_nm, 0.0) - shaft_torque_nm(&limits.driveline, at.gearing.motor_ratio, recent_nm)
    )
    if surplus_nm > UNFELT_G * per_g and share * at.engine.high_nm > planned_nm + NEGLIGIBLE_G * per_g:
        quit_engine(limits, now, at, surplus_nm, per_g, command)


cdef inline void quit_engine(
    const Limits* limits, const Conditioned* now, const Circumstances* at, double surplus_nm, double per_g,
    Torques* command,
) noexcept nogil:
    """In a low gear, the drag of an engine without fuel may be worse than its surplus."""
    cdef double drag_nm = at.gearing.engine_share * limits.engine_drag_nm + shaft_torque_nm(
        &limits.driveline, at.gearing.motor_ratio, min(now.demand_nm, 0.0)
    )
    if at.gearing.may_cut and drag_nm < NEGLIGIBLE_G * per_g:
        command.fuel_cut = True
    elif at.gearing.may_cut and drag_nm < UNFELT_G * per_g and at.motor_nm >= 0:
        command.fuel_cut = True
    elif at.engine_may_stop:
        command.engine_run = False
    else:
        command.fuel_cut |= at.gearing.may_cut and drag_nm < surplus_nm


cdef double within_reach_nm(
    const Limits* limits, const Conditioned* now, const Circumstances* at, const Torques* sent, const Torques* command,
    double wanted_nm, double step_s,
) noexcept nogil:
    """The motor's limits, and the pack's at the speed that the shaft will have when the motor answers."""
    cdef double speed_rad_s = at.gearing.motor_rad_s, rated_nm = machine_limit_nm(&limits.motor, speed_rad_s)
    cdef double rise_nm = limits.motor_slew_nm_s * step_s, auxiliary_w = limits.vehicle.auxiliary_power_w
    wanted_nm = clamp(
        wanted_nm,
        -min(rated_nm, now.regen_limit_nm, max(-sent.motor_nm, 0.0) + rise_nm),
        min(rated_nm, now.motor_limit_nm, max(sent.motor_nm, 0.0) + rise_nm),
    )
    cdef double drawn_w = auxiliary_w + electric_power_w(&limits.motor, speed_rad_s, wanted_nm)
    if wanted_nm < 0 and drawn_w > max(at.battery.high_w, auxiliary_w):
        return 0  # near rest, braking with the motor draws power
    cdef double rising = max(now.demand_nm, 0.0) / limits.weight_nm * 9.81 * now.lead_s / max(now.speed_m_s, 1.0)
    cdef double ratio = at.gearing.motor_ratio
    rising += clamp(command.ratio - ratio, 0, at.gearing.ratio_slew_per_s * now.lead_s) / ratio
    speed_rad_s *= 1 + rising
    cdef double power_w = drawn_w + wanted_nm * (speed_rad_s - at.gearing.motor_rad_s)
    cdef double allowed_w = clamp(power_w, at.battery.low_w, at.battery.high_w)
    if allowed_w == power_w:
        return wanted_nm
    return clamp(
        machine_torque_nm(&limits.motor, speed_rad_s, allowed_w - auxiliary_w), min(wanted_nm, 0.0), max(wanted_nm, 0.0)
    )
