"""`priced` minimises PMP's Hamiltonian (Tang 2017, eq. 4.27), with both co-states estimated from the past."""

from aecms.control.strategies.interface cimport Adaptive, Strategy, StrategyKeys, Worth, uncorrected_w
from aecms.model.aging cimport severity
from aecms.model.numeric cimport clamp
from aecms.powertrain.interface cimport Car


cdef inline Worth priced_worth(const StrategyKeys* keys, const Car* car, const Adaptive* now) noexcept nogil:
    """−λ1, from stage 1's factor and SOC penalty. Its shape follows DP's co-state (docs/tuning.md)."""
    # The wear of drawing the pack's whole charge at 1C, in grams, and the shortfall of SOC in windows.
    cdef double wear_g = now.knob * car.battery.cell_capacity_ah * (
        now.usual_severity if car.aging.has_mechanisms else severity(&car.aging, 1, now.planned_soc, now.temp_c)
    )
    cdef double lack = (now.planned_soc - now.soc) / (2 * now.soc_band)
    cdef double dip = clamp((lack - keys.priced_floor_start) / keys.priced_floor_width, 0, 1)
    cdef double wear_share = keys.priced_wear_weight * wear_g / (now.factor_g + keys.priced_wear_weight * wear_g)
    cdef double cube = wear_share * wear_share * wear_share, worth_g
    if car.drives_electric:
        # The engine recharges all the time, which wears as much as discharging does. So charge keeps its worth longer.
        worth_g = now.factor_g * (1 - cube)
    else:
        worth_g = (
            now.factor_g * (1 - wear_share + keys.priced_soc_slope * lack)  # using charge costs wear
            + wear_g * (keys.priced_floor_weight * (1 + 2 * cube)) * dip * dip  # DP's SOC has a floor, and no ceiling
        )
    # Near the window's bottom, the engine must charge whatever the wear.
    return Worth(worth_g * now.penalty + keys.priced_bottom_weight * wear_g * max(0.0, now.penalty - 1), now.knob)


cdef inline Strategy priced() noexcept nogil:
    return Strategy(b"priced", priced_worth, uncorrected_w)
