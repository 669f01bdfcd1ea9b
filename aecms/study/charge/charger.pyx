"""A charge, in slices of SOC (Tang 2017, eq. 4.33, with SOC in place of time).

The states are then the time and the temperature, and the control is each slice's delay: how much longer it takes than
at the highest current. So every profile ends at the wanted SOC, and the aging law's step lies on a slice's edge.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from aecms.model.aging cimport is_cold_charge, severity, wear_ah_s, within_fit
from aecms.model.cell cimport (
    Battery, Cell, cell_at, cell_count, cell_current_a, pack_limits, pack_power_w, soc_rate_per_s,
)
from aecms.model.heat cimport joule_heat_w
from aecms.model.mechanisms cimport (
    DEPTH_KNOTS, History, Pace, follow_depth, full_depth_per_s, pace_at, plating_per_s,
)
from aecms.model.numeric cimport clamp, exp, lerp, log
from aecms.model.tables cimport Place, value_at
from aecms.model.thermal_node cimport excess_gone, excess_left, mean_excess_left
from aecms.study.climate.standing cimport Standing, Stay

import numpy as np

from aecms.model.structs import section


cdef enum:
    DELAYS = 121             # DP's grid
    WARMTHS = 8
    PLAN_PACES = 4           # and so ten plans
    PLAN_SLICES = 4

cdef struct ChargeSlice:
    double end_s
    double end_c
    double ah_eff
    double current_a
    double power_w

COLUMNS = ("end_s", "end_c", "ah_eff", "current_a", "power_w")


# A whole charge. Under a law of mechanisms, `ah_eff` only serves to compare it with others.
cdef struct Charged:
    double end_s
    double end_c
    double hottest_c
    double soc
    double energy_j
    double ah_eff
    double ah_eff_outside_fit
    double ah_throughput
    double ah_charged_cold
    double calendar
    double full_depth
    double plating


cdef class Charger(Standing):
    """`rest` is the parked pack with its fan on. The limits are the pack's, on top of the calibration's."""

    cdef Battery pack
    cdef double conductance_w_k, full_soc, leaving_s
    cdef public double health, resistance_scale

    def __init__(self, calibration, rest, double limit_w, double limit_a):
        super().__init__(calibration, rest)
        self.pack = section(calibration, "battery")
        self.pack.charge_max_w = min(self.pack.charge_max_w, limit_w)
        self.pack.cell_current_max_a = min(self.pack.cell_current_max_a, limit_a / self.pack.parallel)
        self.conductance_w_k, self.full_soc = rest.conductance_w_k, INFINITY
        self.health = self.resistance_scale = 1
        self.law.held.lag_share = 1  # a charge lasts far longer than the lag

    def expect(self, double from_soc, double to_soc, double leaving_s):
        """For a law of mechanisms: the charge is half a cycle, and its last slice bears the wait until leaving."""
        cdef History history
        cdef int knot
        memset(&history, 0, sizeof(history))
        for knot in range(DEPTH_KNOTS):
            history.leads[knot] = -self.law.mechanisms.depth_knots[knot] / 2
        self.law.held.depth_factor = follow_depth(&self.law.mechanisms, &history, to_soc - from_soc)
        self.full_soc, self.leaving_s = to_soc - 1e-9, leaving_s

    def waiting_ah(self, double soc, double start_s, double start_c, double end_s):
        return self.wait_ah(soc, start_s, start_c, end_s)

    cdef double wait_ah(self, double soc, double start_s, double start_c, double end_s) noexcept nogil:
        if not self.law.has_mechanisms:
            return 0
        cdef double left = mean_excess_left(max(end_s - start_s, 1e-3), self.lag_s)
        cdef double excess_k = start_c - self.idle_at(start_s)[0]
        return self.calendar_ah(self.calendar(soc, start_s, end_s - start_s, left * excess_k))

    cdef inline double calendar_ah(self, double calendar) noexcept nogil:
        return calendar * self.law.held.weights.calendar * self.law.table_life_ah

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
        cdef ChargeSlice taken = ChargeSlice(
            start_s + span_s,
            after[0] + lerp(excess_k, steady_k, gone),
            wear_ah_s(severity(&self.law, current_a / self.pack.cell_capacity_ah, soc, mean_c), current_a) * span_s,
            current_a * self.pack.parallel,
            pack_power_w(&self.pack, cell, current_a),
        )
        if self.law.has_mechanisms:
            excess_k = mean_c - (after[1] - before[1]) / span_s
            taken.ah_eff += self.calendar_ah(self.calendar(soc, start_s, span_s, excess_k))
            if high >= self.full_soc:
                taken.ah_eff += self.wait_ah(high, taken.end_s, taken.end_c, self.leaving_s)
        return taken

    cpdef Charged charged(
        self, double soc, double to_soc, double start_s, double start_c, double until_s, double least_s, int slices
    ) noexcept:
        """CC-CV at a current that is lowered to take `least_s`, until `to_soc` is reached or the car leaves."""
        cdef Charged total = Charged(start_s, start_c, start_c, soc, 0, 0, 0, 0, 0, 0, 0, 0)
        cdef double width = (to_soc - soc) / slices, span_s, done, c_rate, mean_c
        cdef ChargeSlice taken
        cdef Pace pace
        cdef int _slice
        for _slice in range(slices):
            taken = self.take(total.soc, total.soc + width, total.end_s, total.end_c, 0)
            span_s = taken.end_s - total.end_s
            if span_s < least_s / slices:
                taken = self.take(total.soc, total.soc + width, total.end_s, total.end_c, least_s / slices - span_s)
            done = clamp((until_s - total.end_s) / (taken.end_s - total.end_s), 0, 1)
            span_s, mean_c = done * (taken.end_s - total.end_s), lerp(total.end_c, taken.end_c, done / 2)
            soc = total.soc + done * width / 2
            c_rate = taken.current_a / self.pack.parallel / self.pack.cell_capacity_ah
            total.energy_j -= span_s * taken.power_w
            total.ah_eff += done * taken.ah_eff
            total.ah_eff_outside_fit += done * taken.ah_eff * (not within_fit(&self.law, c_rate, soc, mean_c))
            total.ah_throughput -= span_s * taken.current_a / self.pack.parallel / 3600
            if is_cold_charge(c_rate, mean_c):
                total.ah_charged_cold -= span_s * taken.current_a / self.pack.parallel / 3600
            if self.law.has_mechanisms:
                pace = pace_at(&self.law.mechanisms, soc, mean_c)
                total.calendar += span_s * pace.calendar_per_s
                total.full_depth += span_s * full_depth_per_s(&self.law.mechanisms, pace, c_rate)
                total.plating += span_s * plating_per_s(&self.law.mechanisms, pace, c_rate, c_rate)
            total.soc, total.end_s = total.soc + done * width, total.end_s + span_s
            total.end_c = lerp(total.end_c, taken.end_c, done)
            total.hottest_c = max(total.hottest_c, total.end_c)
            if done < 1:
                break
        return total

    def plan(self, Standing parked, double soc, double to_soc, double now_s, double now_c, double until_s):
        """When to start, and how long to take: the gentlest of a few ways that are done in time."""
        cdef Charged charge = self.charged(soc, to_soc, now_s, now_c, until_s, 0, PLAN_SLICES)
        cdef double quickest_s = charge.end_s - now_s, room_s = 0.98 * (until_s - now_s), least_ah = INFINITY
        cdef double span_s, start_s, wear_ah
        cdef (double, double) best = (now_s, 0)
        cdef Stay before
        cdef int pace, start
        for pace in range(PLAN_PACES if room_s > quickest_s else 0):
            span_s = quickest_s * exp(log(room_s / quickest_s) * pace / (PLAN_PACES - 1))
            for start in range(PLAN_PACES - pace):
                start_s = now_s + (room_s - span_s) * start / max(1, PLAN_PACES - pace - 1)
                before = parked.stay(soc, now_s, now_c, start_s)
                charge = self.charged(soc, to_soc, start_s, before.end_c, until_s, span_s * (pace > 0), PLAN_SLICES)
                wear_ah = charge.ah_eff + self.calendar_ah(
                    before.calendar + parked.stay(to_soc, charge.end_s, charge.end_c, until_s).calendar
                )
                if wear_ah < least_ah and charge.soc > to_soc - 0.005:
                    least_ah, best = wear_ah, (start_s, span_s * (pace > 0))
        return best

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
