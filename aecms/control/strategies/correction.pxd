"""Stage 3: a battery power whose severity passes the threshold is trimmed."""

from libc.math cimport fabs

from aecms.control.pricing cimport Prices, c_rate_at
from aecms.model.aging cimport excess_c_rate, log_severity
from aecms.model.cell cimport Battery, cell_count
from aecms.model.numeric cimport clamp, exp


cdef struct Correction:
    bint active
    bint caps
    double log_threshold
    double correction_weight
    double correction_growth_per_k
    double correction_fade_soc


cdef inline double corrected_power_w(
    const Correction* rule, const Prices* prices, double soc, double ambient_c, double power_w
) noexcept nogil:
    """Tang 2017, eq. 5.12, or 5.8 for the cap."""
    if not rule.active:
        return power_w
    cdef const Battery* pack = prices.pack
    cdef double c_rate = c_rate_at(prices, power_w), cut_w
    cdef double excess = log_severity(prices.severity, c_rate) - rule.log_threshold
    if excess <= 0:
        return power_w
    if rule.caps:
        cut_w = (
            excess_c_rate(prices.severity, c_rate, excess)
            * pack.cell_capacity_ah * prices.cell.source_v * cell_count(pack)
        )
    else:
        cut_w = excess * fabs(power_w) * (rule.correction_weight * exp(rule.correction_growth_per_k * ambient_c))
    cut_w = min(cut_w, fabs(power_w))
    # Trimming the charging too would drain a hot pack.
    return power_w + cut_w * (-1 if power_w > 0 else clamp((soc - pack.soc_min) / rule.correction_fade_soc, 0, 1))
