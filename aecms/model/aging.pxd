"""Cycle aging, as the severity factor: how much faster than nominal each Ah wears a cell."""

from libc.math cimport copysign, fabs
from libc.string cimport memset

from aecms.model.mechanisms cimport Damage, Mechanisms, Pace, current_factor, pace_at, plated_share
from aecms.model.numeric cimport exp, lerp, log
from aecms.model.tables cimport Curve, Map, Place, curve_y, locate_on


# In the order of the key `aging.law`.
cdef enum:
    LAW_TANG, LAW_WANG, LAW_TABLE

# What a law of mechanisms needs of the past, held fixed for whoever cannot follow it. The lagged current is taken to be
# `lagged_c_rate` plus `lag_share` of the present one.
cdef struct Held:
    Damage weights
    double depth_factor
    double lagged_c_rate
    double lag_share

cdef struct AgingLaw:
    int law
    bint has_mechanisms
    Mechanisms mechanisms
    Held held
    double alpha_low
    double beta_low
    double alpha_high
    double beta_high
    double soc_step
    double activation_j_mol
    double c_rate_j_mol
    double exponent
    double end_of_life       # as a fraction of the capacity
    double nominal_c_rate
    double nominal_soc
    double nominal_temp_c
    double fit_c_rate_min
    double fit_c_rate_max
    double fit_soc_min
    double fit_soc_max
    double fit_temp_min_c
    double fit_temp_max_c
    double life_scale        # this cell's capacity over the tested one's
    double table_life_ah     # also of a law of mechanisms
    Curve wang_factor        # B by C-rate
    Curve log_soc_curve
    Map log_severity_map     # by temperature and C-rate

# The severity under a law of mechanisms, which depends on the current's direction.
cdef struct SeverityTerms:
    double cycling           # at a trickle
    double per_cycling_c_rate
    double plating           # at its greatest
    double onsets_at_rest    # the lagged charging current, over that of plating's onset
    double onsets_per_c_rate
    double calendar_ah_s

# At one SOC and temperature, the logarithm of the severity is a line in the C-rate, which a law's table may bend.
cdef struct SeverityLine:
    double log_at_rest
    double log_per_c_rate
    const AgingLaw* bent_by  # NULL for a straight line
    Place temperature        # in the severity map
    bint has_terms           # then these stand in for the line
    SeverityTerms terms


cdef inline double thermal_j_mol(double temp_c) noexcept nogil:
    return 8.314 * (temp_c + 273.15)


cdef inline double log_fade(const AgingLaw* law, double c_rate, double soc, double temp_c) noexcept nogil:
    """Logarithm of the factor before Ah^z in Tang 2017, eq. 3.24, or in Anselma et al. 2020, eq. 2."""
    cdef double scale
    if law.law == LAW_WANG:
        scale = curve_y(&law.wang_factor, c_rate)
    else:
        scale = law.alpha_low * soc + law.beta_low if soc <= law.soc_step else law.alpha_high * soc + law.beta_high
    return log(scale) + (law.c_rate_j_mol * c_rate - law.activation_j_mol) / thermal_j_mol(temp_c)


cdef inline double log_nominal_fade(const AgingLaw* law) noexcept nogil:
    return log_fade(law, law.nominal_c_rate, law.nominal_soc, law.nominal_temp_c)


cdef inline double nominal_life_ah(const AgingLaw* law) noexcept nogil:
    """Γ: a cell's throughput until the end of life, at nominal conditions (Tang 2017, eq. 4.4)."""
    if law.law >= LAW_TABLE:
        return law.table_life_ah
    return law.life_scale * exp((log(100 * law.end_of_life) - log_nominal_fade(law)) / law.exponent)


cdef inline double plating_severity(const Mechanisms* law, Damage weights) noexcept nogil:
    return weights.plating * 2 * law.cycling_life_cycles / law.plating_life_cycles


cdef inline SeverityLine held_line(const AgingLaw* law, const Held* held, Pace pace) noexcept nogil:
    return SeverityLine(0, 0, law, Place(0, 0), True, SeverityTerms(
        held.weights.cycling * held.depth_factor * pace.heat_factor,
        1 / law.mechanisms.cycling_c_rate,
        plating_severity(&law.mechanisms, held.weights),
        -held.lagged_c_rate / pace.onset_c_rate,
        -held.lag_share / pace.onset_c_rate,
        held.weights.calendar * pace.calendar_per_s * law.table_life_ah,
    ))


cdef inline double severity_of_terms(SeverityTerms terms, double c_rate) noexcept nogil:
    cdef double plating = terms.plating * plated_share(terms.onsets_at_rest + terms.onsets_per_c_rate * c_rate)
    return terms.cycling * current_factor(c_rate, terms.per_cycling_c_rate) + (plating if c_rate < 0 else 0)


cdef inline double severity_of_rates(const AgingLaw* law, Damage rates, double c_rate) noexcept nogil:
    """The calendar is left out, since it needs no current."""
    cdef double used_per_s = law.held.weights.cycling * rates.cycling + law.held.weights.plating * rates.plating
    return used_per_s * 7200 * law.mechanisms.cycling_life_cycles / max(fabs(c_rate), 1e-12)


cdef inline SeverityLine severity_line(const AgingLaw* law, double soc, double temp_c) noexcept nogil:
    """Tang 2017, eq. 4.3 to 4.5, and 5.7."""
    if law.has_mechanisms:
        return held_line(law, &law.held, pace_at(&law.mechanisms, soc, temp_c))
    cdef SeverityLine line
    memset(&line, 0, sizeof(line))
    line.bent_by = law
    if law.law == LAW_TABLE:
        line.log_at_rest = curve_y(&law.log_soc_curve, soc)
        line.temperature = locate_on(&law.log_severity_map.x, temp_c)
        return line
    line.log_at_rest = (log_fade(law, 0, soc, temp_c) - log_nominal_fade(law)) / law.exponent
    line.log_per_c_rate = law.c_rate_j_mol / (law.exponent * thermal_j_mol(temp_c))
    if law.law == LAW_TANG:
        line.bent_by = NULL
    return line


cdef inline double continued(double low, double high, double weight) noexcept nogil:
    """Held below a table. Above it, a rise goes on: more heat or current must not look free."""
    return low if weight < 0 else high if weight > 1 and high < low else lerp(low, high, weight)


cdef inline double log_bend(const AgingLaw* law, Place temperature, double c_rate) noexcept nogil:
    if law.law == LAW_WANG:
        return log(curve_y(&law.wang_factor, c_rate) / law.wang_factor.y[0]) / law.exponent
    cdef const Map* table = &law.log_severity_map
    cdef Place rate = locate_on(&table.y, c_rate)
    cdef const double* cool = &table.z[temperature.index][rate.index]
    cdef const double* warm = &table.z[temperature.index + 1][rate.index]
    return continued(
        continued(cool[0], cool[1], rate.weight), continued(warm[0], warm[1], rate.weight), temperature.weight
    )


cdef inline double log_on_line(SeverityLine line, double c_rate) noexcept nogil:
    cdef double straight = line.log_at_rest + line.log_per_c_rate * fabs(c_rate)
    return straight + log_bend(line.bent_by, line.temperature, fabs(c_rate)) if line.bent_by else straight


cdef inline double log_severity(SeverityLine line, double c_rate) noexcept nogil:
    return log(severity_of_terms(line.terms, c_rate)) if line.has_terms else log_on_line(line, c_rate)


cdef inline double severity_on(SeverityLine line, double c_rate) noexcept nogil:
    return severity_of_terms(line.terms, c_rate) if line.has_terms else exp(log_on_line(line, c_rate))


cdef inline double mean_log_slope(SeverityLine line, double c_rate) noexcept nogil:
    """The rise of the severity's logarithm per C, from rest to `c_rate`. It is above zero."""
    if not line.bent_by:
        return line.log_per_c_rate
    return max(1e-6, (log_severity(line, c_rate) - log_severity(line, 0)) / max(fabs(c_rate), 1e-6))


cdef inline double excess_c_rate(SeverityLine line, double c_rate, double log_excess) noexcept nogil:
    """By how much the C-rate must fall for the severity's logarithm to fall by `log_excess` (Tang 2017, eq. 5.8)."""
    if not line.bent_by:
        return log_excess / line.log_per_c_rate
    # A bent line may rise again towards rest, so walk down to the first crossing before halving.
    cdef double allowed = log_severity(line, c_rate) - log_excess, high = fabs(c_rate), stride = high / 16
    cdef int _
    for _ in range(16):
        if log_severity(line, copysign(high - stride, c_rate)) <= allowed:
            break
        high -= stride
    else:
        return fabs(c_rate)
    for _ in range(10):
        stride /= 2
        if log_severity(line, copysign(high - stride, c_rate)) > allowed:
            high -= stride
    return fabs(c_rate) - (high - stride)


cdef inline double severity(const AgingLaw* law, double c_rate, double soc, double temp_c) noexcept nogil:
    return severity_on(severity_line(law, soc, temp_c), c_rate)


cdef inline double wear_ah_s(double severity_factor, double cell_current_a) noexcept nogil:
    """The rate of effective throughput (Tang 2017, eq. 4.6)."""
    return severity_factor * fabs(cell_current_a) * (1.0 / 3600)


cdef inline bint within_fit(const AgingLaw* law, double c_rate, double soc, double temp_c) noexcept nogil:
    return (
        law.fit_c_rate_min <= fabs(c_rate) <= law.fit_c_rate_max
        and law.fit_soc_min <= soc <= law.fit_soc_max
        and law.fit_temp_min_c <= temp_c <= law.fit_temp_max_c
    )


cdef inline bint is_cold_charge(double c_rate, double temp_c) noexcept nogil:
    """Where measured cells plate lithium, which the papers' laws take for the gentlest use of all."""
    return c_rate < 0 and temp_c < 5
