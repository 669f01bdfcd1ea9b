"""A strategy may change what stage 2 pays for charge and wear, and may trim the power that stage 2 chose."""

from aecms.control.pricing cimport Prices
from aecms.powertrain.interface cimport Car


# The keys of `[control]` that strategies read, by name. `knob` is the value of the strategy's own.
cdef struct StrategyKeys:
    double knob
    double log_knob
    double correction_weight
    double correction_growth_per_k
    double correction_fade_soc
    double priced_wear_weight
    double priced_soc_slope
    double priced_floor_start
    double priced_floor_width
    double priced_floor_weight
    double priced_bottom_weight

# What stage 1 has found. A life target steers `knob`.
cdef struct Adaptive:
    double knob
    double factor_g
    double penalty
    double planned_soc
    double soc_band
    double soc
    double temp_c
    double usual_severity    # under a law of mechanisms: of cycling, at a trickle

cdef struct Worth:
    double factor_g
    double wear_g_per_ah

cdef struct Strategy:
    const char* name
    Worth (*worth)(const StrategyKeys*, const Car*, const Adaptive*) noexcept nogil
    double (*corrected_w)(
        const StrategyKeys*, const Prices*, double soc, double ambient_c, double power_w
    ) noexcept nogil


cdef inline Worth unpriced(const StrategyKeys* keys, const Car* car, const Adaptive* now) noexcept nogil:
    """Tang 2017, eq. 5.5."""
    return Worth(now.factor_g * now.penalty, 0)


cdef inline double uncorrected_w(
    const StrategyKeys* keys, const Prices* prices, double soc, double ambient_c, double power_w
) noexcept nogil:
    return power_w
