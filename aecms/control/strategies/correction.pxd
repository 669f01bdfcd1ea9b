"""`correction`: a battery power whose severity passes the threshold is trimmed, by more in hot air."""

from libc.math cimport fabs

from aecms.control.pricing cimport Prices, c_rate_at
from aecms.control.strategies.interface cimport Strategy, StrategyKeys, unpriced
from aecms.model.aging cimport log_severity
from aecms.model.numeric cimport clamp, exp


cdef inline double trimmed_w(
    const StrategyKeys* keys, const Prices* prices, double soc, double power_w, double cut_w
) noexcept nogil:
    """The cut in charging fades out towards the bottom of the SOC window, or it would drain a hot pack."""
    cdef double share = -1 if power_w > 0 else clamp((soc - prices.pack.soc_min) / keys.correction_fade_soc, 0, 1)
    return power_w + min(cut_w, fabs(power_w)) * share


cdef inline double corrected_w(
    const StrategyKeys* keys, const Prices* prices, double soc, double ambient_c, double power_w
) noexcept nogil:
    """Tang 2017, eq. 5.11 and 5.12."""
    cdef double excess = log_severity(prices.severity, c_rate_at(prices, power_w)) - keys.log_knob
    if excess <= 0:
        return power_w
    cdef double weight = keys.correction_weight * exp(keys.correction_growth_per_k * ambient_c)
    return trimmed_w(keys, prices, soc, power_w, excess * fabs(power_w) * weight)


cdef inline Strategy correction() noexcept nogil:
    return Strategy(b"correction", unpriced, corrected_w)
