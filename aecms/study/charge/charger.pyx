"""A charge, in slices of SOC (Tang 2017, eq. 4.33, with SOC in place of time).

The states are then the time and the temperature, and the control is each slice's delay: how much longer it takes than
at the highest current. So every profile ends at the wanted SOC, and the aging law's step lies on a slice's edge.
"""

from libc.math cimport INFINITY, floor

from aecms.model.aging cimport AgingLaw, severity, wear_ah_s
from aecms.model.cell cimport (
    Battery, Cell, cell_at, cell_count, cell_current_a, pack_limits, pack_power_w, soc_rate_per_s,
)
from aecms.model.heat cimport joule_heat_w
from aecms.model.numeric cimport clamp, lerp
from aecms.model.tables cimport Place, value_at
from aecms.model.thermal_node cimport excess_gone, excess_left, mean_excess_left

import numpy as np

from aecms.model.structs import section


cdef enum:
    DELAYS = 121             # DP's grid
    WARMTHS = 8

cdef struct ChargeSlice:
    double end_s
    double end_c
    double ah_eff
    double current_a
    double power_w

COLUMNS = ("end_s", "end_c", "ah_eff", "current_a", "power_w")


cdef class Charger:
    """`rest` is the parked pack with its fan on. The limits are the pack's, on top of the calibration's."""

    cdef Battery pack
    cdef AgingLaw law
    cdef const double[::1] idle_c, idle_sums
    cdef double table_start_s, table_step_s, lag_s, conductance_w_k
    cdef public double health, resistance_scale

    def __init__(self, calibration, rest, double limit_w, double limit_a):
        self.pack = section(calibration, "battery")
        self.law = section(calibration, "aging")
        self.pack.charge_max_w = min(self.pack.charge_max_w, limit_w)
        self.pack.cell_current_max_a = min(self.pack.cell_current_max_a, limit_a / self.pack.parallel)
        values = rest.idle_c.values
        self.idle_c = values
        self.idle_sums = np.append(0, np.cumsum(values[1:] + values[:len(values) - 1]) / 2)
        self.table_start_s, self.table_step_s = rest.idle_c.start_s, rest.idle_c.step_s
        self.lag_s, self.conductance_w_k = rest.lag_s, rest.conductance_w_k
        self.health = self.resistance_scale = 1

    cdef (double, double) idle_at(self, double time_s) noexcept nogil:
        """An idle pack's temperature, and its integral over time."""
        cdef Py_ssize_t count = self.idle_c.shape[0] - 1
        cdef double place = (time_s - self.table_start_s) / self.table_step_s, laps = floor(place / count)
        cdef Py_ssize_t index = <Py_ssize_t>clamp(place - laps * count, 0, count - 1)
        cdef double weight = place - laps * count - index
        cdef double temp_c = lerp(self.idle_c[index], self.idle_c[index + 1], weight)
        return temp_c, self.table_step_s * (
            laps * self.idle_sums[count] + self.idle_sums[index] + weight * (self.idle_c[index] + temp_c) / 2
        )

    cdef Cell cell(self, double soc, double temp_c) noexcept nogil:
        cdef Cell new = cell_at(&self.pack, soc, temp_c)
        return Cell(new.source_v, new.r0_ohm * self.resistance_scale)

    cdef ChargeSlice take(self, double low, double high, double start_s, double start_c, double delay_s) noexcept nogil:
        cdef Cell cell = self.cell(high, start_c)
        cdef double most_a = min(cell_current_a(&self.pack, cell, pack_limits(&self.pack, cell).low_w), -1e-9)
        cdef double least_s = (high - low) * self.health / soc_rate_per_s(&self.pack, most_a)
        cdef double span_s = least_s + delay_s, current_a = most_a * least_s / span_s, soc = (low + high) / 2
        cdef (double, double) before = self.idle_at(start_s), after = self.idle_at(start_s + span_s)
        cdef double gone = excess_gone(span_s, self.lag_s), mean_left = mean_excess_left(span_s, self.lag_s)
        cdef double excess_k = start_c - before[0], mean_c = (after[1] - before[1]) / span_s + excess_k * mean_left
        cell = self.cell(soc, mean_c)
        cdef double steady_k = joule_heat_w(cell, current_a) * cell_count(&self.pack) / self.conductance_w_k
        mean_c += steady_k * (1 - mean_left)
        return ChargeSlice(
            start_s + span_s,
            after[0] + lerp(excess_k, steady_k, gone),
            wear_ah_s(severity(&self.law, current_a / self.pack.cell_capacity_ah, soc, mean_c), current_a) * span_s,
            current_a * self.pack.parallel,
            pack_power_w(&self.pack, cell, current_a),
        )

    def run(self, const double[::1] socs, double start_s, double start_c, const double[::1] delays_s):
        """One row of `COLUMNS` for each slice between `socs`."""
        cdef Py_ssize_t index
        rows = np.empty((delays_s.shape[0], len(COLUMNS)))
        cdef double[:, ::1] view = rows
        cdef ChargeSlice* out = <ChargeSlice*>&view[0, 0]
        for index in range(delays_s.shape[0]):
            out[index] = self.take(socs[index], socs[index + 1], start_s, start_c, delays_s[index])
            start_s, start_c = out[index].end_s, out[index].end_c
        return rows

    def each(self, const double[::1] socs, const double[:, ::1] starts):
        """The same for slices that do not follow each other. A row of `starts` is a time, a temperature and a delay."""
        cdef Py_ssize_t index
        rows = np.empty((starts.shape[0], len(COLUMNS)))
        cdef double[:, ::1] view = rows
        cdef ChargeSlice* out = <ChargeSlice*>&view[0, 0]
        for index in range(starts.shape[0]):
            out[index] = self.take(socs[index], socs[index + 1], starts[index, 0], starts[index, 1], starts[index, 2])
        return rows

    def dp(self, const double[::1] socs, const double[::1] earliest_s, double start_c, double slack_s, double most_k):
        """The best delays that add up to at most `slack_s`, over the delay so far and the warmth from charging."""
        cdef Py_ssize_t count = socs.shape[0] - 1, stage, used, level
        cdef double[:, :, ::1] to_go = np.zeros((count + 1, DELAYS, WARMTHS))
        cdef double[:, ::1] uncharged_c = np.empty((count + 1, DELAYS))
        cdef double tick_s = slack_s / (DELAYS - 1), level_k = most_k / (WARMTHS - 1), time_s, left
        cdef double excess_k = start_c - self.idle_at(earliest_s[0])[0]
        for stage in range(count + 1):
            for used in range(DELAYS):
                time_s = earliest_s[stage] + used * tick_s
                left = excess_left(time_s - earliest_s[0], self.lag_s)
                uncharged_c[stage, used] = self.idle_at(time_s)[0] + excess_k * left
        with nogil:
            for stage in range(count - 1, 0, -1):
                for used in range(DELAYS):
                    for level in range(WARMTHS):
                        to_go[stage, used, level] = self.best_delay(
                            &socs[stage], earliest_s[stage] + used * tick_s, uncharged_c[stage, used] + level * level_k,
                            DELAYS - used, tick_s, &to_go[stage + 1, used, 0], &uncharged_c[stage + 1, used], level_k,
                        )[0]
        delays_s, used = [], 0
        for stage in range(count):
            time_s = earliest_s[stage] + used * tick_s
            level = self.best_delay(
                &socs[stage], time_s, start_c, DELAYS - used, tick_s, &to_go[stage + 1, used, 0],
                &uncharged_c[stage + 1, used], level_k,
            )[1]
            start_c = self.take(socs[stage], socs[stage + 1], time_s, start_c, level * tick_s).end_c
            delays_s.append(level * tick_s)
            used += level
        return np.array(delays_s)

    cdef (double, Py_ssize_t) best_delay(
        self, const double* socs, double time_s, double temp_c, Py_ssize_t choices, double tick_s, const double* to_go,
        const double* uncharged_c, double level_k,
    ) noexcept nogil:
        cdef double least = INFINITY, cost, place
        cdef Py_ssize_t ticks, best = 0, level
        cdef ChargeSlice taken
        for ticks in range(choices):
            taken = self.take(socs[0], socs[1], time_s, temp_c, ticks * tick_s)
            place = (taken.end_c - uncharged_c[ticks]) / level_k
            level = <Py_ssize_t>clamp(place, 0, WARMTHS - 2)
            cost = taken.ah_eff + value_at(&to_go[ticks * WARMTHS], Place(level, place - level))
            if cost < least:
                least, best = cost, ticks
        return least, best
