"""From the checked inputs to what the step and the guard are told."""

from libc.math cimport INFINITY, fabs, isnan
from libc.stdint cimport uint32_t

from aecms.control.step cimport Inputs
from aecms.ecu.core cimport Core, CoreState, cell_temp_c, held
from aecms.ecu.guard.guard cimport guard_at
from aecms.ecu.guard.interface cimport Conditioned
from aecms.model.cell cimport Cell, cell_at, pack_power_w
from aecms.model.numeric cimport clamp
from aecms.model.pedals cimport Pedals, accelerator_nm, brake_nm
from aecms.powertrain.interface cimport Car, TorqueLimits
from aecms.signals.slots cimport (
    IN_ACCELERATOR_PEDAL, IN_ACCELERATOR_PEDAL_2, IN_AMBIENT_TEMP, IN_BRAKE_PEDAL, IN_BRAKE_PRESSED,
    IN_CHARGE_CURRENT_LIMIT, IN_CHARGE_POWER_LIMIT, IN_DISCHARGE_CURRENT_LIMIT, IN_DISCHARGE_POWER_LIMIT,
    IN_ENGINE_RUNNING, IN_ENGINE_TORQUE, IN_ENGINE_TORQUE_LIMIT, IN_MOTOR_TORQUE_LIMIT, IN_REGEN_TORQUE_LIMIT, IN_SOC,
    IN_VEHICLE_SPEED, IN_WHEEL_TORQUE_DEMAND, OUT_ENGINE_PEDAL, OUT_ENGINE_TORQUE, OUT_MOTOR_TORQUE,
)
from aecms.signals.status cimport ACTIVE, HIGHEST_RATIO, KEEP_ENGINE, LIMP, NO_DRIVE, NO_ENGINE, NO_MOTOR, NO_REGEN


cdef Demand drivers_demand(const Core* core, const CoreState* state) noexcept nogil:
    cdef const Pedals* pedals = &core.tunables.pedals
    cdef double brake = clamp(held(state, IN_BRAKE_PEDAL, 0), 0, 1), asked_nm, braking_nm = 0
    if core.rules[IN_WHEEL_TORQUE_DEMAND].mapped:
        asked_nm = held(state, IN_WHEEL_TORQUE_DEMAND, 0)
    else:
        asked_nm = accelerator_nm(
            pedals,
            held(state, IN_VEHICLE_SPEED, 0),
            clamp(min(held(state, IN_ACCELERATOR_PEDAL, 0), held(state, IN_ACCELERATOR_PEDAL_2, 1)), 0, 1),
        )
        braking_nm = brake_nm(pedals, brake)
    return Demand(
        max(asked_nm, 0.0),
        min(asked_nm, 0.0) + braking_nm,
        brake > pedals.brake_override or held(state, IN_BRAKE_PRESSED, 0) != 0,
    )


cdef Conditioned condition_inputs(const Core* core, const CoreState* state, Demand demand) noexcept nogil:
    """The inputs, as the reactions to the present faults leave them."""
    cdef const Car* car = &core.tunables.control.car
    cdef uint32_t reactions = state.modes.reactions
    cdef double authority = state.modes.authority
    cdef double motor_nm = 0 if reactions & NO_MOTOR else authority * core.limits.motor.torque_max_nm
    cdef Conditioned now
    now.torque_allowed = state.modes.mode == ACTIVE or state.modes.mode == LIMP
    now.speed_m_s = max(0.0, held(state, IN_VEHICLE_SPEED, 0))
    now.demand_nm = authority * (demand.braking_nm + (0 if reactions & NO_DRIVE else demand.drive_nm))
    now.engine_limit_nm = 0 if reactions & NO_ENGINE else limit(state, IN_ENGINE_TORQUE_LIMIT)
    now.motor_limit_nm = min(motor_nm, limit(state, IN_MOTOR_TORQUE_LIMIT))
    now.regen_limit_nm = 0 if reactions & NO_REGEN else min(
        motor_nm, fabs(held(state, IN_REGEN_TORQUE_LIMIT, limit(state, IN_MOTOR_TORQUE_LIMIT)))
    )
    if now.demand_nm > 0 and not engine_follows(core, state):
        now.regen_limit_nm = 0  # charging would brake the car
    now.discharge_limit_w = limit_power_w(car, state, IN_DISCHARGE_POWER_LIMIT, IN_DISCHARGE_CURRENT_LIMIT, 1)
    now.charge_limit_w = limit_power_w(car, state, IN_CHARGE_POWER_LIMIT, IN_CHARGE_CURRENT_LIMIT, -1)
    guard_at(core.limits.layout).condition(
        &core.limits, state.watches, reactions & HIGHEST_RATIO != 0, &state.sent, &now
    )
    return now


cdef inline double limit(const CoreState* state, int slot) noexcept nogil:
    return fabs(held(state, slot, INFINITY))


cdef inline bint engine_follows(const Core* core, const CoreState* state) noexcept nogil:
    """With no torque command mapped at all, as in a simulation or on a log, both sources are taken to follow."""
    return held(state, IN_ENGINE_RUNNING, 1) != 0 and (
        core.rules[OUT_ENGINE_TORQUE].mapped or core.rules[OUT_ENGINE_PEDAL].mapped
        or not core.rules[OUT_MOTOR_TORQUE].mapped
    )


cdef double limit_power_w(
    const Car* car, const CoreState* state, int power_slot, int current_slot, int sign
) noexcept nogil:
    """A limit on current counts at the voltage that the pack would have at that current."""
    cdef Cell cell = cell_at(&car.battery, held(state, IN_SOC, 0.5), cell_temp_c(state))
    cdef double cell_a = min(limit(state, current_slot) / car.battery.parallel, cell.source_v / (2 * cell.r0_ohm))
    return min(limit(state, power_slot), sign * pack_power_w(&car.battery, cell, sign * cell_a))


cdef Inputs step_inputs(const Core* core, const CoreState* state, const Conditioned* now) noexcept nogil:
    cdef double target = core.tunables.control.plan.soc_target, temp_c = cell_temp_c(state)
    return Inputs(
        speed_m_s=now.speed_m_s,
        demand_nm=now.demand_nm,
        soc=held(state, IN_SOC, target),
        battery_temp_c=temp_c,
        ambient_temp_c=temp_c if isnan(state.values[IN_AMBIENT_TEMP]) else state.values[IN_AMBIENT_TEMP],
        ideal=False,
        measured_setting=now.setting,
        discharge_limit_w=now.discharge_limit_w,
        charge_limit_w=now.charge_limit_w,
        limits=TorqueLimits(now.engine_limit_nm, now.motor_limit_nm, now.regen_limit_nm),
        keep_engine_running=state.modes.reactions & KEEP_ENGINE != 0,
        engine_ready=held(state, IN_ENGINE_RUNNING, 1) != 0,
        measured_engine_nm=held(state, IN_ENGINE_TORQUE, 0),
        adapting=now.torque_allowed and not state.modes.reactions & NO_MOTOR,
    )
