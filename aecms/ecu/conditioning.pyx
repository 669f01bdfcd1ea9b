"""From the checked inputs to what the step and the guard are told."""

from libc.math cimport INFINITY, fabs, isnan
from libc.stdint cimport uint32_t

from aecms.control.step cimport Inputs
from aecms.ecu.core cimport Core, CoreState, cell_temp_c, held
from aecms.ecu.guard.guard cimport Conditioned, Limits
from aecms.ecu.modes cimport ACTIVE, HIGHEST_RATIO, KEEP_ENGINE, LIMP, NO_DRIVE, NO_ENGINE, NO_MOTOR, NO_REGEN
from aecms.model.cell cimport Cell, cell_at, pack_power_w
from aecms.model.driveline cimport Driveline, output_speed_rad_s
from aecms.model.gearbox cimport Gearbox, lowest_gear
from aecms.model.numeric cimport clamp
from aecms.model.pedals cimport Pedals, accelerator_nm, brake_nm
from aecms.model.transaxle cimport generator_gain
from aecms.powertrain.interface cimport PARALLEL_GEARS, TWO_MACHINES, Car, TorqueLimits
from aecms.signals.slots cimport (
    IN_ACCELERATOR_PEDAL, IN_ACCELERATOR_PEDAL_2, IN_AMBIENT_TEMP, IN_BRAKE_PEDAL, IN_BRAKE_PRESSED,
    IN_CHARGE_CURRENT_LIMIT, IN_CHARGE_POWER_LIMIT, IN_CVT_RATIO, IN_DISCHARGE_CURRENT_LIMIT, IN_DISCHARGE_POWER_LIMIT,
    IN_ENGINE_RUNNING, IN_ENGINE_SPEED, IN_ENGINE_TORQUE, IN_ENGINE_TORQUE_LIMIT, IN_GEAR, IN_GENERATOR_TORQUE_LIMIT,
    IN_MOTOR_TORQUE_LIMIT, IN_REGEN_TORQUE_LIMIT, IN_SOC, IN_VEHICLE_SPEED, IN_WHEEL_TORQUE_DEMAND, OUT_ENGINE_PEDAL,
    OUT_ENGINE_TORQUE, OUT_MOTOR_TORQUE,
)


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
    now.ratio = measured_ratio(core, state, now.speed_m_s)
    now.engine_limit_nm = 0 if reactions & NO_ENGINE else limit(state, IN_ENGINE_TORQUE_LIMIT)
    now.motor_limit_nm = min(motor_nm, limit(state, IN_MOTOR_TORQUE_LIMIT))
    now.regen_limit_nm = 0 if reactions & NO_REGEN else min(
        motor_nm, fabs(held(state, IN_REGEN_TORQUE_LIMIT, limit(state, IN_MOTOR_TORQUE_LIMIT)))
    )
    if now.demand_nm > 0 and not engine_follows(core, state):
        now.regen_limit_nm = 0  # charging would brake the car
    now.discharge_limit_w = limit_power_w(car, state, IN_DISCHARGE_POWER_LIMIT, IN_DISCHARGE_CURRENT_LIMIT, 1)
    now.charge_limit_w = limit_power_w(car, state, IN_CHARGE_POWER_LIMIT, IN_CHARGE_CURRENT_LIMIT, -1)
    now.gear, now.engine_rad_s = 1, held(state, IN_ENGINE_SPEED, 0)
    if core.limits.layout == PARALLEL_GEARS:
        know_gear(&core.limits, state, &now)
    elif core.limits.layout == TWO_MACHINES:
        now.engine_limit_nm = min(
            now.engine_limit_nm, generator_gain(&core.limits.transaxle) * limit(state, IN_GENERATOR_TORQUE_LIMIT)
        )
    return now


cdef inline double limit(const CoreState* state, int slot) noexcept nogil:
    return fabs(held(state, slot, INFINITY))


cdef double measured_ratio(const Core* core, const CoreState* state, double speed_m_s) noexcept nogil:
    cdef const Driveline* line = &core.limits.driveline
    cdef double output_rad_s = max(output_speed_rad_s(line, &core.limits.vehicle, speed_m_s), 1e-9)
    cdef double ratio = held(state, IN_CVT_RATIO, state.sent.ratio)
    if state.modes.reactions & HIGHEST_RATIO:
        ratio = line.shaft_max_rad_s / output_rad_s  # so that the wheels cannot get more than the demand
    elif not core.rules[IN_CVT_RATIO].mapped and held(state, IN_ENGINE_SPEED, 0) > 0.9 * line.shaft_min_rad_s:
        # An engine that cranks or stops says nothing about the ratio.
        ratio = held(state, IN_ENGINE_SPEED, 0) / output_rad_s
    return clamp(ratio, line.ratio_min, line.ratio_max)


cdef void take_over_ratio(const Core* core, CoreState* state, const Conditioned* now) noexcept nogil:
    """A boot may come at any speed, so the target starts where the CVT is, or else where it can do no harm."""
    cdef const Driveline* line = &core.limits.driveline
    cdef double output_rad_s = max(output_speed_rad_s(line, &core.limits.vehicle, now.speed_m_s), 1e-9)
    cdef double harmless = 2 * line.shaft_min_rad_s / output_rad_s if state.watches[IN_VEHICLE_SPEED].seen else 0
    state.sent.ratio = clamp(held(state, IN_CVT_RATIO, harmless), line.ratio_min, line.ratio_max)
    state.control.command.cvt_ratio = state.sent.ratio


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


cdef void know_gear(const Limits* limits, const CoreState* state, Conditioned* now) noexcept nogil:
    """An unknown gear counts as the lowest possible. In neutral, torque would only race what turns ahead of it."""
    cdef const Gearbox* box = &limits.gearbox
    cdef double output_rad_s = output_speed_rad_s(&limits.driveline, &limits.vehicle, now.speed_m_s)
    now.gear = <int>(held(state, IN_GEAR, 0) + 0.5)
    if now.gear == 0:
        now.engine_limit_nm = 0
        if not box.motor_after:
            now.motor_limit_nm = now.regen_limit_nm = 0
    if state.modes.reactions & HIGHEST_RATIO or not 1 <= now.gear <= box.count:
        now.gear = lowest_gear(box, output_rad_s, limits.driveline.shaft_max_rad_s)


cdef inline double measured_setting(const Limits* limits, const Conditioned* now) noexcept nogil:
    if limits.layout == PARALLEL_GEARS:
        return now.gear
    return now.engine_rad_s if limits.layout == TWO_MACHINES else now.ratio


cdef Inputs step_inputs(const Core* core, const CoreState* state, const Conditioned* now) noexcept nogil:
    cdef double target = core.tunables.control.plan.soc_target, temp_c = cell_temp_c(state)
    # While the motor cannot move the SOC, the equivalence factor must not wind up.
    cdef bint adapting = now.torque_allowed and not state.modes.reactions & NO_MOTOR
    return Inputs(
        now.speed_m_s,
        now.demand_nm,
        held(state, IN_SOC, target) if adapting else target,
        temp_c,
        temp_c if isnan(state.values[IN_AMBIENT_TEMP]) else state.values[IN_AMBIENT_TEMP],
        False,
        measured_setting(&core.limits, now),
        now.discharge_limit_w,
        now.charge_limit_w,
        TorqueLimits(now.engine_limit_nm, now.motor_limit_nm, now.regen_limit_nm),
        state.modes.reactions & KEEP_ENGINE != 0,
        held(state, IN_ENGINE_RUNNING, 1) != 0,
        held(state, IN_ENGINE_TORQUE, 0),
    )
