"""The tick between decoding and encoding: validate, step, guard."""

from libc.math cimport NAN, fabs, isnan
from libc.string cimport memset

from aecms.control.step cimport Inputs, reset, step
from aecms.control.wear cimport follow_life
from aecms.ecu.actuation cimport carry_out, guard_plan
from aecms.ecu.conditioning cimport Demand, condition_inputs, drivers_demand, guards_demand, step_inputs
from aecms.ecu.delivery cimport follow_delivery, is_starting
from aecms.ecu.guard.guard cimport guard_at
from aecms.ecu.guard.interface cimport Conditioned
from aecms.ecu.guard.monitor cimport monitor
from aecms.ecu.inputs cimport NO_FAULT, is_good
from aecms.ecu.manoeuvring cimport arm_creep, awaits_direction, manoeuvred, motor_reverses, travelling_motor_nm
from aecms.ecu.modes cimport update_modes
from aecms.ecu.parts cimport engine_failed, holds_low
from aecms.ecu.wear cimport count_wear, observe_cell_temp
from aecms.model.engine cimport full_load_nm
from aecms.model.tables cimport curve_x
from aecms.powertrain.interface cimport Car, Command
from aecms.signals.slots cimport (
    FIRST_OUTPUT, IN_ACCELERATOR_PEDAL, IN_ACCELERATOR_PEDAL_2, IN_BATTERY_HEALTH, IN_ENGINE_RUNNING, IN_ENGINE_SPEED,
    IN_GEAR, IN_MOTOR_TORQUE, OUT_CVT_RATIO, OUT_ENGINE_ENABLE, OUT_ENGINE_FUEL_CUT, OUT_ENGINE_PEDAL, OUT_ENGINE_RUN,
    OUT_ENGINE_TORQUE, OUT_EQUIVALENCE_FACTOR, OUT_FAULTS, OUT_FINGERPRINT, OUT_GEAR, OUT_GENERATOR_ENABLE,
    OUT_GENERATOR_TORQUE, OUT_MODE, OUT_MORE_FAULTS, OUT_MOTOR_ENABLE, OUT_MOTOR_REVERSE, OUT_MOTOR_TORQUE,
    OUT_ON_PLAN, OUT_PROJECTED_LIFE, OUT_SEVERITY, OUT_WEAR, OUT_WEAR_PRICE, SLOT_COUNT,
)
from aecms.signals.status cimport (
    DISABLE_ENGINE, DISABLE_MOTOR, FAULT_BRAKE_OVERRIDE, FAULT_ENGINE_WITHDRAWN, FAULT_GUARD, FAULT_NOT_READY,
    FAULT_PEDALS, FIRST_FAULTS, INIT, NO_ENGINE, NO_MOTOR,
)

# Two sensors may come in frames of their own, so they may differ for a moment.
cdef const double DISAGREEMENT_S = 0.05


cdef void decide(
    const Core* core, CoreState* state, uint32_t causes, bint stopping, double now_s, double step_s
) noexcept nogil:
    """Leaves the outputs in `state.values`. `causes` are the faults that the bus itself has shown."""
    causes |= validate(core, state, now_s) | compare_pedals(core, state, step_s) | state.guard_acted << FAULT_GUARD
    cdef const Limits* limits = &core.limits
    cdef Demand demand = drivers_demand(core, state, &core.tunables.pedals)
    cdef Demand guarded = guards_demand(core, state, demand)
    causes |= watch_parts(core, state, step_s) | awaits_direction(core, state) << FAULT_NOT_READY
    causes |= (guarded.brake_pressed and guarded.drive_nm > 0) << FAULT_BRAKE_OVERRIDE
    update_modes(&core.tunables.modes, &state.modes, causes, guarded.drive_nm, stopping, step_s)
    arm_creep(state, guarded)
    demand, guarded = manoeuvred(core, state, demand), manoeuvred(core, state, guarded)

    observe_cell_temp(&limits.battery, state, step_s)
    cdef Conditioned now = condition_inputs(core, state, guarded, step_s)
    cdef Command* command = &state.control.command
    if state.modes.mode == INIT:
        guard_at(limits.layout).take_over(limits, state.watches, &now, &state.planned)
        command.cvt_ratio = state.planned.ratio
    cdef Inputs inputs = step_inputs(core, state, &now, demand)
    step(&core.tunables.control, &state.control, &inputs, step_s)

    guard_plan(core, state, &now, step_s)
    carry_out(core, state, &now, guarded, step_s)
    count_wear(core, state, step_s)
    follow_life(
        &core.tunables.control, &state.control, state.ah_eff, state.distance_m, inputs.ambient_temp_c,
        state.values[IN_BATTERY_HEALTH],
    )
    publish(core, state, now.torque_allowed, step_s)


cdef uint32_t validate(const Core* core, CoreState* state, double now_s) noexcept nogil:
    cdef uint32_t causes = 0
    cdef const Rule* rule
    cdef int slot, fault
    for slot in range(FIRST_OUTPUT):
        rule = &core.rules[slot]
        if not rule.mapped:
            continue
        if is_good(rule, &state.watches[slot], now_s):
            state.values[slot] = state.watches[slot].value
            fault = rule.fault_if_true if state.values[slot] else rule.fault_if_false
        else:
            state.values[slot] = NAN
            fault = rule.fault_if_lost
        if fault != NO_FAULT:
            causes |= 1u << fault
    return causes


cdef uint32_t compare_pedals(const Core* core, CoreState* state, double step_s) noexcept nogil:
    cdef double gap = fabs(state.values[IN_ACCELERATOR_PEDAL] - state.values[IN_ACCELERATOR_PEDAL_2])
    state.disagreeing_s = state.disagreeing_s + step_s if gap > core.tunables.pedals.disagreement else 0
    return (state.disagreeing_s >= DISAGREEMENT_S - 1e-9) << FAULT_PEDALS


cdef uint32_t watch_parts(const Core* core, CoreState* state, double step_s) noexcept nogil:
    """How they have answered the last tick's commands. Where the car starts its engine itself, torque asks for that."""
    cdef const Torques* sent = &state.last.sent
    cdef bint running = held(state, IN_ENGINE_RUNNING, sent.engine_run) != 0
    cdef bint wanted = sent.engine_run and (core.reach.engine_run or sent.engine_nm > 0) and core.reach.commanding
    follow_delivery(
        &core.limits, core.reach, sent, state.may_cut, running, held(state, IN_GEAR, 0), &state.delivery, step_s
    )
    cdef uint32_t causes = engine_failed(
        &core.tunables.control.car.engine, wanted, running, state.delivery.run_s, &state.start, step_s
    ) << FAULT_ENGINE_WITHDRAWN
    state.last.engine_interrupted = state.delivery.shifting_s > 0 or (
        sent.engine_run and (not running or is_starting(&core.limits, &state.delivery))
    )
    cdef double reported_nm = state.values[IN_MOTOR_TORQUE]
    if core.monitors and state.modes.mode != INIT:
        state.values[IN_MOTOR_TORQUE] = travelling_motor_nm(core, state)
        causes |= monitor(
            &core.limits, core.rules, state.values, &state.last, core.reach.commanding, &state.monitor, step_s
        )
        state.values[IN_MOTOR_TORQUE] = reported_nm
    return causes


cdef inline bint is_enabled(
    const Core* core, const CoreState* state, Handshake* shake, uint32_t withheld, uint32_t disabled, double step_s
) noexcept nogil:
    cdef const Modes* modes = &state.modes
    cdef bint away = modes.caused & withheld != 0 and modes.mode != INIT
    cdef bint low = holds_low(shake, away, modes.reactions & withheld != 0, core.tunables.modes.enable_delay_s, step_s)
    return not (low or modes.reactions & disabled)


cdef void publish(const Core* core, CoreState* state, bint enabled, double step_s) noexcept nogil:
    cdef const Car* car = &core.tunables.control.car
    cdef const Command* command = &state.control.command
    cdef double* out = state.values
    cdef double most_nm = max(full_load_nm(&car.engine, command.engine_speed_rad_s), 1e-9)
    if core.reach.clutch:  # behind which the engine may turn faster, and give more for the same pedal
        most_nm = max(most_nm, full_load_nm(&car.engine, held(state, IN_ENGINE_SPEED, command.engine_speed_rad_s)))
    cdef double load = state.last.sent.engine_nm / most_nm
    out[OUT_ENGINE_TORQUE] = state.last.sent.engine_nm
    out[OUT_ENGINE_PEDAL] = curve_x(&car.engine.pedal_curve, load) if load > 0 else 0
    out[OUT_ENGINE_ENABLE] = enabled & is_enabled(core, state, &state.engine_enable, NO_ENGINE, DISABLE_ENGINE, step_s)
    out[OUT_ENGINE_RUN] = state.last.sent.engine_run
    out[OUT_ENGINE_FUEL_CUT] = state.last.sent.fuel_cut
    out[OUT_MOTOR_REVERSE] = motor_reverses(core, state)
    out[OUT_MOTOR_TORQUE] = state.last.sent.motor_nm
    if out[OUT_MOTOR_REVERSE] and not core.rules[OUT_MOTOR_REVERSE].mapped:
        out[OUT_MOTOR_TORQUE] = 0 - state.last.sent.motor_nm
    out[OUT_MOTOR_ENABLE] = enabled & is_enabled(core, state, &state.motor_enable, NO_MOTOR, DISABLE_MOTOR, step_s)
    out[OUT_CVT_RATIO] = state.last.sent.ratio
    out[OUT_GEAR] = state.last.sent.gear
    out[OUT_GENERATOR_TORQUE] = state.last.sent.generator_nm
    out[OUT_GENERATOR_ENABLE] = out[OUT_ENGINE_ENABLE]
    out[OUT_MODE] = state.modes.mode
    out[OUT_FAULTS] = state.modes.faults
    out[OUT_MORE_FAULTS] = state.modes.faults >> FIRST_FAULTS
    out[OUT_FINGERPRINT] = core.tunables.fingerprint
    out[OUT_EQUIVALENCE_FACTOR] = state.control.penalised_factor_g
    out[OUT_SEVERITY] = state.control.severity
    out[OUT_ON_PLAN] = state.control.on_plan
    out[OUT_WEAR] = state.ah_eff
    out[OUT_PROJECTED_LIFE] = state.control.life.projected_m
    out[OUT_WEAR_PRICE] = state.control.wear_price_g_per_ah


cdef void boot(const Core* core, CoreState* state, double factor_g, double ah_eff, double distance_m) noexcept nogil:
    """`factor_g` is NaN where none has been learned."""
    cdef const Parameters* control = &core.tunables.control
    cdef int slot
    memset(state, 0, sizeof(CoreState))
    reset(control, &state.control, control.adaptation.nominal_factor_g if isnan(factor_g) else factor_g)
    state.planned.ratio, state.planned.gear = state.control.command.cvt_ratio, state.control.command.gear
    state.last.sent = state.planned
    state.cell_temp_c = NAN
    state.ah_eff, state.distance_m = ah_eff, distance_m
    for slot in range(SLOT_COUNT):
        state.values[slot] = NAN
        if not isnan(core.rules[slot].constant):
            state.watches[slot] = Watch(True, core.rules[slot].constant, 0, 0, 0, 0, 0, 0)
