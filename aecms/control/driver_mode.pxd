"""The driver's modes. Each steers SOC by what charge is worth, so the demand and every limit hold as ever."""

from aecms.model.cell cimport Battery
from aecms.model.numeric cimport clamp
from aecms.signals.status cimport AUTOMATIC, CHARGE, ELECTRIC


cdef struct ModeRule:
    double floor_soc         # at which electric driving ends
    double band              # within which SOC is held

cdef struct DriverMode:
    int chosen
    int mode                 # in force
    double held_soc


cdef inline void follow_switch(const ModeRule* rule, DriverMode* state, int chosen, double soc) noexcept nogil:
    """Electric driving that has run out comes back once SOC is two bands higher."""
    cdef bint spent = chosen == state.chosen and state.mode != chosen
    if chosen != state.chosen:
        state.chosen, state.held_soc = chosen, soc
    state.mode = AUTOMATIC if chosen == ELECTRIC and soc <= rule.floor_soc + 2 * spent * rule.band else chosen


cdef inline double steered_soc(
    const ModeRule* rule, const DriverMode* state, const Battery* pack, double soc
) noexcept nogil:
    """A band below SOC makes charge worthless. Nearly a band above makes it 1.6 times as dear."""
    cdef double top = pack.soc_max - rule.band / 2
    if state.mode == ELECTRIC:
        return soc - 1.001 * rule.band
    if state.mode == CHARGE:
        return min(soc + 0.95 * rule.band, pack.soc_max)
    return clamp(state.held_soc, pack.soc_min + rule.band, top)
