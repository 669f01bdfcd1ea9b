"""A pack of identical cells. Current and power are positive when discharging.

A product with a reciprocal stands for a division where the compiler can then take it out of a loop.
"""

from libc.math cimport sqrt

from aecms.model.numeric cimport clamp
from aecms.model.tables cimport Curve, curve_y


cdef struct Battery:
    int series
    int parallel
    double cell_capacity_ah
    Curve ocv_curve
    Curve resistance_curve
    bint resistance_follows_soc
    Curve resistance_soc_curve
    double coulombic_efficiency
    double discharge_max_w
    double charge_max_w
    double cell_current_max_a
    double cell_voltage_min_v
    double cell_voltage_max_v
    double soc_min
    double soc_max
    double cell_heat_capacity_j_k
    double cell_cooling_w_k
    bint three_nodes
    double sensor_capacity_share
    double casing_capacity_share
    double inner_resistance_share
    double outer_resistance_share

# One cell at one moment: a source behind a resistance.
cdef struct Cell:
    double source_v
    double r0_ohm

cdef struct PowerRange:
    double low_w
    double high_w


cdef inline int cell_count(const Battery* pack) noexcept nogil:
    return pack.series * pack.parallel


cdef inline Cell cell_at(const Battery* pack, double soc, double temp_c) noexcept nogil:
    """Tang 2017, eq. 3.15 and 3.16."""
    cdef double r0_ohm = curve_y(&pack.resistance_curve, temp_c)
    if pack.resistance_follows_soc:
        r0_ohm *= curve_y(&pack.resistance_soc_curve, soc)
    return Cell(curve_y(&pack.ocv_curve, soc), r0_ohm)


cdef inline double cell_current_a(const Battery* pack, Cell cell, double pack_power_w) noexcept nogil:
    """Current that delivers `pack_power_w` at the terminals (Tang 2017, eq. 3.17 and 3.20)."""
    cdef double most_w = cell.source_v * cell.source_v / (4 * cell.r0_ohm)
    cdef double power_w = min(pack_power_w * (1.0 / cell_count(pack)), most_w)
    # This form of the root keeps its precision at small powers.
    return 2 * power_w / (cell.source_v + sqrt(max(0.0, cell.source_v * cell.source_v - 4 * cell.r0_ohm * power_w)))


cdef inline double terminal_voltage_v(Cell cell, double current_a) noexcept nogil:
    return cell.source_v - cell.r0_ohm * current_a


cdef inline double pack_power_w(const Battery* pack, Cell cell, double current_a) noexcept nogil:
    return terminal_voltage_v(cell, current_a) * current_a * cell_count(pack)


cdef inline double soc_rate_per_s(const Battery* pack, double current_a) noexcept nogil:
    """Tang 2017, eq. 3.18."""
    cdef double stored_a = max(current_a, pack.coulombic_efficiency * current_a)
    return stored_a * (-1 / (3600 * pack.cell_capacity_ah))


cdef inline PowerRange pack_limits(const Battery* pack, Cell cell) noexcept nogil:
    """The powers that keep the pack within its rating, and each cell within its current and voltages."""
    cdef double lowest_v = max(pack.cell_voltage_min_v, cell.source_v / 2)
    cdef double discharge_a = clamp((cell.source_v - lowest_v) / cell.r0_ohm, 0, pack.cell_current_max_a)
    cdef double charge_a = clamp((pack.cell_voltage_max_v - cell.source_v) / cell.r0_ohm, 0, pack.cell_current_max_a)
    return PowerRange(
        max(-pack.charge_max_w, pack_power_w(pack, cell, -charge_a)),
        min(pack.discharge_max_w, pack_power_w(pack, cell, discharge_a)),
    )
