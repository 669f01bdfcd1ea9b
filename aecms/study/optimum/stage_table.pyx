"""A drive as the solvers see it: for each second, the fuel at each battery power. The layout is asked once."""

from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from aecms.control.build cimport fill_engine_rule
from aecms.model.cell cimport pack_limits, pack_power_w
from aecms.model.engine cimport start_energy_j
from aecms.model.numeric cimport clamp, lerp
from aecms.model.tables cimport locate
from aecms.plant.coolant cimport warm_coolant
from aecms.plant.quasi_static cimport Interval, follow, interval_at, interval_count
from aecms.plant.route cimport pack_route
from aecms.plant.tally cimport close_sample, new_tally
from aecms.powertrain.build cimport fill_car
from aecms.powertrain.interface cimport OperatingPoint, Request, Situation, Smoothing, TorqueLimits
from aecms.powertrain.registry cimport layout_of
from aecms.signals.status cimport ACTIVE

import numpy as np

cdef enum:
    MAX_ROW = 64             # battery powers in one call

STEP_S = 1.0
cdef double step_s = STEP_S


cdef class StageTable:
    def __init__(self, calibration, cycle, double soc, double ambient_c, int power_count, double shift_cost_g=0):
        if not 3 <= power_count <= MAX_POWERS:
            raise ValueError(f"{power_count} powers")
        fill_car(&self.car, calibration)
        self.route_data = pack_route(cycle, &self.route)
        control = calibration.values.control
        self.sequential = control.cvt == "ool"
        self.braking = BrakingRule(control.braking == "weighed", control.braking_soc_max)
        self.start_soc, self.ambient_c = soc, ambient_c
        self.window = SocRange(min(self.car.battery.soc_min, soc), max(self.car.battery.soc_max, soc))
        self.stage_count = interval_count(&self.route, step_s)
        self.configurations, self.shift_cost_g = 1 + self.car.drives_electric, shift_cost_g
        if shift_cost_g > 0:
            self.configurations += len(calibration.tables["driveline.gear_ratios"].x)
        fill_engine_rule(&self.engine_rule, &self.car, calibration)
        self.engine_rule.engine_hysteresis_g = self.engine_rule.engine_min_run_s = 0
        self.engine_rule.engine_min_off_s = 0
        cdef long rows = self.configurations * self.stage_count
        self.stage_data = bytearray(rows * sizeof(Stage))
        self.at = <Stage*><char*>self.stage_data
        cdef double low_w = -1, high_w = 1
        cdef long index
        with nogil:
            self.find_ranges()
            for index in range(rows):
                low_w = min(low_w, max(self.at[index].lowest.power_w, -self.car.battery.charge_max_w))
                high_w = max(high_w, min(self.at[index].highest.power_w, self.car.battery.discharge_max_w))
        # Zero is a point of the grid, since wear has a kink there.
        side = power_count // 2
        self.powers_w = np.r_[np.linspace(low_w, 0, side + 1), np.linspace(0, high_w, power_count - side)[1:]]
        self.fuel_g = np.full((rows, power_count), np.inf, np.float32)
        with nogil:
            for index in range(rows):
                self.tabulate(index)

    def holding(self, held):
        """The same stages, with other fields of the aging law's `Held`. Only the car is copied."""
        cdef StageTable other = StageTable.__new__(StageTable)
        other.car, other.route, other.route_data = self.car, self.route, self.route_data
        other.sequential, other.braking, other.engine_rule = self.sequential, self.braking, self.engine_rule
        other.stage_data, other.at, other.stage_count = self.stage_data, self.at, self.stage_count
        other.window, other.start_soc, other.ambient_c = self.window, self.start_soc, self.ambient_c
        other.configurations, other.powers_w, other.fuel_g = self.configurations, self.powers_w, self.fuel_g
        other.shift_cost_g = self.shift_cost_g
        other.car.aging.held = dict(self.car.aging.held) | held
        return other

    @property
    def soc_window(self):
        """The calibration's, widened to hold the start."""
        return self.window.low, self.window.high

    cdef long electric(self, long index) noexcept nogil:
        """The same stage with the engine standing."""
        return self.stage_count + index

    cdef bint may_stand(self, long index, const Site* site, SocRange landing) noexcept nogil:
        """Whether the pack alone can drive this stage, and not end below `landing`."""
        if self.configurations == 1 or not self.at[self.electric(index)].possible:
            return False
        cdef const Stage* stage = &self.at[self.electric(index)]
        return stage.lowest.power_w <= 1e-3 + min(
            pack_limits(&self.car.battery, site.cell).high_w,
            max(power_to_reach_w(&self.car, site, landing.low, stage.step_s), self.at[index].lowest.power_w),
        )

    cdef void list_candidates(self, long index, Candidates* candidates) noexcept nogil:
        cdef Interval interval = interval_at(&self.car, &self.route, index % self.stage_count, step_s)
        cdef int configuration = index // self.stage_count
        cdef Request request = Request(
            interval.speed_m_s, interval.demand_nm, TorqueLimits(INFINITY, INFINITY, INFINITY), True, self.sequential,
            max(0, configuration - FIRST_GEAR + 1), configuration == 1, INFINITY,
        )
        layout_of(&self.car).list_candidates(&self.car, &request, candidates)

    cdef void depart(self, QuasiStatic* plant, Command* command) noexcept nogil:
        memset(command, 0, sizeof(Command))
        command.engine_run = self.route.speed_m_s[0] > 0
        plant[0] = QuasiStatic(
            self.start_soc, self.ambient_c, self.ambient_c, command.engine_run, 0,
            new_tally(self.start_soc, self.ambient_c), warm_coolant(),
        )

    cdef void carry_out(
        self, long index, double power_w, QuasiStatic* plant, Command* command, Sample* sample
    ) noexcept nogil:
        cdef const Car* car = &self.car
        cdef Interval interval = interval_at(car, &self.route, index % self.stage_count, step_s)
        cdef Candidates candidates
        cdef OperatingPoint point
        cdef Smoothing smoothing
        cdef Situation situation
        memset(&smoothing, 0, sizeof(Smoothing))
        memset(&situation, 0, sizeof(Situation))
        situation.step_s = interval.step_s
        situation.battery = pack_limits(&car.battery, cell_at(&car.battery, plant.soc, plant.battery_temp_c))
        power_w -= self.at[index].cranking_w
        if car.drives_electric and index // self.stage_count != 1 and not plant.engine_running:
            power_w -= start_energy_j(&car.engine) / step_s
        self.list_candidates(index, &candidates)
        layout_of(car).least_fuel(car, &candidates, 1, &power_w, &point)
        layout_of(car).command(car, &smoothing, &candidates.request, &situation, point, command)
        follow(car, plant, &interval, command, sample)

    cdef void find_ranges(self) noexcept nogil:
        """Each stage's three special choices. Where starts are no choice, a trial drive shows what they draw."""
        cdef const Car* car = &self.car
        cdef QuasiStatic plant
        cdef Command command
        cdef Sample sample
        cdef Candidates candidates
        cdef double asked_w[3]
        cdef OperatingPoint points[3]
        cdef Stage* stage
        cdef long index
        self.depart(&plant, &command)
        for index in range(self.configurations * self.stage_count):
            stage = &self.at[index]
            stage.step_s = interval_at(car, &self.route, index % self.stage_count, step_s).step_s
            if not car.drives_electric:
                plant.soc, plant.battery_temp_c = self.start_soc, self.ambient_c
                self.carry_out(index, 0, &plant, &command, &sample)
                stage.cranking_w = sample.battery_power_w - command.battery_power_w
            asked_w[0] = -car.battery.charge_max_w - stage.cranking_w
            asked_w[1] = car.battery.discharge_max_w - stage.cranking_w
            asked_w[2] = car.vehicle.auxiliary_power_w
            self.list_candidates(index, &candidates)
            stage.braking = candidates.request.demand_nm <= 0
            layout_of(car).least_fuel(car, &candidates, 3, asked_w, points)
            stage.lowest, stage.highest = choice_of(stage, points[0]), choice_of(stage, points[1])
            stage.idle = choice_of(stage, points[2])
            if stage.highest.power_w < stage.lowest.power_w:
                stage.highest = stage.lowest
            stage.possible = index < self.stage_count or (
                candidates.shortfall_nm == 0 and stage.lowest.power_w <= car.battery.discharge_max_w
                and candidates.request.measured_setting in (0, points[2].setting)
            )

    cdef void tabulate(self, long index) noexcept nogil:
        cdef Stage* stage = &self.at[index]
        cdef int count = self.powers_w.shape[0], start, row, size
        cdef double asked_w[MAX_ROW]
        cdef OperatingPoint points[MAX_ROW]
        cdef Candidates candidates
        if not stage.possible:
            return
        while stage.first < count and self.powers_w[stage.first] <= stage.lowest.power_w:
            stage.first += 1
        stage.stop = stage.first
        while stage.stop < count and self.powers_w[stage.stop] < stage.highest.power_w:
            stage.stop += 1
        self.list_candidates(index, &candidates)
        start = stage.first
        while start < stage.stop:
            size = min(<int>MAX_ROW, stage.stop - start)
            for row in range(size):
                asked_w[row] = self.powers_w[start + row] - stage.cranking_w
            layout_of(&self.car).least_fuel(&self.car, &candidates, size, asked_w, points)
            for row in range(size):
                self.fuel_g[index, start + row] = points[row].fuel_g_s * stage.step_s
            start += size

    cdef Choice choice_at(self, long index, double power_w) noexcept nogil:
        """Interpolated, and held beyond the stage's range."""
        cdef const Stage* stage = &self.at[index]
        cdef int point = locate(&self.powers_w[0], self.powers_w.shape[0], power_w).index
        cdef Choice below = stage.lowest, above = stage.highest
        if power_w <= below.power_w:
            return Choice(power_w, below.fuel_g)
        if power_w >= above.power_w:
            return Choice(power_w, above.fuel_g)
        if stage.first <= point < stage.stop:
            below = Choice(self.powers_w[point], self.fuel_g[index, point])
        if stage.first <= point + 1 < stage.stop:
            above = Choice(self.powers_w[point + 1], self.fuel_g[index, point + 1])
        return Choice(
            power_w, lerp(below.fuel_g, above.fuel_g, (power_w - below.power_w) / (above.power_w - below.power_w))
        )

    cdef PowerRange allowed(self, long index, const Site* site, SocRange landing) noexcept nogil:
        """The powers that end the stage within `landing`, which gives way to the demand, and that to the pack."""
        cdef const Stage* stage = &self.at[index]
        cdef PowerRange own = pack_limits(&self.car.battery, site.cell)
        cdef double low_w = clamp(stage.lowest.power_w, own.low_w, own.high_w)
        cdef double high_w = clamp(stage.highest.power_w, own.low_w, own.high_w)
        return PowerRange(
            clamp(power_to_reach_w(&self.car, site, landing.high, stage.step_s), low_w, high_w),
            clamp(power_to_reach_w(&self.car, site, landing.low, stage.step_s), low_w, high_w),
        )

    cdef int choices(self, long index, PowerRange allowed, Choice* out) noexcept nogil:
        """Fills `out`, which holds `MAX_CHOICES`, and gives their number."""
        cdef const Stage* stage = &self.at[index]
        cdef int count = 0, point
        if allowed.low_w < stage.idle.power_w < allowed.high_w:
            out[0] = stage.idle
            count = 1
        out[count] = self.choice_at(index, allowed.low_w)
        out[count + 1] = self.choice_at(index, allowed.high_w)
        count += 2
        for point in range(stage.first, stage.stop):
            if allowed.low_w < self.powers_w[point] < allowed.high_w:
                out[count] = Choice(self.powers_w[point], self.fuel_g[index, point])
                count += 1
        return count


cdef inline Choice choice_of(const Stage* stage, OperatingPoint point) noexcept nogil:
    return Choice(point.battery_power_w + stage.cranking_w, point.fuel_g_s * stage.step_s)


cdef inline double power_to_reach_w(const Car* car, const Site* site, double soc, double seconds) noexcept nogil:
    cdef double direction = 1 if soc < site.soc else -1
    cdef double current_a = direction * (soc - site.soc) / (seconds * soc_rate_per_s(&car.battery, direction))
    return pack_power_w(&car.battery, site.cell, min(current_a, site.cell.source_v / (2 * site.cell.r0_ohm)))


cdef class Policy:
    """Drives a stage table on the quasi-static plant, choosing each stage's battery power."""

    def __init__(self, StageTable stage_table):
        self.stages, self.factor_g = stage_table, NAN

    cdef double choose(self, long index, const Site* site) noexcept nogil:
        self.engine_off = False
        return self.stages.at[index].idle.power_w

    def drive(self):
        """The plant's totals, and the rows of the trace."""
        cdef long count = self.stages.stage_count, index, row
        cdef double power_w
        cdef bytearray rows = bytearray((count + 1) * sizeof(Sample))
        cdef Sample* samples = <Sample*><char*>rows
        cdef QuasiStatic plant
        cdef Command command
        cdef Site site
        with nogil:
            self.stages.depart(&plant, &command)
            self.engine_off, self.held = self.stages.car.drives_electric and not plant.engine_running, 0
            for index in range(count):
                site = site_at(&self.stages.car, plant.soc, plant.battery_temp_c)
                power_w = self.choose(index, &site)
                row = self.stages.electric(index) if self.engine_off else self.held * count + index
                self.stages.carry_out(row, power_w, &plant, &command, &samples[index])
                samples[index].equivalence_factor_g, samples[index].mode = self.factor_g, ACTIVE
        samples[count] = samples[count - 1]
        end_m_s = self.stages.route.speed_m_s[self.stages.route.count - 1]
        close_sample(&samples[count], &plant.tally, end_m_s, plant.battery_temp_c)
        samples[count].cycle_speed_kmh = samples[count].speed_kmh
        return plant.tally, rows


cdef class ExtremePolicy(Policy):
    """Keeps the pack as full as it can, or as empty."""

    cdef bint full

    def __init__(self, StageTable stage_table, bint full):
        super().__init__(stage_table)
        self.full = full

    cdef double choose(self, long index, const Site* site) noexcept nogil:
        self.engine_off = not self.full and self.stages.may_stand(index, site, self.stages.window)
        cdef long row = self.stages.electric(index) if self.engine_off else index
        cdef PowerRange allowed = self.stages.allowed(row, site, self.stages.window)
        return allowed.low_w if self.full else allowed.high_w
