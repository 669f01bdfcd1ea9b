"""`cap`: a battery power is trimmed to that at which its severity is the threshold."""

from aecms.control.pricing cimport Prices, c_rate_at
from aecms.control.strategies.correction cimport trimmed_w
from aecms.control.strategies.interface cimport Strategy, StrategyKeys, unpriced
from aecms.model.aging cimport excess_c_rate, log_severity
from aecms.model.cell cimport cell_count


cdef inline double capped_w(
    const StrategyKeys* keys, const Prices* prices, double soc, double ambient_c, double power_w
) noexcept nogil:
    """Tang 2017, eq. 5.8."""
    cdef double c_rate = c_rate_at(prices, power_w), excess = log_severity(prices.severity, c_rate) - keys.log_knob
    if excess <= 0:
        return power_w
    cdef double cut_a = excess_c_rate(prices.severity, c_rate, excess) * prices.pack.cell_capacity_ah
    return trimmed_w(keys, prices, soc, power_w, cut_a * prices.cell.source_v * cell_count(prices.pack))


cdef inline Strategy cap() noexcept nogil:
    return Strategy(b"cap", unpriced, capped_w)
