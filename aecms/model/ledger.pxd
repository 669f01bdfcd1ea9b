"""A cell's history, and beside it what the history would be if the law's assumptions were otherwise."""

from libc.math cimport sqrt

from aecms.model.mechanisms cimport (
    Damage, History, Mechanisms, Pace, age, full_depth_per_s, pace_at, plating_per_s,
)
from aecms.model.numeric cimport exp, lerp


cdef struct Ledger:
    History history
    double full_depth        # the cycling state, if every depth factor were 1
    double plating_short     # the plating state, with half the lag
    double plating_long      # and with twice the lag
    double short_c_rate
    double long_c_rate


cdef inline Damage enter(
    const Mechanisms* law, Ledger* ledger, double c_rate, double soc, double temp_c, double step_s
) noexcept nogil:
    """One step. Gives the rates."""
    cdef Pace pace = pace_at(law, soc, temp_c)
    cdef double kept = exp(-step_s / pace.lag_s)
    ledger.short_c_rate = lerp(c_rate, ledger.short_c_rate, kept * kept)
    ledger.long_c_rate = lerp(c_rate, ledger.long_c_rate, sqrt(kept))
    ledger.full_depth += step_s * full_depth_per_s(law, pace, c_rate)
    ledger.plating_short += step_s * plating_per_s(law, pace, c_rate, ledger.short_c_rate)
    ledger.plating_long += step_s * plating_per_s(law, pace, c_rate, ledger.long_c_rate)
    return age(law, &ledger.history, pace, c_rate, step_s)
