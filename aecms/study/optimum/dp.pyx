"""Dynamic programming over SOC and battery temperature (Tang 2017, section 4.4.2), and the engine's state.

The end condition is not a penalty, which interpolation would smear over the grid. The corridor of SOC from which the
end can still be reached is worked out exactly, and bounds each stage's power; the values themselves stay smooth.
"""

from libc.math cimport INFINITY, ceil, floor

from aecms.model.cell cimport PowerRange
from aecms.model.numeric cimport clamp, lerp
from aecms.model.tables cimport Place, locate
from aecms.study.optimum.stage_table cimport (
    FIRST_GEAR, MAX_CHOICES, Choice, Move, Policy, Site, SocRange, Stage, StageTable, move_at, site_at,
)
from aecms.study.optimum.transitions cimport NodeRun, Transitions, node_value, place_of, position_on

import numpy as np


cdef extern from *:
    """
    /* In C for `restrict` and the AVX2 clone, which Cython cannot say. */
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
    __attribute__((target_clones("avx2", "default")))
    #endif
    static void relax(
        int count, float fuel, const float* wear, const float* soc_weight, const float* temp_weight,
        const float* cooler, const float* warmer, float* restrict best
    ) {
        for (int i = 0; i < count; i++) {
            float low = cooler[i] + soc_weight[i] * (cooler[i + 1] - cooler[i]);
            float high = warmer[i] + soc_weight[i] * (warmer[i + 1] - warmer[i]);
            float cost = fuel + wear[i] + (low + temp_weight[i] * (high - low));
            best[i] = cost < best[i] ? cost : best[i];
        }
    }
    """
    void relax(int, float, const float*, const float*, const float*, const float*, const float*, float*) noexcept nogil

cdef SocRange ANYWHERE = SocRange(-1, 2)
# For a joule that the demand needs and a cold pack cannot give: some hundred times its worth in fuel.
cdef const double SHORTFALL_G_PER_J = 0.01

# One stage in one configuration: its place in the stage_table's tables, and the first row of its values.
cdef struct At:
    long index
    long stage
    int layer


cdef class OptimalPolicy(Policy):
    """The cost to go from every stage and node. `sweep` works it out backwards; then `drive` follows it."""

    cdef Transitions table
    cdef double price
    cdef float[:, :, ::1] values             # by stage, configuration and temperature, and SOC; less a constant
    cdef double[:, :, ::1] corridor          # by stage and temperature: the lowest and highest SOC
    cdef float[:, ::1] scratch
    cdef readonly long stages_left

    def __init__(self, StageTable stage_table, Transitions table, double price, double final_soc, double factor_g):
        super().__init__(stage_table)
        self.table, self.price, self.stages_left = table, price, stage_table.stage_count
        self.values = np.zeros(
            (stage_table.stage_count + 1, stage_table.configurations * table.temp.count, table.soc.count), np.float32
        )
        # No drive ends short, but nodes outside the corridor do, and are interpolated with: their charge is not free.
        # A drive that ends electrically runs along the upper wall, so there the slope must go on beyond it too.
        cdef double least = -1 if stage_table.configurations > 1 else 0
        cdef int node
        for node in range(table.soc.count):
            self.values[stage_table.stage_count, :, node] = (
                factor_g * max(least, final_soc - node_value(&table.soc, node))
            )
        self.corridor = np.full((stage_table.stage_count + 1, table.temp.count, 2), final_soc)
        self.scratch = np.empty((2, table.soc.count), np.float32)

    def end_anywhere(self, costs_g):
        """Before any sweep: in place of one final SOC, a cost for each of the grid's."""
        np.asarray(self.values)[self.stages.stage_count] = costs_g
        np.asarray(self.corridor)[:] = self.stages.soc_window

    def costs_to_go_g(self, temps_c):
        """By stage and SOC, at the nearest of the grid's temperatures to each stage's, and less a constant."""
        count, axis = self.table.temp.count, self.table.temp
        rows = np.clip(np.rint((temps_c - axis.first) / axis.step), 0, count - 1).astype(int)
        layers = [rows + each * count for each in range(self.stages.configurations)]
        return np.asarray(self.values)[np.arange(len(rows)), layers].mean(axis=0)

    def sweep(self, long most_stages):
        """Goes back by up to `most_stages`."""
        cdef long stop = max(0, self.stages_left - most_stages)
        cdef int row, held
        with nogil:
            while self.stages_left > stop:
                self.stages_left -= 1
                for row in range(self.table.temp.count):
                    self.widen_corridor(self.stages_left, row)
                    self.solve_row(At(self.stages_left, self.stages_left, 0), row)
                    if self.stages.configurations > 1:
                        self.solve_row(self.standing(self.stages_left), row)
                        for held in range(FIRST_GEAR, self.stages.configurations):
                            self.solve_row(self.within(self.stages_left, held), row)
                        self.choose_engine_state(self.stages_left, row)
                self.rebase(self.stages_left)

    cdef double choose(self, long index, const Site* site) noexcept nogil:
        """Bellman's minimum again, at the plant's true state."""
        cdef double running_g, standing_g = INFINITY, standing_w = 0, step = self.table.soc.step
        cdef double running_w = self.minimum_w(At(index, index, 0), site, &running_g)
        cdef int layer = (1 if self.engine_off else self.held) * self.table.temp.count
        if self.stages.configurations > FIRST_GEAR:
            running_w = self.in_best_gear_w(index, site, running_w, &running_g)
        if self.stages.may_stand(index, site, self.corridor_when(index + 1, site.temp_c)):
            standing_w = self.minimum_w(self.standing(index), site, &standing_g)
        self.factor_g = (
            self.value_g(index, layer, site.soc - step, site.temp_c)
            - self.value_g(index, layer, site.soc + step, site.temp_c)
        ) / (2 * step)
        self.engine_off = standing_g < running_g + self.engine_off * self.stages.car.start_cost_g
        return standing_w if self.engine_off else running_w

    cdef double in_best_gear_w(self, long index, const Site* site, double best_w, double* least_g) noexcept nogil:
        """Takes the best power and cost in any gear, which counts as a shift unless the engine stood."""
        cdef double shift_g = 0 if self.engine_off else self.stages.shift_cost_g, power_w, cost_g
        cdef PowerRange free = self.allowed(At(index, index, 0), site)
        cdef const Stage* stage
        cdef int before = self.held, held
        least_g[0], self.held = least_g[0] + shift_g, 0
        for held in range(FIRST_GEAR, self.stages.configurations):
            stage = &self.stages.at[self.within(index, held).stage]
            if stage.possible and stage.lowest.power_w <= free.high_w + 1 and stage.highest.power_w >= free.low_w - 1:
                power_w = self.minimum_w(self.within(index, held), site, &cost_g)
                cost_g += shift_g * (held != before)
                if cost_g <= least_g[0]:
                    best_w, least_g[0], self.held = power_w, cost_g, held
        return best_w

    cdef inline double minimum_w(self, At at, const Site* site, double* least_g) noexcept nogil:
        cdef Choice choices[MAX_CHOICES]
        cdef int count = self.stages.choices(at.stage, self.allowed(at, site), choices), each, best = 0
        cdef double cost_g
        least_g[0] = INFINITY
        for each in range(count):
            cost_g = self.cost_g(at, site, choices[each])
            if cost_g < least_g[0]:
                best, least_g[0] = each, cost_g
        return choices[best].power_w

    cdef inline At standing(self, long index) noexcept nogil:
        return self.within(index, 1)

    cdef inline At within(self, long index, int configuration) noexcept nogil:
        return At(index, configuration * self.stages.stage_count + index, configuration * self.table.temp.count)

    cdef inline Move move(self, long index, const Site* site, double power_w) noexcept nogil:
        return move_at(
            &self.stages.car, site, power_w, self.stages.ambient_c, self.stages.at[index].step_s
        )

    cdef inline double value_g(self, long index, int layer, double soc, double temp_c) noexcept nogil:
        cdef Place along = place_of(&self.table.soc, position_on(&self.table.soc, soc))
        cdef Place across = place_of(&self.table.temp, position_on(&self.table.temp, temp_c))
        cdef const float* cooler = &self.values[index, layer + across.index, along.index]
        cdef const float* warmer = cooler + self.table.soc.count
        return lerp(lerp(cooler[0], cooler[1], along.weight), lerp(warmer[0], warmer[1], along.weight), across.weight)

    cdef inline double cost_g(self, At at, const Site* site, Choice choice) noexcept nogil:
        """Tang 2017, eq. 4.22, in grams of fuel."""
        cdef Move move = self.move(at.index, site, choice.power_w)
        return (
            choice.fuel_g + self.price * move.wear_ah
            + self.value_g(at.index + 1, at.layer, site.soc + move.soc, site.temp_c + move.temp_k)
        )

    cdef inline SocRange corridor_at(self, long index, Place across) noexcept nogil:
        cdef const double* cooler = &self.corridor[index, across.index, 0]
        cdef double weight = clamp(across.weight, 0, 1)
        return SocRange(lerp(cooler[0], cooler[2], weight), lerp(cooler[1], cooler[3], weight))

    cdef inline SocRange corridor_when(self, long index, double temp_c) noexcept nogil:
        return self.corridor_at(index, place_of(&self.table.temp, position_on(&self.table.temp, temp_c)))

    cdef inline PowerRange allowed(self, At at, const Site* site) noexcept nogil:
        return self.stages.allowed(at.stage, site, self.corridor_when(at.index + 1, site.temp_c))

    cdef void widen_corridor(self, long index, int row) noexcept nogil:
        """One stage back: the lower wall by charging as hard as possible, the upper by discharging."""
        cdef double temp_c = node_value(&self.table.temp, row), soc
        cdef SocRange window = self.stages.window, later
        cdef PowerRange allowed
        cdef Site site
        cdef Move move
        cdef int upper, _again
        cdef bint standing
        for upper in range(2):
            soc = self.corridor[index + 1, row, upper]
            for _again in range(2):  # the move depends a little on the SOC that it starts from
                site = site_at(&self.stages.car, soc, temp_c)
                standing = upper and self.stages.may_stand(index, &site, ANYWHERE)
                allowed = self.stages.allowed(
                    self.stages.electric(index) if standing else index, &site, ANYWHERE
                )
                move = self.move(index, &site, allowed.high_w if upper else allowed.low_w)
                later = self.corridor_when(index + 1, temp_c + move.temp_k)
                soc = clamp((later.high if upper else later.low) - move.soc, window.low, window.high)
            self.corridor[index, row, upper] = soc

    cdef void solve_row(self, At at, int row) noexcept nogil:
        cdef const Stage* stage = &self.stages.at[at.stage]
        cdef float* best = &self.values[at.index, at.layer + row, 0]
        cdef int point, node
        clear(best, self.table.soc.count)
        if not stage.possible:
            return
        for point in range(stage.first, stage.stop):
            self.try_power(at, row, point, self.stages.fuel_g[at.stage, point], best)
        self.try_between(at, row, stage.lowest, best)
        if stage.highest.power_w > stage.lowest.power_w:
            self.try_between(at, row, stage.highest, best)
            self.try_between(at, row, stage.idle, best)
        for node in range(self.table.soc.count):
            if best[node] == INFINITY:
                best[node] = self.nearest_cost_g(at, row, node)

    cdef void choose_engine_state(self, long index, int row) noexcept nogil:
        """From the cost of driving in each configuration to that of arriving in it (Anselma et al. 2020, eq. 10)."""
        cdef float* running = &self.values[index, row, 0]
        cdef float* standing = &self.values[index, self.table.temp.count + row, 0]
        cdef float start_g = self.stages.car.start_cost_g, shift_g = self.stages.shift_cost_g, least_g
        cdef int node, held, count = self.table.soc.count, layer = self.table.temp.count * count
        for held in range(FIRST_GEAR, self.stages.configurations):
            for node in range(count):
                running[node] = min(running[node], running[held * layer + node])
        for node in range(count):
            least_g = min(running[node] + shift_g, standing[node])
            standing[node] = min(running[node] + start_g, standing[node])
            running[node] = least_g
        for held in range(FIRST_GEAR, self.stages.configurations):
            for node in range(count):
                running[held * layer + node] = min(running[held * layer + node], running[node])

    cdef inline void try_power(self, At at, int row, int point, float fuel_g, float* best) noexcept nogil:
        """Lowers `best` at the nodes which one of the grid's powers takes into the corridor."""
        cdef int line = row * self.stages.powers_w.shape[0] + point, width = self.table.soc.count
        cdef int each, first, stop
        cdef const float* soc_weight = &self.table.soc_weight[row, point, 0]
        cdef const float* temp_weight = &self.table.temp_weight[row, point, 0]
        cdef const float* cooler
        cdef const NodeRun* run
        cdef SocRange walls
        cdef double low, high
        for each in range(self.table.first_run[line], self.table.first_run[line + 1]):
            run = <const NodeRun*>&self.table.runs[each, 0]
            first, stop = run.node, run.node + run.count
            walls = self.corridor_at(at.index + 1, Place(run.temp_index, temp_weight[first]))
            if walls.low > self.stages.window.low or walls.high < self.stages.window.high:
                # Node i lands at i + soc_weight[i], counted like these two.
                low = position_on(&self.table.soc, walls.low) + run.node - run.soc_index
                high = position_on(&self.table.soc, walls.high) + run.node - run.soc_index
                first, stop = max(first, <int>floor(low)), min(stop, <int>ceil(high))
                if first < stop and first + soc_weight[first] < low:
                    first += 1
                if first < stop and stop - 1 + soc_weight[stop - 1] > high:
                    stop -= 1
            if first < stop:
                cooler = &self.values[at.index + 1, at.layer + run.temp_index, run.soc_index + first - run.node]
                relax(
                    stop - first, fuel_g, &self.table.wear_g[row, point, first], soc_weight + first,
                    temp_weight + first, cooler, cooler + width, best + first,
                )

    cdef void try_between(self, At at, int row, Choice choice, float* best) noexcept nogil:
        """The same for any power, by interpolating between its neighbours on the grid."""
        cdef Place place = locate(&self.stages.powers_w[0], self.stages.powers_w.shape[0], choice.power_w)
        cdef float* below = &self.scratch[0, 0]
        cdef float* above = &self.scratch[1, 0]
        cdef float weight = place.weight, cost_g
        cdef int node
        if weight <= 0 or weight >= 1:
            if weight == 0 or weight == 1:
                self.try_power(at, row, place.index + <int>weight, choice.fuel_g, best)
            return
        clear(below, 2 * self.table.soc.count)
        self.try_power(at, row, place.index, choice.fuel_g, below)
        self.try_power(at, row, place.index + 1, choice.fuel_g, above)
        for node in range(self.table.soc.count):
            cost_g = (<float>1 - weight) * below[node] + weight * above[node]
            best[node] = cost_g if cost_g < best[node] else best[node]

    cdef double nearest_cost_g(self, At at, int row, int node) noexcept nogil:
        """For a node that no tabulated power takes into the corridor: the cost of coming as near as it can."""
        cdef const Stage* stage = &self.stages.at[at.stage]
        if at.layer >= FIRST_GEAR * self.table.temp.count:
            return INFINITY
        cdef Site site = site_at(
            &self.stages.car, node_value(&self.table.soc, node), node_value(&self.table.temp, row)
        )
        if at.layer and not self.stages.may_stand(at.index, &site, self.corridor_when(at.index + 1, site.temp_c)):
            return INFINITY
        cdef double power_w = self.allowed(at, &site).high_w
        return (
            self.cost_g(at, &site, self.stages.choice_at(at.stage, power_w))
            + SHORTFALL_G_PER_J * max(0.0, stage.lowest.power_w - power_w) * stage.step_s
        )

    cdef void rebase(self, long index) noexcept nogil:
        """Keeps the values small, so that single precision serves a drive of any length."""
        cdef float* values = &self.values[index, 0, 0]
        cdef float base = values[self.table.soc.count // 2]
        cdef int node
        for node in range(self.values.shape[1] * self.table.soc.count):
            values[node] -= base


cdef inline void clear(float* values, int count) noexcept nogil:
    cdef int node
    for node in range(count):
        values[node] = INFINITY
