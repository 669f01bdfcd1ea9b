"""Aging by three mechanisms: time, cycling with its depth, and lithium plating. docs/battery.md has the equations."""

from libc.math cimport fabs

from aecms.model.numeric cimport clamp, exp, lerp, log


cdef enum:
    DEPTH_KNOTS = 7

# The constants. The three lives count to `aging.end_of_life_pct`.
cdef struct Mechanisms:
    double storage_life_s
    double storage_activation_j_mol
    double storage_soc_growth
    double storage_exponent
    double cycling_life_cycles
    double cycling_activation_j_mol
    double cycling_c_rate
    double cycling_exponent
    double plating_life_cycles
    double plating_activation_j_mol
    double plating_c_rate
    double plating_soc_growth
    double plating_lag_s
    double depth_knots[DEPTH_KNOTS]
    double depth_gains[DEPTH_KNOTS]  # the rise, at each knot, of the slope of a half cycle's damage over its depth

# A number for each mechanism: its state, which alone would end the life at 1, or that state's rate or weight.
cdef struct Damage:
    double calendar
    double cycling
    double plating

# What SOC and temperature decide.
cdef struct Pace:
    double calendar_per_s
    double heat_factor       # on cycling
    double onset_c_rate      # the lagged charging current at which plating has half its greatest rate
    double lag_s

# What a cell remembers. All zeros in a new one.
cdef struct History:
    Damage damage
    double lagged_c_rate
    double leads[DEPTH_KNOTS]   # of SOC over each knot's follower
    double recent_travel        # of SOC, fading
    double recent_deep_travel   # the same, times the depth factor


cdef inline double warmth_mol_j(double temp_c) noexcept nogil:
    """θ: times an activation energy, it is the logarithm of Arrhenius's factor over 25 °C."""
    return (1 / 298.15 - 1 / (clamp(temp_c, -40, 80) + 273.15)) * (1 / 8.314)


cdef inline double calendar_per_s(const Mechanisms* law, double soc, double temp_c) noexcept nogil:
    return exp(law.storage_activation_j_mol * warmth_mol_j(temp_c) + law.storage_soc_growth * (soc - 0.5)) / (
        law.storage_life_s
    )


cdef inline Pace pace_at(const Mechanisms* law, double soc, double temp_c) noexcept nogil:
    cdef double warmth = warmth_mol_j(temp_c), log_mobility = law.plating_activation_j_mol * warmth
    return Pace(
        calendar_per_s(law, soc, temp_c),
        exp(law.cycling_activation_j_mol * max(warmth, 0.0)),
        law.plating_c_rate * exp(log_mobility - law.plating_soc_growth * (soc - 0.5)),
        law.plating_lag_s * exp(-log_mobility),
    )


cdef inline double current_factor(double c_rate, double per_cycling_c_rate) noexcept nogil:
    """Cycling's damage per Ah, over that at a trickle."""
    return 1 + (c_rate * per_cycling_c_rate) * (c_rate * per_cycling_c_rate)


cdef inline double plated_share(double onsets) noexcept nogil:
    """Of plating's greatest rate, at a lagged charging current of so many times `onset_c_rate`."""
    cdef double square = max(onsets, 0.0) * max(onsets, 0.0)
    return square * square / (1 + square * square)


cdef inline double full_depth_per_s(const Mechanisms* law, Pace pace, double c_rate) noexcept nogil:
    """The cycling state's rate at a depth factor of 1."""
    return (
        fabs(c_rate) * current_factor(c_rate, 1 / law.cycling_c_rate) * pace.heat_factor
        / (7200 * law.cycling_life_cycles)
    )


cdef inline double plating_per_s(const Mechanisms* law, Pace pace, double c_rate, double lagged_c_rate) noexcept nogil:
    if c_rate >= 0:
        return 0
    return -c_rate * plated_share(-lagged_c_rate / pace.onset_c_rate) / (3600 * law.plating_life_cycles)


cdef inline double follow_depth(const Mechanisms* law, History* cell, double soc_rise) noexcept nogil:
    """Moves the followers, and gives the depth factor. On a history that repeats, this is rainflow counting.

    They follow the counted charge, since a BMS's SOC comes in steps, and jumps.
    """
    cdef double deep_travel = 0, lead, travel = fabs(soc_rise)
    cdef int knot
    if not travel > 1e-15:
        return law.depth_gains[0]
    for knot in range(DEPTH_KNOTS):
        lead = cell.leads[knot] + soc_rise
        cell.leads[knot] = clamp(lead, -0.5 * law.depth_knots[knot], 0.5 * law.depth_knots[knot])
        deep_travel += law.depth_gains[knot] * fabs(lead - cell.leads[knot])
    cdef double kept = 1 / (1 + 0.25 * travel)  # a memory of two full cycles, which is a few trips
    cell.recent_travel = kept * (cell.recent_travel + travel)
    cell.recent_deep_travel = kept * (cell.recent_deep_travel + deep_travel)
    return deep_travel / travel


cdef inline Damage age(const Mechanisms* law, History* cell, Pace pace, double c_rate, double step_s) noexcept nogil:
    """One step at a steady current. Gives the rates."""
    cell.lagged_c_rate = lerp(c_rate, cell.lagged_c_rate, exp(-step_s / pace.lag_s))
    cdef Damage rates = Damage(
        pace.calendar_per_s,
        full_depth_per_s(law, pace, c_rate) * follow_depth(law, cell, c_rate * step_s * (-1.0 / 3600)),
        plating_per_s(law, pace, c_rate, cell.lagged_c_rate),
    )
    cell.damage = added(cell.damage, rates, step_s)
    return rates


cdef inline Damage added(Damage to, Damage more, double times) noexcept nogil:
    return Damage(
        to.calendar + times * more.calendar, to.cycling + times * more.cycling, to.plating + times * more.plating
    )


cdef inline Damage losses(const Mechanisms* law, Damage states, double scale) noexcept nogil:
    """Each mechanism's loss of capacity, over that at the end of life, after `scale` times these states."""
    return Damage(
        exp(law.storage_exponent * log(scale * states.calendar)) if states.calendar > 0 else 0,
        exp(law.cycling_exponent * log(scale * states.cycling)) if states.cycling > 0 else 0,
        scale * states.plating,
    )


cdef inline double loss_growth(const Mechanisms* law, Damage loss) noexcept nogil:
    """The rise of the whole loss with the logarithm of the states."""
    return law.storage_exponent * loss.calendar + law.cycling_exponent * loss.cycling + loss.plating


cdef inline double scale_for_loss(const Mechanisms* law, Damage states, double wanted) noexcept nogil:
    """How many times these states give that loss, by Newton's method on both logarithms. Some state is above zero."""
    cdef double scale = 1 / max(states.calendar, states.cycling, states.plating), whole
    cdef Damage loss
    cdef int _again
    for _again in range(4):
        loss = losses(law, states, scale)
        whole = loss.calendar + loss.cycling + loss.plating
        scale *= exp(log(wanted / whole) * whole / loss_growth(law, loss))
    return scale


cdef inline double life_used(const Mechanisms* law, Damage states) noexcept nogil:
    """u: 1 at the end of life, and growing evenly under steady use."""
    return 1 / scale_for_loss(law, states, 1) if max(states.calendar, states.cycling, states.plating) > 1e-200 else 0


cdef inline Damage usual_damage(const Mechanisms* law, double used) noexcept nogil:
    """For a share of life of which nothing else is known: time and cycling take half the capacity each."""
    return Damage(used * exp(log(0.5) / law.storage_exponent), used * exp(log(0.5) / law.cycling_exponent), 0)


cdef inline Damage wear_weights(const Mechanisms* law, Damage states) noexcept nogil:
    """The rise of `life_used` with each state. A thousandth of a life is added, so that a new pack has a price."""
    states = added(states, usual_damage(law, 0.001), 1)
    cdef double scale = scale_for_loss(law, states, 1), growth = loss_growth(law, losses(law, states, scale))
    return Damage(
        loss_slope(scale * states.calendar, law.storage_exponent) / growth,
        loss_slope(scale * states.cycling, law.cycling_exponent) / growth,
        1 / growth,
    )


cdef inline double loss_slope(double state, double exponent) noexcept nogil:
    return exponent * exp((exponent - 1) * log(max(state, 0.02)))
