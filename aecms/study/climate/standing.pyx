"""A pack that stands without current: how warm it gets, and what time does to it."""

from libc.math cimport ceil, floor

from aecms.model.mechanisms cimport calendar_per_s
from aecms.model.numeric cimport clamp, lerp
from aecms.model.thermal_node cimport excess_left

import numpy as np

from aecms.model.structs import section


cdef class Standing:
    def __init__(self, calibration, rest):
        cdef Py_ssize_t index
        self.law, self.idle_c = section(calibration, "aging"), rest.idle_c.values
        self.table_start_s, self.table_step_s, self.lag_s = rest.idle_c.start_s, rest.idle_c.step_s, rest.lag_s
        cdef double[::1] rates = np.empty(self.idle_c.shape[0])
        for index in range(rates.shape[0]):
            rates[index] = calendar_per_s(&self.law.mechanisms, 0.5, self.idle_c[index])
        self.calendar_per_s = rates
        self.idle_sums, self.calendar_sums = _sums(self.idle_c), _sums(rates)

    cdef (double, double) tabled(self, const double* values, const double* sums, double time_s) noexcept nogil:
        """A value that repeats with the weather, and its integral over time."""
        cdef Py_ssize_t count = self.idle_c.shape[0] - 1
        cdef double place = (time_s - self.table_start_s) / self.table_step_s, laps = floor(place / count)
        cdef Py_ssize_t index = <Py_ssize_t>clamp(place - laps * count, 0, count - 1)
        cdef double weight = place - laps * count - index, value = lerp(values[index], values[index + 1], weight)
        return value, self.table_step_s * (laps * sums[count] + sums[index] + weight * (values[index] + value) / 2)

    cdef (double, double) idle_at(self, double time_s) noexcept nogil:
        """The temperature of a pack that has always stood there."""
        return self.tabled(&self.idle_c[0], &self.idle_sums[0], time_s)

    cdef double calendar(self, double soc, double start_s, double span_s, double mean_excess_k) noexcept nogil:
        """For a pack that is so much warmer than the idle one. Unlike `stay`, it is smooth in time, as PMP needs."""
        cdef const double* rates = &self.calendar_per_s[0]
        cdef double idle_c = self.idle_at(start_s)[0], before = self.tabled(rates, &self.calendar_sums[0], start_s)[1]
        return (
            (self.tabled(rates, &self.calendar_sums[0], start_s + span_s)[1] - before)
            * calendar_per_s(&self.law.mechanisms, soc, idle_c + mean_excess_k)
            / calendar_per_s(&self.law.mechanisms, 0.5, idle_c)
        )

    cpdef Stay stay(self, double soc, double start_s, double start_c, double end_s) noexcept:
        """In steps of at most an hour."""
        cdef int _step, steps = max(1, <int>ceil((end_s - start_s) / 3600))
        cdef double step_s = (end_s - start_s) / steps, excess_k = start_c - self.idle_at(start_s)[0], temp_c
        cdef double kept = excess_left(step_s, self.lag_s)
        cdef Stay stay = Stay(start_c, start_c, 0)
        for _step in range(steps):
            start_s, excess_k = start_s + step_s, excess_k * kept
            temp_c = self.idle_at(start_s)[0] + excess_k
            if self.law.has_mechanisms:
                stay.calendar += step_s * calendar_per_s(&self.law.mechanisms, soc, (stay.end_c + temp_c) / 2)
            stay.end_c, stay.hottest_c = temp_c, max(stay.hottest_c, temp_c)
        return stay


def _sums(given):
    values = np.asarray(given)
    return np.append(0, np.cumsum(values[1:] + values[:len(values) - 1]) / 2)
