"""When the engine of a car that can drive electrically runs."""

from libc.math cimport sqrt


cdef struct EngineRule:
    double start_cost_g      # fuel, and what the starter's energy is worth
    double fade_g_s2         # how fast a saving fades
    double engine_switch_share
    double priced_switch_share
    double engine_hysteresis_g
    double engine_min_run_s

cdef struct EngineUse:
    double regret_g          # what keeping the engine as it is has cost, since that was last the better choice
    double running_s


cdef inline bint engine_runs(
    const EngineRule* rule, EngineUse* use, bint running, bint needed, double saving_g_s, bint priced, double step_s
) noexcept nogil:
    """`saving_g_s` is what running would save now. A start and a stop each wait to earn part of a start's cost.

    A saving does not last. If wear is `priced` in it, only the part that would repay a start before it has faded counts
    towards one. Without a wear price, waiting would drain the pack at no visible cost, so every saving counts.
    """
    cdef bint runs = running
    cdef double repaying_g_s = sqrt(2 * rule.fade_g_s2 * rule.start_cost_g) if priced else 0
    cdef double share = rule.priced_switch_share if priced else rule.engine_switch_share
    cdef double enough_g = share * rule.start_cost_g + rule.engine_hysteresis_g
    use.regret_g = max(0.0, use.regret_g + (-saving_g_s if running else saving_g_s - repaying_g_s) * step_s)
    cdef bint free = not running or use.running_s >= rule.engine_min_run_s - 1e-9
    if needed:
        runs, use.regret_g = True, 0
    elif free and use.regret_g > enough_g:
        runs, use.regret_g = not running, 0
    use.running_s = use.running_s + step_s if runs else 0
    return runs
