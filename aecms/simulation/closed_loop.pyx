"""The controller and a plant, joined without a bus. Each runs a stretch at a time, so that Python can look on."""

from libc.math cimport NAN

from aecms.control.build cimport fill_parameters
from aecms.control.parameters cimport Parameters
from aecms.control.step cimport ControlState, Inputs, ideal_inputs, reset, step
from aecms.control.wear cimport follow_life
from aecms.ecu.build cimport fill_core
from aecms.ecu.core cimport Core, CoreState, boot, decide
from aecms.ecu.inputs cimport observe
from aecms.plant.coolant cimport coolant_at_start
from aecms.plant.dynamic cimport Plant, advance, start_plant, substeps, totals_of
from aecms.plant.quasi_static cimport Interval, QuasiStatic, follow, interval_at, interval_count
from aecms.plant.route cimport Route, pack_route, route_duration_s
from aecms.plant.tally cimport Sample, close_sample, new_tally, sample_columns
from aecms.signals.slots cimport FIRST_CONDITION, FIRST_OUTPUT, OUT_EQUIVALENCE_FACTOR, OUT_FAULTS, OUT_MODE, SLOT_COUNT
from aecms.signals.status cimport ACTIVE

from aecms.bus.wiring import direct_connections
from aecms.ecu.rules import input_rules

COLUMNS = sample_columns()


cdef class ClosedLoop:
    cdef Route route
    cdef bytes route_data
    cdef double step_s
    cdef Sample sample
    cdef readonly long step_count, steps_done

    cdef void take_step(self) noexcept nogil:
        pass

    def run(self, long most_steps, bint traced):
        """Goes on for up to `most_steps`, and gives their samples if `traced`."""
        cdef long count = min(most_steps, self.step_count - self.steps_done), index
        cdef bytearray rows = bytearray(count * sizeof(Sample) if traced else 0)
        cdef Sample* samples = <Sample*><char*>rows
        with nogil:
            for index in range(count):
                self.take_step()
                self.steps_done += 1
                if traced:
                    samples[index] = self.sample
        return rows


cdef class QuasiStaticLoop(ClosedLoop):
    """The step function alone, with ideal actuators."""

    cdef Parameters parameters
    cdef ControlState state
    cdef QuasiStatic plant
    cdef Interval interval

    def __init__(self, calibration, cycle, double step_s, double soc, double ambient_c, double engine_c=NAN):
        self.route_data = pack_route(cycle, &self.route)
        self.step_s, self.step_count = step_s, interval_count(&self.route, step_s)
        fill_parameters(&self.parameters, calibration)
        reset(&self.parameters, &self.state, self.parameters.adaptation.nominal_factor_g)
        self.state.command.engine_run = self.route.speed_m_s[0] > 0
        self.plant = QuasiStatic(
            soc, ambient_c, ambient_c, self.state.command.engine_run, 0, new_tally(soc, ambient_c),
            coolant_at_start(calibration, engine_c, ambient_c),
        )

    cdef void take_step(self) noexcept nogil:
        self.interval = interval_at(&self.parameters.car, &self.route, self.steps_done, self.step_s)
        cdef Inputs now = ideal_inputs(
            self.interval.speed_m_s, self.interval.demand_nm, self.plant.soc, self.plant.battery_temp_c,
            self.plant.ambient_temp_c,
        )
        now.coolant_c, now.heating = self.plant.coolant.temp_c, self.plant.coolant.heating
        step(&self.parameters, &self.state, &now, self.interval.step_s)
        follow(&self.parameters.car, &self.plant, &self.interval, &self.state.command, &self.sample)
        self.state.history = self.plant.tally.ledger.history
        follow_life(
            &self.parameters, &self.state, self.plant.tally.ah_eff, self.plant.tally.distance_m,
            now.ambient_temp_c, NAN,
        )
        self.sample.equivalence_factor_g = self.state.penalised_factor_g
        self.sample.mode = ACTIVE

    def finish(self):
        """The totals, and the row that ends the trace."""
        close_sample(&self.sample, &self.plant.tally, self.interval.end_m_s, self.plant.battery_temp_c)
        self.sample.cycle_speed_kmh = self.sample.speed_kmh
        return self.plant.tally, (<const char*>&self.sample)[:sizeof(Sample)]


cdef class DynamicLoop(ClosedLoop):
    """The tick without its codec."""

    cdef Core core
    cdef CoreState state
    cdef Plant plant
    cdef int substep_count

    def __init__(self, calibration, cycle, double step_s, double soc, double ambient_c, double engine_c=NAN):
        self.route_data = pack_route(cycle, &self.route)
        self.substep_count = substeps(step_s)
        self.step_s = step_s / self.substep_count
        self.step_count = interval_count(&self.route, self.step_s)
        start_plant(&self.plant, calibration, &self.route, soc, ambient_c, engine_c)
        fill_core(&self.core, calibration, input_rules(direct_connections(self.plant.signals)))
        boot(&self.core, &self.state, NAN, 0, 0)

    cdef void take_step(self) noexcept nogil:
        cdef double now_s = self.steps_done * self.step_s
        cdef int slot
        if self.steps_done % self.substep_count == 0:
            for slot in range(FIRST_CONDITION):
                if self.core.rules[slot].mapped:
                    observe(&self.core.rules[slot], &self.state.watches[slot], self.plant.signals[slot], now_s)
            decide(&self.core, &self.state, 0, False, now_s, self.step_s * self.substep_count)
            for slot in range(FIRST_OUTPUT, SLOT_COUNT):
                self.plant.signals[slot] = self.state.values[slot]
        advance(&self.plant, &self.route, now_s, min(self.step_s, route_duration_s(&self.route) - now_s), &self.sample)
        self.sample.equivalence_factor_g = self.state.values[OUT_EQUIVALENCE_FACTOR]
        self.sample.mode = self.state.values[OUT_MODE]
        self.sample.faults = self.state.values[OUT_FAULTS]

    def finish(self):
        """The totals, and the row that ends the trace."""
        close_sample(&self.sample, &self.plant.tally, self.plant.speed_m_s, self.plant.pack.temp_c)
        return totals_of(&self.plant), (<const char*>&self.sample)[:sizeof(Sample)]
