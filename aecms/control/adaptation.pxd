"""Stage 1: the equivalence factor, which says what charge is worth, follows the SOC."""

from aecms.model.numeric cimport clamp


cdef enum:
    ADAPT_FIXED, ADAPT_DISCRETE, ADAPT_PI

cdef struct Adaptation:
    int law
    double soc_band          # how far from the planned SOC the penalty is complete
    bint depletes            # SOC may lie above that band
    double nominal_factor_g
    double discrete_gain_g
    double discrete_period_s
    double pi_gain_g
    double pi_integral_gain_g_s

cdef struct Adapted:
    double factor_g          # before the SOC penalty
    double earlier_factor_g  # eq. 5.4's s(k − 1)
    double since_s
    double integral_g        # eq. 5.3's integral term


cdef inline double bounded_factor_g(const Adaptation* rule, double factor_g) noexcept nogil:
    return clamp(factor_g, 0.5 * rule.nominal_factor_g, 1.5 * rule.nominal_factor_g)


cdef inline Adapted adapted_from(const Adaptation* rule, double factor_g) noexcept nogil:
    factor_g = bounded_factor_g(rule, factor_g)
    return Adapted(factor_g, factor_g, 0, factor_g - rule.nominal_factor_g)


cdef inline void adapt_equivalence_factor(
    const Adaptation* rule, Adapted* state, double lacking_soc, double step_s
) noexcept nogil:
    """Tang 2017, eq. 5.3 and 5.4."""
    cdef double wanted_g
    if rule.depletes and lacking_soc < -rule.soc_band:
        return  # charge is free up there, and what is learned would be wrong for later
    if rule.law == ADAPT_DISCRETE:
        # Half a step's grace, so that rounding in the sum cannot delay an update.
        if state.since_s + step_s / 2 >= rule.discrete_period_s:
            state.since_s = max(0.0, state.since_s - rule.discrete_period_s)
            wanted_g = (state.earlier_factor_g + state.factor_g) / 2 + rule.discrete_gain_g * lacking_soc
            state.earlier_factor_g = state.factor_g
            state.factor_g = bounded_factor_g(rule, wanted_g)
        state.since_s += step_s
    elif rule.law == ADAPT_PI:
        wanted_g = rule.nominal_factor_g + rule.pi_gain_g * lacking_soc + state.integral_g
        state.factor_g = bounded_factor_g(rule, wanted_g)
        # Anti-windup: at a bound, integrate only towards the inside.
        if (wanted_g - state.factor_g) * lacking_soc <= 0:
            state.integral_g += rule.pi_integral_gain_g_s * lacking_soc * step_s
    else:
        state.factor_g = rule.nominal_factor_g


cdef inline double soc_penalty(const Adaptation* rule, double lacking_soc) noexcept nogil:
    """Tang 2017, eq. 5.5. Two bands short of the plan, charge already outweighs any fuel."""
    cdef double x = min(lacking_soc / rule.soc_band, 2.0), cube = x * x * x
    return max(0.0, 1 + cube * cube * cube)
