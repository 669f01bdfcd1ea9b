"""A law of mechanisms, for Python."""

from aecms.model.aging cimport AgingLaw, severity_of_rates
from aecms.model.ledger cimport Ledger, enter
from aecms.model.mechanisms cimport Damage, calendar_per_s, life_used, losses, pace_at, plating_per_s, wear_weights

import numpy as np


cdef inline tuple as_tuple(Damage damage):
    return damage.calendar, damage.cycling, damage.plating


cdef inline Damage as_damage(states):
    return Damage(states[0], states[1], states[2])


cdef class CellAging:
    """One cell, new at first, under the law of an `aging` section. `states` start with calendar, cycling, plating."""

    cdef AgingLaw law
    cdef public Ledger ledger

    def __init__(self, section):
        self.law = section

    def life_used(self, states):
        return life_used(&self.law.mechanisms, as_damage(states))

    def losses(self, states, double scale=1):
        """Over the loss at the end of life."""
        return as_tuple(losses(&self.law.mechanisms, as_damage(states), scale))

    def weights(self, states):
        return as_tuple(wear_weights(&self.law.mechanisms, as_damage(states)))

    def calendar_per_s(self, double soc, double temp_c):
        return calendar_per_s(&self.law.mechanisms, soc, temp_c)

    def plating(
        self, const double[:] c_rate, const double[:] soc, const double[:] temp_c, const double[:] step_s, double share
    ):
        """That state, if the lagged current were always `share` of the present one."""
        cdef Py_ssize_t index
        cdef double state = 0
        for index in range(min(c_rate.shape[0], soc.shape[0], temp_c.shape[0], step_s.shape[0])):
            state += step_s[index] * plating_per_s(
                &self.law.mechanisms, pace_at(&self.law.mechanisms, soc[index], temp_c[index]), c_rate[index],
                share * c_rate[index],
            )
        return state

    def run(self, const double[:] c_rate, const double[:] soc, const double[:] temp_c, const double[:] step_s):
        """Ages the cell. Gives rows of the severity, and of the wear in Ah/s at a new pack's weights."""
        cdef Py_ssize_t index, count = min(c_rate.shape[0], soc.shape[0], temp_c.shape[0], step_s.shape[0])
        cdef double[:, ::1] rows = np.empty((2, count))
        cdef Damage rates, weights = self.law.held.weights
        with nogil:
            for index in range(count):
                rates = enter(
                    &self.law.mechanisms, &self.ledger, c_rate[index], soc[index], temp_c[index], step_s[index]
                )
                rows[0, index] = severity_of_rates(&self.law, rates, c_rate[index])
                rows[1, index] = self.law.table_life_ah * (
                    weights.calendar * rates.calendar + weights.cycling * rates.cycling
                    + weights.plating * rates.plating
                )
        return np.asarray(rows)
