from aecms.control.pricing cimport Prices
from aecms.model.cell cimport PowerRange
from aecms.powertrain.interface cimport Frontier


cdef double cheapest_power_w(const Prices* prices, const Frontier* frontier, PowerRange allowed) noexcept nogil
cdef double steady_power_w(
    const Prices* prices, const Frontier* frontier, PowerRange allowed, double previous_w, double hysteresis_g_s
) noexcept nogil
