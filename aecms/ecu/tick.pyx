"""Frames in, frames out. A pure function of its state, the frames and the time: it reads no clock and opens nothing."""

from libc.math cimport isnan
from libc.stdint cimport uint32_t

from aecms.bus.codec cimport GOOD, MAX_FIELDS, Message, Reading, check_frame, decode, encode, find_message, is_due
from aecms.bus.frame cimport AGE_STEP_MS, BUS_OFF_ERROR, ERROR_FLAG, RESTARTED_ERROR, TOO_OLD
from aecms.ecu.core cimport decide
from aecms.ecu.guard.guard cimport may_send
from aecms.ecu.inputs cimport BAD_IN_A_ROW, observe
from aecms.model.numeric cimport clamp
from aecms.signals.slots cimport OUT_FAULTS
from aecms.signals.status cimport FAULT_BUS, FAULT_ENGINE, FAULT_MOTOR, FAULT_RIVAL, FIRST_FAULTS, SAFE, SILENCE


# After a longer stall, slew limits and ramps go on as if only this much time had passed.
cdef const double LONGEST_STEP_S = 0.25


cdef int tick(
    const Ecu* ecu, EcuState* state, double now_s, Events events, const Frame* frames, int count, Frame* out
) noexcept nogil:
    cdef double step_s = ecu.period_s if isnan(state.last_tick_s) else now_s - state.last_tick_s
    cdef uint32_t causes = 0
    cdef bint was_safe = state.core.modes.mode == SAFE
    cdef int index
    state.last_tick_s = now_s
    for index in range(count):
        causes |= receive(ecu, state, &frames[index], now_s)
    causes |= link_faults(ecu, state, events)
    decide(&ecu.core, &state.core, causes, events.stopping, now_s, clamp(step_s, 1e-6, LONGEST_STEP_S))
    if state.silenced:
        return 0
    state.silenced = state.core.modes.reactions & SILENCE != 0
    cdef bint urgent = events.stopping or state.silenced or (state.core.modes.mode == SAFE and not was_safe)
    # The trace has all faults in one column, and the bus has them in two signals.
    state.core.values[OUT_FAULTS] = state.core.modes.faults & ((1 << FIRST_FAULTS) - 1)
    count = commands(ecu, state, now_s, urgent, out)
    state.core.values[OUT_FAULTS] = state.core.modes.faults
    return count


cdef uint32_t link_faults(const Ecu* ecu, EcuState* state, Events events) noexcept nogil:
    cdef int bus, blocked = events.link_down | state.bus_off
    # A link that the loop reports as down stays so until it works again, which on a silent bus only the loop can tell.
    state.bus_off &= ~events.link_down
    for bus in range(MAX_BUSES):
        if events.send_failed >> bus & 1:
            state.failed_sends[bus] = min(state.failed_sends[bus], BAD_IN_A_ROW - 1) + 1
        elif events.delivered >> bus & 1:
            state.failed_sends[bus] = 0
        blocked |= (state.failed_sends[bus] >= BAD_IN_A_ROW) << bus
    return blocked_bus_faults(ecu, blocked)


cdef inline uint32_t blocked_bus_faults(const Ecu* ecu, int buses) noexcept nogil:
    """A source that cannot hear us must not be counted on."""
    return (
        (buses != 0) << FAULT_BUS
        | (buses & ecu.engine_buses != 0) << FAULT_ENGINE
        | (buses & ecu.motor_buses != 0) << FAULT_MOTOR
    )


cdef uint32_t receive(const Ecu* ecu, EcuState* state, const Frame* frame, double now_s) noexcept nogil:
    """Gives the faults that the frame itself shows. Its values count from when it arrived, not from this tick."""
    cdef Reading readings[MAX_FIELDS]
    cdef const Message* message
    cdef int reading, slot, flaw, bus_bit = 1 << frame.bus % MAX_BUSES
    cdef bint good
    cdef double at_s
    if frame.id & ERROR_FLAG and frame.id & BUS_OFF_ERROR:
        state.bus_off |= bus_bit
        return blocked_bus_faults(ecu, bus_bit)
    if frame.id & ERROR_FLAG:
        state.bus_off &= ~bus_bit if frame.id & RESTARTED_ERROR else ~0
        return 0
    state.bus_off &= ~bus_bit
    cdef int index = find_message(&ecu.codec, frame, 0)
    while index >= 0:
        message = &ecu.codec.messages[index]
        if message.ours and ecu.transmit:
            state.rival = index
            return 1u << FAULT_RIVAL
        if isnan(state.first_heard_s):
            state.first_heard_s = now_s
        flaw = check_frame(message, &state.traffic[index], frame)
        good = flaw == GOOD
        for reading in range(0 if frame.age == TOO_OLD else decode(&ecu.codec, message, frame, good, readings)):
            slot, at_s = readings[reading].slot, now_s - frame.age * AGE_STEP_MS / 1000.0
            if frame.age and state.core.watches[slot].seen:
                at_s = max(at_s, state.core.watches[slot].at_s)
            good &= observe(&ecu.core.rules[slot], &state.core.watches[slot], readings[reading].value, at_s)
            state.core.watches[slot].flaw = flaw
        state.rejected += not good
        index = find_message(&ecu.codec, frame, index + 1)
    return 0


cdef int commands(const Ecu* ecu, EcuState* state, double now_s, bint all_at_once, Frame* out) noexcept nogil:
    """A multiplexed message sends one page at a time, unless all are wanted at once."""
    cdef const Message* message
    cdef Traffic* traffic
    cdef int index, count = 0, _page
    for index in range(ecu.codec.message_count):
        message = &ecu.codec.messages[index]
        traffic = &state.traffic[index]
        if not message.ours or not (is_due(message, traffic, now_s, ecu.period_s) or all_at_once):
            continue
        for _page in range(message.page_count if all_at_once else 1):
            encode(&ecu.codec, message, traffic.sent_count, state.core.values, &out[count])
            traffic.sent_count += 1
            count += may_send(&ecu.allowed, &out[count])
    return count
