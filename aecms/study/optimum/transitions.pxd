from aecms.model.numeric cimport clamp
from aecms.model.tables cimport Place


cdef struct EvenAxis:
    double first
    double step
    int count

# Neighbouring nodes that one power moves by the same whole number of cells, so that a plain loop serves them all.
cdef struct NodeRun:
    int node                 # the first one's place along SOC
    int count
    int soc_index            # the cell in which the first one lands
    int temp_index


cdef class Transitions:
    cdef EvenAxis soc, temp
    # By temperature, power and SOC:
    cdef readonly int[:, :, ::1] cell            # as an index into the flat grid; -1 where the power is not allowed
    cdef readonly float[:, :, ::1] soc_weight, temp_weight, wear_g
    cdef int[:, ::1] runs
    cdef int[::1] first_run                      # by temperature and power


cdef inline double node_value(const EvenAxis* axis, int index) noexcept nogil:
    return axis.first + index * axis.step


cdef inline double position_on(const EvenAxis* axis, double value) noexcept nogil:
    return (value - axis.first) / axis.step


cdef inline Place place_of(const EvenAxis* axis, double position) noexcept nogil:
    """Extended beyond the ends."""
    cdef int index = <int>clamp(position, 0, axis.count - 2)
    return Place(index, position - index)
