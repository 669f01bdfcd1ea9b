"""What an odometer adds up: the aging law, at a cell's current."""

from aecms.model.aging cimport AgingLaw, severity, wear_ah_s
from aecms.model.cell cimport Battery, cell_at, cell_current_a
from aecms.model.mechanisms cimport History, age, life_used, pace_at


cdef inline double worn_ah(
    const AgingLaw* law, const Battery* pack, History* history, double ah_eff, double cell_a, double soc,
    double temp_c, double step_s,
) noexcept nogil:
    """The odometer after a step. Under a law of mechanisms, it follows from `history` alone."""
    cdef double c_rate = cell_a / pack.cell_capacity_ah
    if not law.has_mechanisms:
        return ah_eff + step_s * wear_ah_s(severity(law, c_rate, soc, temp_c), cell_a)
    age(&law.mechanisms, history, pace_at(&law.mechanisms, soc, temp_c), c_rate, step_s)
    return law.table_life_ah * life_used(&law.mechanisms, history.damage)


cdef inline double expected_cell_a(const Battery* pack, double power_w, double soc, double temp_c) noexcept nogil:
    """For a car that measures no current."""
    return cell_current_a(pack, cell_at(pack, soc, temp_c), power_w)
