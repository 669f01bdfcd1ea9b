"""Trips of the real step function, on a quasi-static car whose pack is older than the controller's calibration."""

from libc.string cimport memset

from aecms.control.build cimport fill_parameters
from aecms.control.parameters cimport Parameters
from aecms.control.step cimport ControlState, Inputs, ideal_inputs, reset, step
from aecms.control.wear cimport follow_life
from aecms.model.aging cimport AgingLaw
from aecms.model.cell cimport PowerRange, cell_at, pack_limits
from aecms.model.mechanisms cimport Damage, added, follow_depth, life_used
from aecms.plant.coolant cimport warm_coolant
from aecms.plant.quasi_static cimport Interval, QuasiStatic, follow, interval_at, interval_count
from aecms.plant.route cimport Route, pack_route
from aecms.plant.tally cimport Sample, new_tally
from aecms.powertrain.interface cimport Car


cdef class Commute:
    cdef Parameters parameters
    cdef Car aged
    cdef double health, resistance_scale
    cdef ControlState saved  # what the odometer keeps of it
    cdef readonly double ah_eff, distance_m

    def __init__(self, calibration):
        fill_parameters(&self.parameters, calibration)
        self.aged = self.parameters.car
        self.health = self.resistance_scale = 1
        reset(&self.parameters, &self.saved, 0)

    @property
    def life(self):
        return self.saved.life

    @property
    def leads(self):
        """How SOC stands to the followers that count the depth of cycles."""
        return self.saved.history.leads

    @leads.setter
    def leads(self, leads):
        self.saved.history.leads = leads

    def depth_factor(self, double soc_rise):
        """Moves those followers by a charge."""
        return follow_depth(&self.aged.aging.mechanisms, &self.saved.history, soc_rise)

    def add_damage(self, double calendar, double cycling, double plating):
        """Under a law of mechanisms: what `drive` did not do."""
        self.saved.history.damage = added(self.saved.history.damage, Damage(calendar, cycling, plating), 1)
        self.settle()

    cdef void settle(self) noexcept:
        cdef const AgingLaw* law = &self.aged.aging
        if law.has_mechanisms:
            self.ah_eff = law.table_life_ah * life_used(&law.mechanisms, self.saved.history.damage)

    @property
    def halving_g_per_ah(self):
        return self.parameters.life.halving_g_per_ah

    def intervals(self, cycle):
        """A trip, second by second, as `drive` takes it."""
        cdef Route route
        _columns = pack_route(cycle, &route)
        cdef long count = interval_count(&route, 1), index
        cdef bytearray out = bytearray(count * sizeof(Interval))
        for index in range(count):
            (<Interval*><char*>out)[index] = interval_at(&self.aged, &route, index, 1)
        return bytes(out)

    def age(self, double health, double resistance_scale):
        cdef int index
        self.health, self.resistance_scale = health, resistance_scale
        for index in range(self.aged.battery.resistance_curve.x.count):
            self.aged.battery.resistance_curve.y[index] = (
                resistance_scale * self.parameters.car.battery.resistance_curve.y[index]
            )

    def count(self, double ah_eff, double distance_m, double ambient_c):
        """Tells the controller of wear and distance that `drive` did not make."""
        self.ah_eff += ah_eff
        self.distance_m += distance_m
        self.settle()
        follow_life(&self.parameters, &self.saved, self.ah_eff, self.distance_m, ambient_c, self.health)

    def drive(self, bytes trip, double soc, double temp_c, double ambient_c, double factor_g):
        """Boots the controller from its saved state. Gives the tally, and the temperature and factor at the end."""
        cdef const Interval* intervals = <const Interval*><const char*>trip
        cdef Py_ssize_t count = len(trip) // sizeof(Interval), index
        cdef ControlState state
        cdef QuasiStatic plant
        reset(&self.parameters, &state, factor_g)
        state.life, state.weights = self.saved.life, self.saved.weights
        self.saved.history.lagged_c_rate = 0
        memset(&plant, 0, sizeof(plant))
        state.command.engine_run = plant.engine_running = intervals[0].start_m_s > 0
        plant.soc, plant.battery_temp_c, plant.ambient_temp_c = soc, temp_c, ambient_c
        plant.tally, plant.coolant = new_tally(soc, temp_c), warm_coolant()
        state.history = plant.tally.ledger.history = self.saved.history
        plant.tally.ledger.history.damage = Damage(0, 0, 0)
        with nogil:
            for index in range(count):
                self.take_step(&state, &plant, &intervals[index])
        self.saved = state
        self.ah_eff += plant.tally.ah_eff
        self.settle()
        self.distance_m += plant.tally.distance_m
        plant.tally.soc_end = plant.soc
        return plant.tally, plant.battery_temp_c, state.adapted.factor_g

    cdef void take_step(self, ControlState* state, QuasiStatic* plant, const Interval* interval) noexcept nogil:
        cdef double soc = plant.soc
        cdef Inputs now = ideal_inputs(
            interval.speed_m_s, interval.demand_nm, soc, plant.battery_temp_c, plant.ambient_temp_c
        )
        cdef PowerRange published
        cdef Sample sample
        if self.resistance_scale != 1:
            published = pack_limits(&self.aged.battery, cell_at(&self.aged.battery, soc, plant.battery_temp_c))
            now.discharge_limit_w, now.charge_limit_w = published.high_w, -published.low_w
        step(&self.parameters, state, &now, interval.step_s)
        follow(&self.aged, plant, interval, &state.command, &sample)
        # A faded pack's SOC moves faster. Its C-rate stays that of the rated capacity, as in the aging tests.
        plant.soc = soc + (plant.soc - soc) / self.health
        state.history = plant.tally.ledger.history
        state.history.damage = added(state.history.damage, self.saved.history.damage, 1)
        follow_life(
            &self.parameters, state, self.ah_eff + plant.tally.ah_eff, self.distance_m + plant.tally.distance_m,
            plant.ambient_temp_c, self.health,
        )
