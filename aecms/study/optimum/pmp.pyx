"""Pontryagin's minimum principle (Tang 2017, section 4.5.2), in grams of fuel."""

from libc.math cimport INFINITY
from libc.string cimport memset

from aecms.control.braking cimport weighed_regen_w
from aecms.control.engine_use cimport EngineUse, engine_runs
from aecms.model.cell cimport PowerRange
from aecms.model.numeric cimport clamp, lerp
from aecms.plant.tally cimport Sample
from aecms.study.optimum.stage_table cimport MAX_CHOICES, Choice, Move, Policy, Site, StageTable, move_at, site_at

import numpy as np

# Wide enough that a drive which crosses the step in eq. 3.24 feels it: λ1 must jump there.
cdef const double NUDGE_SOC = 0.01, NUDGE_K = 0.01


cdef class Extremal(Policy):
    """Minimises the Hamiltonian at each stage. The co-states are constant until `update_costates` is called."""

    cdef double price
    cdef EngineUse engine_use
    cdef public double start_factor_g        # −λ1 at the start: the equivalence factor
    cdef double[::1] factor_change_g         # since the start
    cdef double[::1] heat_price_g_k          # λ2

    def __init__(self, StageTable stage_table, double price, double start_factor_g):
        super().__init__(stage_table)
        self.price, self.start_factor_g = price, start_factor_g
        self.factor_change_g, self.heat_price_g_k = np.zeros((2, stage_table.stage_count))

    cdef double choose(self, long index, const Site* site) noexcept nogil:
        """The principle says nothing of what a start costs, so the engine follows the controller's rule.

        It is the rule without a price on wear: the other's long runs make the final SOC jump past the one asked for.
        """
        cdef double running_g, standing_g = 0
        self.factor_g = self.start_factor_g + self.factor_change_g[index]
        cdef double running_w = self.minimum_w(index, index, site, &running_g), standing_w = 0
        cdef bint may_stand = self.stages.may_stand(index, site, self.stages.window)
        if index == 0:
            memset(&self.engine_use, 0, sizeof(EngineUse))
        if may_stand:
            standing_w = self.minimum_w(index, self.stages.electric(index), site, &standing_g)
        self.engine_off = not engine_runs(
            &self.stages.engine_rule, &self.engine_use, not self.engine_off, not may_stand, standing_g - running_g,
            False, 1,
        )
        return standing_w if self.engine_off else running_w

    cdef inline double minimum_w(self, long index, long row, const Site* site, double* least) noexcept nogil:
        cdef Choice choices[MAX_CHOICES]
        cdef PowerRange allowed = self.stages.allowed(row, site, self.stages.window)
        if self.stages.braking.weighed and self.stages.at[index].braking:
            allowed.low_w = allowed.high_w = clamp(
                weighed_regen_w(&self.stages.braking, &self.stages.car.battery, site.cell, site.wear, site.soc),
                allowed.low_w, allowed.high_w,
            )
        cdef int count = self.stages.choices(row, allowed, choices), each, best = 0
        cdef double least_g = INFINITY, cost_g
        for each in range(count):
            cost_g = self.hamiltonian_g(index, site, choices[each], self.factor_g, self.heat_price_g_k[index])
            if cost_g < least_g:
                best, least_g = each, cost_g
        least[0] = least_g
        return choices[best].power_w

    cdef inline double hamiltonian_g(
        self, long index, const Site* site, Choice choice, double factor_g, double heat_price_g_k
    ) noexcept nogil:
        """Tang 2017, eq. 4.27, over one stage."""
        cdef Move move = move_at(
            &self.stages.car, site, choice.power_w, self.stages.ambient_c, self.stages.at[index].step_s
        )
        return choice.fuel_g + self.price * move.wear_ah - factor_g * move.soc + heat_price_g_k * move.temp_k

    cdef inline double rise_g(
        self, long index, const Sample* at, double soc, double temp_k, double heat_price_g_k
    ) noexcept nogil:
        """A central difference of the Hamiltonian, at the power that was chosen."""
        cdef Site above = site_at(&self.stages.car, at.soc + soc / 2, at.battery_temp_c + temp_k / 2)
        cdef Site below = site_at(&self.stages.car, at.soc - soc / 2, at.battery_temp_c - temp_k / 2)
        cdef Choice chosen = Choice(at.battery_power_w, 0)
        return (
            self.hamiltonian_g(index, &above, chosen, at.equivalence_factor_g, heat_price_g_k)
            - self.hamiltonian_g(index, &below, chosen, at.equivalence_factor_g, heat_price_g_k)
        )

    def engine_savings_g(self):
        """What running the engine saves in each stage, with the pack held as it starts. Infinite where it must run."""
        cdef Site site = site_at(&self.stages.car, self.stages.start_soc, self.stages.ambient_c)
        cdef double[::1] savings_g = np.full(self.stages.stage_count, INFINITY)
        cdef double running_g, standing_g
        cdef long index
        self.factor_g = self.start_factor_g
        with nogil:
            for index in range(self.stages.stage_count):
                if self.stages.may_stand(index, &site, self.stages.window):
                    self.minimum_w(index, index, &site, &running_g)
                    self.minimum_w(index, self.stages.electric(index), &site, &standing_g)
                    savings_g[index] = standing_g - running_g
        return np.asarray(savings_g)

    def update_costates(self, bytearray rows, double soc_share, double heat_share):
        """Moves the co-states part of the way to those of the drive in `rows` (Tang 2017, eq. 4.28 and 4.29).

        They are integrated backwards from λ2 = 0 (eq. 4.32): forwards, an error in λ2 grows as fast as the pack cools.
        """
        cdef const Sample* samples = <const Sample*><char*>rows
        cdef long count = self.stages.stage_count, index
        cdef double[::1] factors_g = np.zeros(count)
        cdef double factor_g = 0, heat_price_g_k = 0
        if len(rows) < count * <long>sizeof(Sample):
            raise ValueError("these rows are from another stage table")
        with nogil:
            for index in range(count - 1, -1, -1):
                factors_g[index] = factor_g
                self.heat_price_g_k[index] += heat_share * (heat_price_g_k - self.heat_price_g_k[index])
                factor_g -= self.rise_g(index, &samples[index], NUDGE_SOC, 0, heat_price_g_k) / NUDGE_SOC
                heat_price_g_k += self.rise_g(index, &samples[index], 0, NUDGE_K, heat_price_g_k) / NUDGE_K
            for index in range(count):
                self.factor_change_g[index] = lerp(
                    self.factor_change_g[index], factors_g[index] - factors_g[0], soc_share
                )
