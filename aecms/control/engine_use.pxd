"""When the engine of a car that can drive electrically runs."""

from libc.math cimport fabs, sqrt

from aecms.model.numeric cimport clamp, lerp
from aecms.model.tables cimport Map, map_held


cdef struct EngineRule:
    double start_cost_g      # fuel, and what the starter's energy is worth
    double fade_g_s2         # how fast a saving fades
    double engine_switch_share
    double priced_switch_share
    double engine_hysteresis_g
    double engine_min_run_s
    double engine_min_off_s

# The rule that was computed for the car, in study/fit/start_rule.py.
cdef struct StartRule:
    bint given
    Map start_rule
    Map start_rule_usual
    Map start_rule_trend

# What the start rule's tables are read by. Savings are in starts' costs a second.
cdef struct Signs:
    double recent_saving     # over a second
    double usual_saving      # over a minute
    double trend             # the present saving, less the recent one
    double roughness         # the jerk's change over the jerk, in the last minute: low where a trend tends to last
    # From the speed, read once a second:
    double since_s
    double motion[3]         # itself, its change, and the change of that
    double usual_jerk
    double usual_jolt

cdef struct EngineUse:
    double regret_g          # what keeping the engine as it is has cost, since that was last the better choice
    double running_s
    double resting_s         # that is left of the shortest stop
    Signs signs


cdef inline bint engine_runs(
    const EngineRule* rule, EngineUse* use, bint running, bint needed, double saving_g_s, bint priced, double step_s
) noexcept nogil:
    """`saving_g_s` is what running would save now. A start and a stop each wait to earn part of a start's cost.

    A saving does not last. If wear is `priced` in it, only the part that would repay a start before it has faded counts
    towards one. Without a wear price, waiting would drain the pack at no visible cost, so every saving counts.
    """
    cdef double repaying_g_s = sqrt(2 * rule.fade_g_s2 * rule.start_cost_g) if priced else 0
    cdef double share = rule.priced_switch_share if priced else rule.engine_switch_share
    cdef double enough_g = share * rule.start_cost_g + rule.engine_hysteresis_g
    use.regret_g = max(0.0, use.regret_g + (-saving_g_s if running else saving_g_s - repaying_g_s) * step_s)
    return settled(rule, use, running, needed, use.regret_g > enough_g, step_s)


cdef inline bint engine_earns_its_run(
    const EngineRule* rule, const StartRule* computed, EngineUse* use, bint running, bint needed, double saving_g_s,
    double speed_m_s, bint ideal, double step_s,
) noexcept nogil:
    """It starts once this second's saving, and the worth of being on after it, pay for a start. It stops below zero.

    A trend counts for less unless the actuators are `ideal`: by the time a real engine answers, part of it is over.
    """
    cdef double saving = 1 if needed else saving_g_s / max(rule.start_cost_g, 1e-9)
    cdef Signs* signs = &use.signs
    follow_signs(signs, saving, speed_m_s, step_s)
    cdef double gain = saving
    if (saving < 0) == running:  # otherwise a change can wait
        gain += (
            map_held(&computed.start_rule, speed_m_s, signs.recent_saving)
            + map_held(&computed.start_rule_usual, signs.usual_saving, signs.recent_saving)
            + map_held(&computed.start_rule_trend, signs.roughness, signs.trend) * (1 if ideal else 0.6)
        )
    # The tables expect the moment to pass. Where it does not, as in a parked car, they are wrong by one start at most.
    use.regret_g = max(0.0, use.regret_g + (-saving_g_s if running else saving_g_s) * step_s)
    cdef bint overdue = use.regret_g > rule.start_cost_g and (saving < 0) == running
    return settled(rule, use, running, needed, overdue or (gain < 0 if running else gain > 1), step_s)


cdef inline void follow_signs(Signs* signs, double saving, double speed_m_s, double step_s) noexcept nogil:
    cdef double held = clamp(saving, -1, 1), minute_s = 60
    signs.recent_saving = lerp(signs.recent_saving, held, step_s / (1 + step_s))
    signs.usual_saving = lerp(signs.usual_saving, held, step_s / (minute_s + step_s))
    signs.trend = held - signs.recent_saving
    signs.since_s += step_s
    if signs.since_s < 1 - step_s / 2:
        return
    cdef double change = speed_m_s - signs.motion[0], jerk = change - signs.motion[1]
    # A speed that leaps, as at boot, counts no more than a hard stop.
    signs.usual_jerk = lerp(signs.usual_jerk, min(fabs(jerk), 1.0), 1 / minute_s)
    signs.usual_jolt = lerp(signs.usual_jolt, min(fabs(jerk - signs.motion[2]), 1.0), 1 / minute_s)
    signs.roughness = (signs.usual_jolt + 0.001) / (signs.usual_jerk + 0.001)
    signs.since_s, signs.motion[0], signs.motion[1], signs.motion[2] = 0, speed_m_s, change, jerk


cdef inline bint settled(
    const EngineRule* rule, EngineUse* use, bint running, bint needed, bint change_pays, double step_s
) noexcept nogil:
    """Whether it runs, once the shortest run and the shortest stop are kept."""
    cdef bint runs = running
    cdef bint free = use.running_s >= rule.engine_min_run_s - 1e-9 if running else use.resting_s < 1e-9
    if needed:
        runs, use.regret_g = True, 0
    elif free and change_pays:
        runs, use.regret_g = not running, 0
    use.running_s = use.running_s + step_s if runs else 0
    use.resting_s = max(0.0, (rule.engine_min_off_s if running else use.resting_s) - step_s * (not runs))
    return runs
