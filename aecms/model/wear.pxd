"""What an odometer adds up: the aging law, at a cell's current."""

from aecms.model.aging cimport AgingLaw, severity, wear_ah_s
from aecms.model.cell cimport Battery, cell_at, cell_current_a


cdef inline double wear_rate_ah_s(
    const AgingLaw* law, const Battery* pack, double cell_a, double soc, double temp_c
) noexcept nogil:
    return wear_ah_s(severity(law, cell_a / pack.cell_capacity_ah, soc, temp_c), cell_a)


cdef inline double expected_cell_a(const Battery* pack, double power_w, double soc, double temp_c) noexcept nogil:
    """For a car that measures no current."""
    return cell_current_a(pack, cell_at(pack, soc, temp_c), power_w)
