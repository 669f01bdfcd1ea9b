"""The dynamic plant on a bus. It knows the controller only through frames, and speaks whatever the signal map says."""

from libc.math cimport INFINITY, NAN, floor, isnan
from libc.string cimport memcpy

from aecms.bus.build cimport fill_codec
from aecms.bus.codec cimport (
    GOOD, MAX_FIELDS, MAX_MESSAGES, Codec, Message, Reading, Traffic, check_frame, decode, encode, find_message, is_due,
)
from aecms.bus.frame cimport Frame
from aecms.ecu.inputs cimport NO_FAULT, Rule, Watch, is_good, observe
from aecms.ecu.node cimport MAX_FRAMES, Node
from aecms.ecu.ring cimport Ring
from aecms.ecu.tick cimport Events
from aecms.plant.dynamic cimport Plant, advance, sense_anew, start_plant, substeps, totals_of
from aecms.plant.quasi_static cimport interval_count
from aecms.plant.route cimport Route, pack_route, route_duration_s
from aecms.plant.tally cimport Sample, close_sample
from aecms.rig.fault_injection cimport (
    BUS_OFF, DEAF, DROP, ERROR_FRAMES, FLOOD, MAX_INJECTIONS, RIVAL, Injection, Injections, counter_step, damage,
    falsify, in_force, injected, restart_frame, stray_frame, tell_driver, trouble_parts,
)
from aecms.rig.sending cimport Sender, settle_shared_bits, sign_values
from aecms.signals.slots cimport (
    FIRST_OUTPUT, OUT_ENGINE_RUN, OUT_EQUIVALENCE_FACTOR, OUT_FAULTS, OUT_MODE, OUT_MORE_FAULTS, SLOT_COUNT,
)
from aecms.signals.status cimport FIRST_FAULTS

from aecms.rig.senders import sender_rows, sending_tables
from aecms.signals.catalogue import INPUTS

# For a map that has what this car lacks. The pack is new, and does not fade.
STAND_INS = {
    "battery_health": 1, "cvt_ratio": 1, "gear": 1, "generator_torque": 0, "generator_torque_limit": 0,
    "clutch_pressed": 0, "motor_temp": 40, "inverter_temp": 40,
}

# The vehicle gives up on a command after this long, or after three of its periods.
cdef const double COMMAND_TIMEOUT_S = 0.1


cdef class Emulator(Node):
    """The car stands by for up to `wait_s`, until it hears a controller."""

    cdef Plant plant
    cdef Route route
    cdef bytes route_data
    cdef Codec codec
    cdef Traffic traffic[MAX_MESSAGES]
    cdef Rule rules[SLOT_COUNT]
    cdef Watch watches[SLOT_COUNT]
    cdef Injections faults
    cdef Sender senders[FIRST_OUTPUT]
    cdef Sample sample
    cdef double wait_s, waited_s
    cdef long step_count, steps_done
    cdef readonly double step_s
    cdef readonly bint heard
    cdef public Ring samples

    def __init__(
        self, calibration, wiring, cycle, double soc, double ambient_c, injections, double wait_s, double engine_c=NAN
    ):
        cdef double period_s = 1 / calibration.values.ecu.rate_hz
        self.route_data = pack_route(cycle, &self.route)
        start_plant(&self.plant, calibration, &self.route, soc, ambient_c, engine_c)
        for name, value in STAND_INS.items():
            if isnan(self.plant.signals[INPUTS[name].slot]):
                self.plant.signals[INPUTS[name].slot] = value
        if calibration.values.engine.stopping == "never":
            self.plant.signals[OUT_ENGINE_RUN] = 1  # unless the map lets the controller say
        fill_codec(&self.codec, sending_tables(wiring))
        self.wait_s, self.step_s = wait_s, period_s / substeps(period_s)
        self.step_count = interval_count(&self.route, self.step_s)
        for output in wiring.outputs.values():
            message = wiring.messages[output.message]
            timeout_s = max(COMMAND_TIMEOUT_S, 3 * max(message["period_s"], period_s) * message["page_count"])
            self.rules[output.slot] = Rule(
                True, NAN, timeout_s, -INFINITY, INFINITY, INFINITY, 0, 0, NO_FAULT, NO_FAULT, NO_FAULT, False
            )
        for index, row in enumerate(sender_rows(wiring)):
            self.senders[index] = row
        self.faults.count = min(len(injections), MAX_INJECTIONS)
        for index in range(self.faults.count):
            self.faults.at[index] = injections[index]
        tell_driver(&self.faults, 0, &self.plant.controls)
        sense_anew(&self.plant, &self.route, 0)

    cdef int act(self, double now_s, Events events, const Frame* frames, int count, Frame* out) noexcept nogil:
        cdef int index, out_count = 0
        for index in range(count):
            self.hear(&frames[index], now_s)
        if now_s == 0 or (not self.heard and now_s <= self.wait_s):
            self.waited_s = now_s
            return self.speak(now_s, out, 0)
        self.take_commands(now_s)
        while not self.finished and self.steps_done * self.step_s < now_s - self.waited_s - 1e-9:
            self.take_step()
            out_count = self.speak(self.waited_s + self.steps_done * self.step_s, out, out_count)
        return out_count

    cdef void hear(self, const Frame* frame, double now_s) noexcept nogil:
        cdef Reading readings[MAX_FIELDS]
        cdef int index = find_message(&self.codec, frame, 0), reading, slot
        cdef double time_s = self.steps_done * self.step_s
        if index < 0 or not self.codec.messages[index].ours:
            return
        if injected(&self.faults, DEAF, frame.bus, time_s) or injected(&self.faults, BUS_OFF, frame.bus, time_s):
            return
        self.heard = True
        cdef bint good = check_frame(&self.codec.messages[index], &self.traffic[index], frame) == GOOD
        for reading in range(decode(&self.codec, &self.codec.messages[index], frame, good, readings)):
            slot = readings[reading].slot
            observe(&self.rules[slot], &self.watches[slot], readings[reading].value, now_s)

    cdef void take_commands(self, double now_s) noexcept nogil:
        cdef int slot
        for slot in range(FIRST_OUTPUT, SLOT_COUNT):
            if self.rules[slot].mapped:
                self.plant.signals[slot] = (
                    self.watches[slot].value if is_good(&self.rules[slot], &self.watches[slot], now_s) else NAN
                )

    cdef void take_step(self) noexcept nogil:
        cdef double time_s = self.steps_done * self.step_s
        cdef double step_s = min(self.step_s, route_duration_s(&self.route) - time_s)
        trouble_parts(&self.faults, time_s, self.plant.troubles)
        tell_driver(&self.faults, time_s, &self.plant.controls)
        advance(&self.plant, &self.route, time_s, step_s, &self.sample)
        self.sample.equivalence_factor_g = self.plant.signals[OUT_EQUIVALENCE_FACTOR]
        self.sample.mode = self.plant.signals[OUT_MODE]
        self.sample.faults = self.plant.signals[OUT_FAULTS]
        if self.plant.signals[OUT_MORE_FAULTS] > 0:
            self.sample.faults += self.plant.signals[OUT_MORE_FAULTS] * (1 << FIRST_FAULTS)
        if self.samples is not None:
            self.samples.push(&self.sample, sizeof(Sample))
        self.steps_done += 1
        self.finished = self.steps_done >= self.step_count

    cdef int speak(self, double now_s, Frame* out, int count) noexcept nogil:
        """Adds the frames that are due to the `count` in `out`, and gives the new count."""
        cdef double time_s = self.steps_done * self.step_s
        cdef double values[SLOT_COUNT]
        cdef const Message* message
        cdef int index
        memcpy(values, self.plant.signals, sizeof(values))
        sign_values(self.senders, values)
        falsify(&self.faults, time_s, values)
        settle_shared_bits(self.senders, values)
        for index in range(self.codec.message_count):
            message = &self.codec.messages[index]
            if message.ours and not injected(&self.faults, RIVAL, index, time_s):
                continue
            if count == MAX_FRAMES or not is_due(message, &self.traffic[index], now_s, self.step_s):
                continue
            self.traffic[index].sent_count += counter_step(&self.faults, index, message, time_s)
            if injected(&self.faults, DROP, index, time_s) or injected(&self.faults, BUS_OFF, message.bus, time_s):
                continue
            encode(&self.codec, message, self.traffic[index].sent_count, values, &out[count])
            damage(&self.faults, index, message, time_s, &out[count])
            count += 1
        return self.add_strays(time_s, out, count)

    cdef int add_strays(self, double time_s, Frame* out, int count) noexcept nogil:
        cdef const Injection* injection
        cdef int index, _stray
        cdef double due
        for index in range(self.faults.count):
            injection = &self.faults.at[index]
            if injection.kind in (BUS_OFF, ERROR_FRAMES, FLOOD) and in_force(injection, time_s):
                due = floor((time_s + self.step_s) * injection.value + 1e-6) - floor(time_s * injection.value + 1e-6)
                for _stray in range(min(<int>due, MAX_FRAMES - count)):
                    stray_frame(injection, &out[count])
                    count += 1
            elif injection.kind == BUS_OFF and in_force(injection, time_s - self.step_s) and count < MAX_FRAMES:
                restart_frame(injection, &out[count])
                count += 1
        return count

    def totals(self):
        """The tally so far, and the row that would end the trace."""
        cdef Sample last = self.sample
        close_sample(&last, &self.plant.tally, self.plant.speed_m_s, self.plant.pack.temp_c)
        return totals_of(&self.plant), (<const char*>&last)[:sizeof(Sample)]
