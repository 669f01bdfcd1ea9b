"""The controller and a plant, joined without a bus. Each runs a stretch at a time, so that Python can look on."""

from libc.math cimport NAN, fabs

from aecms.control.asked cimport OUR_RULE, Asked
from aecms.control.build cimport fill_parameters
from aecms.control.parameters cimport Parameters
from aecms.control.step cimport ControlState, Inputs, ideal_inputs, reset, step
from aecms.control.wear cimport follow_life
from aecms.ecu.build cimport fill_core
from aecms.ecu.core cimport Core, CoreState, boot, decide
from aecms.ecu.inputs cimport observe
from aecms.plant.coolant cimport coolant_at_start
from aecms.plant.dynamic cimport Plant, advance, present_demand_nm, start_plant, substeps, totals_of
from aecms.plant.quasi_static cimport Interval, QuasiStatic, follow, interval_at, interval_count
from aecms.plant.route cimport Route, pack_route, route_duration_s, route_grade, route_speed_m_s
from aecms.plant.tally cimport Sample, Tally, close_sample, new_tally, sample_columns
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport FIRST_CONDITION, FIRST_OUTPUT, OUT_EQUIVALENCE_FACTOR, OUT_FAULTS, OUT_MODE, SLOT_COUNT
from aecms.signals.status cimport ACTIVE

from aecms.bus.wiring import direct_connections
from aecms.ecu.rules import input_rules

COLUMNS = sample_columns()

# Of the pack's rating: by so much a policy's power may be missed, before it counts as overruled.
cdef const double HEEDED_SHARE = 0.01

# What a step is about to face.
cdef struct Outlook:
    const Tally* tally
    double speed_m_s
    double demand_nm
    double demand_w          # at the wheels
    double battery_temp_c
    double coolant_temp_c
    bint engine_running


cdef class ClosedLoop:
    cdef Route route
    cdef bytes route_data
    cdef Sample sample
    cdef Asked asked
    cdef readonly double step_s
    cdef readonly long step_count, steps_done, steps_overruled

    cdef void take_step(self) noexcept nogil:
        pass

    cdef Outlook outlook(self) noexcept nogil:
        return Outlook(NULL, 0, 0, 0, 0, 0, False)

    cdef void note_outcome(self, const Car* car, double power_w, bint engine_run) noexcept nogil:
        cdef bint missed = fabs(power_w - self.asked.power_w) > HEEDED_SHARE * car.battery.discharge_max_w
        self.steps_overruled += missed or self.asked.engine not in (OUR_RULE, engine_run)

    cdef ClosedLoop twin(self):
        cdef ClosedLoop other = type(self).__new__(type(self))
        other.route, other.route_data, other.sample, other.asked = self.route, self.route_data, self.sample, self.asked
        other.step_s, other.step_count = self.step_s, self.step_count
        other.steps_done, other.steps_overruled = self.steps_done, self.steps_overruled
        return other

    def ask(self, double power_w, engine):
        """From now on, in place of the strategy. `engine` is None to leave that to our rule."""
        self.asked = Asked(True, power_w, OUR_RULE if engine is None else bool(engine))

    def look(self):
        """A row of the trace, with the states and the demand of now, and the flows of the last step."""
        cdef Outlook now = self.outlook()
        cdef Sample row = self.sample
        row.time_s, row.speed_kmh = self.steps_done * self.step_s, 3.6 * now.speed_m_s
        row.cycle_speed_kmh = 3.6 * route_speed_m_s(&self.route, row.time_s)
        row.grade, row.wheel_torque_demand_nm = route_grade(&self.route, row.time_s), now.demand_nm
        row.soc, row.battery_temp_c, row.coolant_temp_c = now.tally.soc_end, now.battery_temp_c, now.coolant_temp_c
        return dict(
            <object>row, demand_power_w=now.demand_w, engine_running=now.engine_running,
            distance_km=now.tally.distance_m / 1000,
        )

    def glance(self):
        """Less than `look`, and quicker. The last three are totals: fuel, wear, and the work that the wheels lack."""
        cdef Outlook now = self.outlook()
        return (
            now.speed_m_s, now.demand_w, now.tally.soc_end, now.battery_temp_c, now.engine_running, now.tally.fuel_g,
            now.tally.ah_eff, now.tally.scheduled_j - now.tally.driven_j,
        )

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
        now.asked = self.asked
        step(&self.parameters, &self.state, &now, self.interval.step_s)
        follow(&self.parameters.car, &self.plant, &self.interval, &self.state.command, &self.sample)
        self.state.history = self.plant.tally.ledger.history
        follow_life(
            &self.parameters, &self.state, self.plant.tally.ah_eff, self.plant.tally.distance_m,
            now.ambient_temp_c, NAN,
        )
        self.sample.equivalence_factor_g = self.state.penalised_factor_g
        self.sample.mode = ACTIVE
        if self.asked.given:
            self.note_outcome(&self.parameters.car, self.sample.battery_power_w, self.plant.engine_running)

    cdef Outlook outlook(self) noexcept nogil:
        cdef const Car* car = &self.parameters.car
        cdef Interval coming = interval_at(car, &self.route, min(self.steps_done, self.step_count - 1), self.step_s)
        return Outlook(
            &self.plant.tally, coming.start_m_s, coming.demand_nm,
            coming.demand_nm * coming.speed_m_s / car.vehicle.wheel_radius_m, self.plant.battery_temp_c,
            self.plant.coolant.temp_c, self.plant.engine_running,
        )

    def copy(self):
        cdef QuasiStaticLoop other = self.twin()
        other.parameters, other.state, other.plant = self.parameters, self.state, self.plant
        return other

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
            self.core.asked = self.asked
            decide(&self.core, &self.state, 0, False, now_s, self.step_s * self.substep_count)
            for slot in range(FIRST_OUTPUT, SLOT_COUNT):
                self.plant.signals[slot] = self.state.values[slot]
        advance(&self.plant, &self.route, now_s, min(self.step_s, route_duration_s(&self.route) - now_s), &self.sample)
        self.sample.equivalence_factor_g = self.state.values[OUT_EQUIVALENCE_FACTOR]
        self.sample.mode = self.state.values[OUT_MODE]
        self.sample.faults = self.state.values[OUT_FAULTS]
        if self.asked.given:
            self.note_outcome(&self.plant.car, self.state.last.battery_power_w, self.state.last.sent.engine_run)

    cdef Outlook outlook(self) noexcept nogil:
        cdef double demand_nm = present_demand_nm(&self.plant, &self.route, self.steps_done * self.step_s)
        return Outlook(
            &self.plant.tally, self.plant.speed_m_s, demand_nm,
            demand_nm * self.plant.speed_m_s / self.plant.car.vehicle.wheel_radius_m, self.plant.pack.temp_c,
            self.plant.coolant.temp_c, self.plant.engine_running,
        )

    def copy(self):
        cdef DynamicLoop other = self.twin()
        other.core, other.state, other.plant = self.core, self.state, self.plant
        other.substep_count = self.substep_count
        return other

    def finish(self):
        """The totals, and the row that ends the trace."""
        close_sample(&self.sample, &self.plant.tally, self.plant.speed_m_s, self.plant.pack.temp_c)
        return totals_of(&self.plant), (<const char*>&self.sample)[:sizeof(Sample)]
