"""Stage 2: the battery power of least cost, along the lines that the layout has laid out.

Every point is priced, so that a narrow valley is not stepped over: an idle motor's, or an engine's at full load.
"""

from libc.math cimport INFINITY, fabs

from aecms.control.pricing cimport charge_and_heat_g_s, cost_g_s, point_cost_g_s, wear_g_s
from aecms.model.cell cimport cell_current_a
from aecms.model.numeric cimport clamp, lerp
from aecms.powertrain.frontier cimport on_frontier
from aecms.powertrain.interface cimport MAX_LINE, Line, OperatingPoint


cdef enum:
    MAX_HALVINGS = 6

# Over this many watts, the battery's cost is as good as a parabola.
cdef const double SHORT_W = 3000
# The hysteresis grows with a change beyond this, or SOC would hover where two distant powers cost the same.
cdef const double JUMP_W = 500

cdef struct Point:
    double power_w
    double fuel_g_s
    double cost_g_s

# The part of a line that the pack allows.
cdef struct PricedLine:
    int count
    double powers_w[MAX_LINE + 3]
    double fuels_g_s[MAX_LINE + 3]
    double costs_g_s[MAX_LINE + 3]


cdef double cheapest_power_w(const Prices* prices, const Frontier* frontier, PowerRange allowed) noexcept nogil:
    return cheapest(prices, frontier, allowed).power_w


cdef double steady_power_w(
    const Prices* prices, const Frontier* frontier, PowerRange allowed, double previous_w, double hysteresis_g_s
) noexcept nogil:
    """The previous choice stays, unless the cheapest saves enough."""
    cdef Point best = cheapest(prices, frontier, allowed)
    if best.cost_g_s == INFINITY:
        return best.power_w
    cdef OperatingPoint kept = on_frontier(frontier, clamp(previous_w, allowed.low_w, allowed.high_w))
    cdef double jumps = max(1.0, fabs(best.power_w - kept.battery_power_w) * (1 / (JUMP_W * prices.size)))
    if allowed.low_w <= kept.battery_power_w <= allowed.high_w:
        if point_cost_g_s(prices, kept) - best.cost_g_s <= jumps * hysteresis_g_s:
            return kept.battery_power_w
    return best.power_w


cdef Point cheapest(const Prices* prices, const Frontier* frontier, PowerRange allowed) noexcept nogil:
    """Where the demand is out of reach, the highest power comes nearest."""
    cdef Point best = Point(allowed.high_w, 0, INFINITY)
    cdef PricedLine row
    cdef int line
    for line in range(frontier.count):
        take_allowed(&row, &frontier.lines[line], allowed)
        if row.count:
            price(&row, prices[0])
            best = cheaper(best, bottom(prices, &row, least(&row)))
    return best


cdef inline void take_allowed(PricedLine* row, const Line* line, PowerRange allowed) noexcept nogil:
    """With a point more where it crosses a limit, and at zero, where the battery's cost has a corner."""
    cdef double[4] marks_w = [allowed.high_w, 0, allowed.low_w, -INFINITY]
    cdef int index, mark = 0, count = 0
    cdef double power_w, before_w = -INFINITY
    for index in range(line.count):
        power_w = -line.charging_w[index]
        while power_w < marks_w[mark]:
            if before_w > marks_w[mark]:
                before_w = row.powers_w[count] = marks_w[mark]
                row.fuels_g_s[count] = lerp(
                    line.fuel_g_s[index], line.fuel_g_s[index - 1],
                    (before_w - power_w) / (line.charging_w[index] - line.charging_w[index - 1]),
                )
                count += 1
            mark += 1
        if mark == 3:
            break
        row.powers_w[count], row.fuels_g_s[count], before_w = power_w, line.fuel_g_s[index], power_w
        count += power_w <= allowed.high_w
    row.count = count


cdef inline void price(PricedLine* row, Prices prices) noexcept nogil:
    """`cost_g_s` of each point, in loops that vectorise."""
    cdef double currents_a[MAX_LINE + 3]
    cdef int index
    for index in range(row.count):
        currents_a[index] = cell_current_a(prices.pack, prices.cell, row.powers_w[index])
        row.costs_g_s[index] = row.fuels_g_s[index] + charge_and_heat_g_s(&prices, currents_a[index])
    if prices.wear_g_per_ah > 0:
        for index in range(row.count):
            row.costs_g_s[index] += wear_g_s(&prices, currents_a[index])


cdef inline int least(const PricedLine* row) noexcept nogil:
    cdef int index, best = 0
    cdef double least_g_s = INFINITY
    for index in range(row.count):
        best = index if row.costs_g_s[index] < least_g_s else best
        least_g_s = min(least_g_s, row.costs_g_s[index])
    return best


cdef inline Point bottom(const Prices* prices, const PricedLine* row, int index) noexcept nogil:
    """Of the valley that this point lies in. To either side the fuel is straight, and the battery's cost bends."""
    cdef Point best = point(row, index), above = point(row, max(index - 1, 0))
    cdef Point below = point(row, min(index + 1, row.count - 1)), upper, lower
    cdef int _halving
    for _halving in range(MAX_HALVINGS):
        upper, lower = midway(prices, above, best), midway(prices, best, below)
        if max(above.power_w - best.power_w, best.power_w - below.power_w) <= SHORT_W * prices.size:
            return cheaper(lowest_of_parabola(best, upper, above), lowest_of_parabola(best, lower, below))
        if upper.cost_g_s < best.cost_g_s:
            best, below = upper, best
        elif lower.cost_g_s < best.cost_g_s:
            above, best = best, lower
        else:
            above, below = upper, lower
    return best


cdef inline Point point(const PricedLine* row, int index) noexcept nogil:
    return Point(row.powers_w[index], row.fuels_g_s[index], row.costs_g_s[index])


cdef inline Point midway(const Prices* prices, Point one, Point other) noexcept nogil:
    cdef double power_w = (one.power_w + other.power_w) / 2, fuel_g_s = (one.fuel_g_s + other.fuel_g_s) / 2
    return Point(power_w, fuel_g_s, cost_g_s(prices, fuel_g_s, power_w))


cdef inline Point lowest_of_parabola(Point start, Point middle, Point end) noexcept nogil:
    """`end` costs no less than `start`."""
    cdef double bend_g_s = 2 * (start.cost_g_s + end.cost_g_s) - 4 * middle.cost_g_s
    cdef double slope_g_s = end.cost_g_s - start.cost_g_s - bend_g_s
    cdef double share = clamp(-slope_g_s / max(2 * bend_g_s, 1e-12), 0, 0.5)
    return Point(
        lerp(start.power_w, end.power_w, share),
        lerp(start.fuel_g_s, end.fuel_g_s, share),
        start.cost_g_s + share * (slope_g_s + share * bend_g_s),
    )


cdef inline Point cheaper(Point first, Point second) noexcept nogil:
    return second if second.cost_g_s < first.cost_g_s else first
