"""Reverse and creep, by the guard's own copy of the calibration.

In reverse, everything between the inputs and the outputs counts in the direction of travel. So the step, the guard and
the monitor do their usual work.
"""

from libc.math cimport fabs

from aecms.ecu.conditioning cimport Demand
from aecms.ecu.core cimport Core, CoreState, held, travel_m_s
from aecms.model.numeric cimport clamp
from aecms.model.pedals cimport Pedals, creep_nm
from aecms.signals.slots cimport (
    IN_CLUTCH_PRESSED, IN_FORWARD_GEAR, IN_GEAR, IN_MOTOR_TORQUE, IN_REVERSE_GEAR, IN_VEHICLE_SPEED,
    IN_WHEEL_TORQUE_DEMAND, OUT_MOTOR_REVERSE,
)
from aecms.signals.status cimport INIT, SAFE


cdef inline bint has_no_torque(const CoreState* state) noexcept nogil:
    return state.modes.mode == INIT or state.modes.mode == SAFE


cdef inline bint awaits_direction(const Core* core, CoreState* state) noexcept nogil:
    """The direction changes only without torque, and below a slow walk. Until then, the car is not ready."""
    if not core.rules[IN_REVERSE_GEAR].mapped:
        return False
    cdef bint reverse = held(state, IN_REVERSE_GEAR, 0) != 0, forward = held(state, IN_FORWARD_GEAR, not reverse) != 0
    if reverse == forward or (reverse and core.limits.pedals.reverse_m_s == 0):
        return True
    if reverse == state.reversing:
        return False
    if has_no_torque(state) and fabs(state.values[IN_VEHICLE_SPEED]) < 0.5:
        state.reversing = reverse
    return True


cdef inline bint motor_reverses(const Core* core, const CoreState* state) noexcept nogil:
    return state.reversing and core.limits.motor_reverses


cdef inline double travelling_motor_nm(const Core* core, const CoreState* state) noexcept nogil:
    """As measured. An inverter that takes a direction may report either sign, and in reverse nothing is recovered."""
    cdef double measured_nm = state.values[IN_MOTOR_TORQUE]
    if not motor_reverses(core, state):
        return measured_nm
    return fabs(measured_nm) if core.rules[OUT_MOTOR_REVERSE].mapped else -measured_nm


cdef inline void arm_creep(CoreState* state, Demand demand) noexcept nogil:
    """The car never begins to creep by itself, as after a fault: the brake must have been pressed since."""
    state.may_creep = demand.brake_pressed or (state.may_creep and not has_no_torque(state))


cdef inline Demand manoeuvred(const Core* core, const CoreState* state, Demand demand) noexcept nogil:
    """With creep added. In reverse, drive fades out over the last fifth of the speed limit."""
    cdef const Pedals* pedals = &core.limits.pedals
    if pedals.creep_nm > 0 and creeps(core, state, demand):
        demand.drive_nm, demand.braking_nm = max(demand.drive_nm, creep_nm(pedals, travel_m_s(state))), 0
    if state.reversing:
        demand.drive_nm = min(demand.drive_nm, pedals.reverse_nm)
        demand.drive_nm *= clamp(5 * (1 - travel_m_s(state) / pedals.reverse_m_s), 0, 1)
    return demand


cdef inline bint creeps(const Core* core, const CoreState* state, Demand demand) noexcept nogil:
    cdef bint braking = demand.brake_pressed or (core.rules[IN_WHEEL_TORQUE_DEMAND].mapped and demand.braking_nm < 0)
    cdef bint in_gear = state.reversing or (held(state, IN_GEAR, 1) > 0.5 and held(state, IN_CLUTCH_PRESSED, 0) == 0)
    return state.may_creep and in_gear and not braking and travel_m_s(state) < core.limits.pedals.creep_m_s
