"""From the step's plan to what is sent: the guard, the coordination of engine and motor, and the guard again."""

from libc.math cimport NAN
from libc.string cimport memset

from aecms.ecu.conditioning cimport Demand, keeps_engine_running
from aecms.ecu.coordination cimport Circumstances, coordinate
from aecms.ecu.core cimport held
from aecms.ecu.delivery cimport engine_range
from aecms.ecu.guard.guard cimport guard, guard_at, guard_motor
from aecms.ecu.guard.interface cimport Conditioned, Limits, Torques
from aecms.powertrain.interface cimport Command
from aecms.signals.slots cimport IN_ENGINE_RUNNING, IN_ENGINE_TORQUE
from aecms.signals.status cimport (
    FAULT_BRAKE_OVERRIDE, FAULT_DEMAND, FAULT_NOT_READY, FAULT_PEDALS, HIGHEST_RATIO, INIT, NO_ENGINE,
)

# With these faults, the pedal's last word does not count.
cdef enum:
    UNSURE_DEMAND = 1 << FAULT_DEMAND | 1 << FAULT_PEDALS | 1 << FAULT_BRAKE_OVERRIDE | 1 << FAULT_NOT_READY


cdef void guard_plan(const Core* core, CoreState* state, const Conditioned* now, double step_s) noexcept nogil:
    """The step goes on from what the guard has left of its command."""
    cdef Command* command = &state.control.command
    cdef Torques plan = Torques(
        command.engine_torque_nm, command.motor_torque_nm, command.cvt_ratio, command.generator_torque_nm, command.gear,
        command.engine_run, command.engine_fuel_cut,
    )
    if not now.torque_allowed:  # INIT and SAFE neither start an engine nor stall one
        plan.engine_run, plan.fuel_cut = state.last.sent.engine_run and held(state, IN_ENGINE_RUNNING, 1) != 0, False
    if state.modes.mode == INIT:
        plan.engine_run = held(state, IN_ENGINE_RUNNING, now.speed_m_s > 0) != 0
        state.delivery.run_s = plan.engine_run * core.limits.timing.start_time_s
    if state.modes.reactions & NO_ENGINE and not held(state, IN_ENGINE_RUNNING, 1):  # the starter is not held on
        plan.engine_run = False
    if now.torque_allowed:
        heed_clutch(core, state, now, &plan)
    cdef Torques asked = plan
    state.guard_acted = guard(&core.limits, now, state.planned, &plan, step_s)
    if state.guard_acted:
        state.refused, state.allowed = asked, plan
    state.planned = plan
    command.engine_torque_nm, command.motor_torque_nm = plan.engine_nm, plan.motor_nm
    command.cvt_ratio, command.generator_torque_nm, command.gear = plan.ratio, plan.generator_nm, plan.gear
    command.engine_run, command.engine_fuel_cut = plan.engine_run, plan.fuel_cut


cdef inline void heed_clutch(
    const Core* core, const CoreState* state, const Conditioned* now, Torques* plan
) noexcept nogil:
    """Without fuel, a free engine would stall. A starter must not move a car that stands in gear."""
    if now.declutched:
        plan.fuel_cut = False
        plan.engine_run &= not (now.electric and now.engine_limit_nm == 0)
    elif core.reach.clutch and not held(state, IN_ENGINE_RUNNING, 1):
        plan.engine_run &= not guard_at(core.limits.layout).gearing(&core.limits, now).slipping


cdef void carry_out(
    const Core* core, CoreState* state, const Conditioned* now, Demand demand, double step_s
) noexcept nogil:
    """From the plan to what is sent. An engine that we do not command, or that is declutched, is not made up for."""
    cdef const Limits* limits = &core.limits
    cdef Torques torques = state.planned
    cdef double start_w = core.tunables.control.car.engine.start_power_w
    cdef Circumstances at = Circumstances(
        gearing=guard_at(limits.layout).gearing(limits, now),
        engine=engine_range(limits, &state.delivery, state.values[IN_ENGINE_TORQUE] if core.reach.commanding else NAN),
        motor_nm=state.delivery.motor_nm,
        generator_nm=state.delivery.generator_nm,
        battery=state.control.allowed,
        drivers_nm=max(now.demand_nm, 0.0) if state.modes.faults & UNSURE_DEMAND else demand.drive_nm,
        spare_w=state.control.allowed.high_w - state.control.command.battery_power_w - start_w,
        engine_may_stop=limits.engine_may_stop and not keeps_engine_running(core, state, now),
        cuts_itself=not core.reach.fuel_cut,
    )
    if torques.engine_run and not (state.last.sent.engine_run and held(state, IN_ENGINE_RUNNING, 1)):
        at.battery.high_w = max(0.0, at.battery.high_w - start_w)
    if state.modes.ramping_out and state.modes.authority < 0.5:  # the driver may have let go as the fault began
        memset(&state.recent_demand, 0, sizeof(state.recent_demand))
    if core.reach.engine_torque and not now.declutched:
        coordinate(limits, now, &at, &state.last.sent, &state.recent_demand, &torques, step_s)
    cdef Torques asked = torques
    if core.reach.engine_torque and at.gearing.coupled:
        if guard_motor(limits, now, at.engine, state.last.sent.motor_nm, &torques, step_s):
            state.guard_acted, state.refused, state.allowed = True, asked, torques
    if state.last.sent.engine_run and not torques.engine_run:  # for the step to decide anew
        state.control.command.engine_run = False
    state.may_cut = at.gearing.may_cut
    state.last.sent, state.last.known = torques, now[0]
    state.last.setting_lost = state.modes.reactions & HIGHEST_RATIO != 0
    state.control.command.battery_power_w += (torques.motor_nm - state.planned.motor_nm) * at.gearing.motor_rad_s
    state.last.battery_power_w = state.control.command.battery_power_w
