"""When the engine of a car that can drive electrically runs."""

from libc.math cimport sqrt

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

cdef struct EngineUse:
    double regret_g          # what keeping the engine as it is has cost, since that was last the better choice
    double running_s
    double resting_s         # that is left of the shortest stop
    double recent_saving     # in starts' costs a second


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
    double speed_m_s, double step_s,
) noexcept nogil:
    """It starts once this second's saving, and the worth of being on after it, pay for a start. It stops below zero."""
    cdef double saving = 1 if needed else saving_g_s / max(rule.start_cost_g, 1e-9)
    use.recent_saving = lerp(use.recent_saving, clamp(saving, -1, 1), step_s / (1 + step_s))
    cdef double gain = saving + map_held(&computed.start_rule, speed_m_s, use.recent_saving)
    return settled(rule, use, running, needed, gain < 0 if running else gain > 1, step_s)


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
