"""What battery power costs in stage 2: its charge, its heat (Padovani et al. 2013), and with `priced` its wear."""

from aecms.model.aging cimport SeverityLine, severity, severity_on, wear_ah_s
from aecms.model.cell cimport Battery, Cell, cell_current_a, soc_rate_per_s
from aecms.model.heat cimport joule_heat_w
from aecms.model.numeric cimport lerp, log
from aecms.model.tables cimport Curve, curve_y
from aecms.powertrain.interface cimport Car, OperatingPoint


cdef struct Pricing:
    double heat_legacy_s_k   # how many seconds' more wear one kelvin causes, until the pack has shed it
    double priced_memory_s
    double rest_s            # for which the car stands after a usual trip
    Curve temperature_weight

# The pack at this moment, and what its use costs.
cdef struct Prices:
    const Battery* pack
    double size              # the car's
    Cell cell
    SeverityLine severity
    double factor_g
    double recovered_factor_g   # for charge that the brakes would otherwise waste; never less than `factor_g`
    double heat_g_per_j      # of one cell's heat
    double wear_g_per_ah


cdef inline double cost_g_s(const Prices* prices, double fuel_g_s, double power_w) noexcept nogil:
    """Tang 2017, eq. 5.1, and what wear and heat are priced at."""
    cdef double current_a = cell_current_a(prices.pack, prices.cell, power_w)
    cdef double total_g_s = fuel_g_s + charge_and_heat_g_s(prices, current_a)
    return total_g_s + wear_g_s(prices, current_a) if prices.wear_g_per_ah > 0 else total_g_s


cdef inline double point_cost_g_s(const Prices* prices, OperatingPoint point) noexcept nogil:
    return cost_g_s(prices, point.fuel_g_s, point.battery_power_w)


cdef inline double charge_and_heat_g_s(const Prices* prices, double current_a) noexcept nogil:
    """Of κ(θ) · dθ/dt (Padovani et al. 2013, eq. 22), only the cell's own heat depends on the choice."""
    cdef double heat_g_s = prices.heat_g_per_j * joule_heat_w(prices.cell, current_a)
    return heat_g_s - prices.factor_g * soc_rate_per_s(prices.pack, current_a)


cdef inline double wear_g_s(const Prices* prices, double current_a) noexcept nogil:
    return prices.wear_g_per_ah * wear_ah_s(severity_at(prices, current_a), current_a)


cdef inline double severity_at(const Prices* prices, double current_a) noexcept nogil:
    return severity_on(prices.severity, current_a * (1 / prices.pack.cell_capacity_ah))


cdef inline double c_rate_at(const Prices* prices, double power_w) noexcept nogil:
    return cell_current_a(prices.pack, prices.cell, power_w) * (1 / prices.pack.cell_capacity_ah)


cdef inline double heat_legacy_s_k(const Car* car, double horizon_s) noexcept nogil:
    """The growth of severity per kelvin, times the pack's cooling time; at most `horizon_s`, as a trip ends."""
    if car.aging.has_mechanisms:
        return 0  # warmth hastens the calendar and holds off plating, and on a drive the two about cancel
    cdef double soc = car.aging.nominal_soc, temp_c = car.aging.nominal_temp_c
    cdef double growth_per_k = log(severity(&car.aging, 1, soc, temp_c + 1) / severity(&car.aging, 1, soc, temp_c))
    return growth_per_k / max(car.battery.cell_cooling_w_k / car.battery.cell_heat_capacity_j_k, 1 / horizon_s)


cdef inline double heat_price_g_per_j(
    const Pricing* pricing, const Battery* pack, double recent_wear_g_s, double temp_c
) noexcept nogil:
    """A kelvin costs κ(θ), and the wear that it will add if the driving goes on as it has lately: that is λ2."""
    cdef double kelvin_g = curve_y(&pricing.temperature_weight, temp_c) + recent_wear_g_s * pricing.heat_legacy_s_k
    return kelvin_g / pack.cell_heat_capacity_j_k


cdef inline double remembered_ah_s(
    const Pricing* pricing, double recent_ah_s, double wear_rate_ah_s, double step_s
) noexcept nogil:
    return lerp(recent_ah_s, wear_rate_ah_s, step_s / (pricing.priced_memory_s + step_s))
