"""The tick between decoding and encoding: validate, step, guard."""

from libc.math cimport NAN, fabs, isnan
from libc.string cimport memset

from aecms.control.step cimport Inputs, reset, step
from aecms.control.wear cimport follow_life
from aecms.ecu.conditioning cimport Demand, condition_inputs, drivers_demand, step_inputs
from aecms.ecu.guard.guard cimport guard, guard_at
from aecms.ecu.guard.interface cimport Conditioned
from aecms.ecu.inputs cimport NO_FAULT, is_good
from aecms.ecu.modes cimport update_modes
from aecms.ecu.wear cimport count_wear, observe_cell_temp
from aecms.model.engine cimport full_load_nm
from aecms.model.tables cimport curve_x
from aecms.powertrain.interface cimport Car, Command
from aecms.signals.slots cimport (
    FIRST_OUTPUT, IN_ACCELERATOR_PEDAL, IN_ACCELERATOR_PEDAL_2, IN_BATTERY_HEALTH, IN_ENGINE_RUNNING, OUT_CVT_RATIO,
    OUT_ENGINE_ENABLE, OUT_ENGINE_FUEL_CUT, OUT_ENGINE_PEDAL, OUT_ENGINE_RUN, OUT_ENGINE_TORQUE, OUT_EQUIVALENCE_FACTOR,
    OUT_FAULTS, OUT_FINGERPRINT, OUT_GEAR, OUT_GENERATOR_ENABLE, OUT_GENERATOR_TORQUE, OUT_MODE, OUT_MOTOR_ENABLE,
    OUT_MOTOR_TORQUE, OUT_PROJECTED_LIFE, OUT_SEVERITY, OUT_WEAR, OUT_WEAR_PRICE, SLOT_COUNT,
)
from aecms.signals.status cimport (
    DISABLE_ENGINE, DISABLE_MOTOR, FAULT_BRAKE_OVERRIDE, FAULT_ENGINE_WITHDRAWN, FAULT_GUARD, FAULT_PEDALS, INIT,
)

# Two sensors may come in frames of their own, so they may differ for a moment.
cdef const double DISAGREEMENT_S = 0.05


cdef void decide(
    const Core* core, CoreState* state, uint32_t causes, bint stopping, double now_s, double step_s
) noexcept nogil:
    """Leaves the outputs in `state.values`. `causes` are the faults that the bus itself has shown."""
    causes |= validate(core, state, now_s) | compare_pedals(core, state, step_s) | state.guard_acted << FAULT_GUARD
    causes |= watch_start(core, state, step_s)
    cdef Demand demand = drivers_demand(core, state)
    causes |= (demand.brake_pressed and demand.drive_nm > 0) << FAULT_BRAKE_OVERRIDE
    update_modes(&core.tunables.modes, &state.modes, causes, demand.drive_nm, stopping, step_s)

    observe_cell_temp(&core.tunables.control.car.battery, state, step_s)
    cdef Conditioned now = condition_inputs(core, state, demand)
    if state.modes.mode == INIT:
        guard_at(core.limits.layout).take_over(&core.limits, state.watches, &now, &state.sent)
        state.control.command.cvt_ratio = state.sent.ratio
    cdef Inputs inputs = step_inputs(core, state, &now)
    cdef Command* command = &state.control.command
    cdef bint was_running = command.engine_run
    step(&core.tunables.control, &state.control, &inputs, step_s)

    cdef Torques torques = Torques(
        command.engine_torque_nm, command.motor_torque_nm, command.cvt_ratio, command.generator_torque_nm, command.gear
    )
    state.guard_acted = guard(&core.limits, &now, state.sent, &torques, step_s)
    state.sent = torques
    command.engine_torque_nm, command.motor_torque_nm = torques.engine_nm, torques.motor_nm
    command.cvt_ratio, command.generator_torque_nm, command.gear = torques.ratio, torques.generator_nm, torques.gear
    if not now.torque_allowed:
        leave_engine_as_it_is(state, was_running, now.speed_m_s)
    count_wear(core, state, step_s)
    follow_life(
        &core.tunables.control, &state.control, state.ah_eff, state.distance_m, inputs.ambient_temp_c,
        state.values[IN_BATTERY_HEALTH],
    )
    publish(core, state, now.torque_allowed)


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


cdef uint32_t watch_start(const Core* core, CoreState* state, double step_s) noexcept nogil:
    if held(state, IN_ENGINE_RUNNING, 1) or not state.control.command.engine_run:
        state.starting_s = 0
    elif state.sent.engine_nm > 0:
        state.starting_s += step_s
    return (state.starting_s >= core.tunables.control.car.engine.start_timeout_s) << FAULT_ENGINE_WITHDRAWN


cdef void leave_engine_as_it_is(CoreState* state, bint was_running, double speed_m_s) noexcept nogil:
    """INIT and SAFE neither start an engine nor stall one."""
    cdef Command* command = &state.control.command
    if state.modes.mode == INIT:
        command.engine_run = held(state, IN_ENGINE_RUNNING, speed_m_s > 0) != 0
    else:
        command.engine_run = was_running and held(state, IN_ENGINE_RUNNING, 1) != 0
    command.engine_fuel_cut = False


cdef void publish(const Core* core, CoreState* state, bint enabled) noexcept nogil:
    cdef const Car* car = &core.tunables.control.car
    cdef const Command* command = &state.control.command
    cdef double* out = state.values
    cdef double load = state.sent.engine_nm / max(full_load_nm(&car.engine, command.engine_speed_rad_s), 1e-9)
    out[OUT_ENGINE_TORQUE] = state.sent.engine_nm
    out[OUT_ENGINE_PEDAL] = curve_x(&car.engine.pedal_curve, load) if load > 0 else 0
    out[OUT_ENGINE_ENABLE] = enabled and not state.modes.reactions & DISABLE_ENGINE
    out[OUT_ENGINE_RUN] = command.engine_run
    out[OUT_ENGINE_FUEL_CUT] = command.engine_fuel_cut
    out[OUT_MOTOR_TORQUE] = state.sent.motor_nm
    out[OUT_MOTOR_ENABLE] = enabled and not state.modes.reactions & DISABLE_MOTOR
    out[OUT_CVT_RATIO] = state.sent.ratio
    out[OUT_GEAR] = state.sent.gear
    out[OUT_GENERATOR_TORQUE] = state.sent.generator_nm
    out[OUT_GENERATOR_ENABLE] = out[OUT_ENGINE_ENABLE]
    out[OUT_MODE] = state.modes.mode
    out[OUT_FAULTS] = state.modes.faults
    out[OUT_FINGERPRINT] = core.tunables.fingerprint
    out[OUT_EQUIVALENCE_FACTOR] = state.control.penalised_factor_g
    out[OUT_SEVERITY] = state.control.severity
    out[OUT_WEAR] = state.ah_eff
    out[OUT_PROJECTED_LIFE] = state.control.life.projected_m
    out[OUT_WEAR_PRICE] = state.control.wear_price_g_per_ah


cdef void boot(const Core* core, CoreState* state, double factor_g, double ah_eff, double distance_m) noexcept nogil:
    """`factor_g` is NaN where none has been learned."""
    cdef const Parameters* control = &core.tunables.control
    cdef int slot
    memset(state, 0, sizeof(CoreState))
    reset(control, &state.control, control.adaptation.nominal_factor_g if isnan(factor_g) else factor_g)
    state.sent.ratio, state.sent.gear = state.control.command.cvt_ratio, state.control.command.gear
    state.cell_temp_c = NAN
    state.ah_eff, state.distance_m = ah_eff, distance_m
    for slot in range(SLOT_COUNT):
        state.values[slot] = NAN
        if not isnan(core.rules[slot].constant):
            state.watches[slot] = Watch(True, core.rules[slot].constant, 0, 0, 0, 0)
