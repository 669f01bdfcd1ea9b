"""From the checked inputs to what the step and the guard are told."""

from libc.math cimport INFINITY, NAN, fabs, isnan
from libc.stdint cimport uint32_t

from aecms.control.step cimport Inputs
from aecms.ecu.core cimport Core, CoreState, cell_temp_c, held, travel_m_s
from aecms.ecu.delivery cimport transit_s
from aecms.ecu.guard.guard cimport guard_at
from aecms.ecu.guard.interface cimport Conditioned, Derating, Gearing, Limits, speed_share
from aecms.ecu.guard.monitor cimport measured_power_w
from aecms.model.cell cimport Battery, Cell, PowerRange, cell_at, pack_limits, pack_power_w
from aecms.model.machine cimport machine_limit_nm
from aecms.model.numeric cimport clamp
from aecms.model.pedals cimport Pedals, accelerator_nm, brake_nm
from aecms.powertrain.interface cimport Car, TorqueLimits
from aecms.signals.slots cimport (
    IN_ACCELERATOR_PEDAL, IN_ACCELERATOR_PEDAL_2, IN_AMBIENT_TEMP, IN_BATTERY_CURRENT, IN_BATTERY_VOLTAGE,
    IN_BRAKE_PEDAL, IN_BRAKE_PRESSED, IN_CHARGE_CURRENT_LIMIT, IN_CHARGE_POWER_LIMIT, IN_COOLANT_TEMP,
    IN_DISCHARGE_CURRENT_LIMIT, IN_DISCHARGE_POWER_LIMIT, IN_DRIVER_MODE, IN_ENGINE_RUNNING, IN_ENGINE_TORQUE,
    IN_ENGINE_TORQUE_LIMIT, IN_HEATING_REQUEST, IN_INVERTER_TEMP, IN_MOTOR_TEMP, IN_MOTOR_TORQUE_LIMIT,
    IN_REGEN_TORQUE_LIMIT, IN_ROUTE_POSITION, IN_SOC, IN_WHEEL_TORQUE_DEMAND,
)
from aecms.signals.status cimport (
    ACTIVE, AUTOMATIC, ELECTRIC, HIGHEST_RATIO, KEEP_ENGINE, LIMP, NO_DRIVE, NO_ENGINE, NO_MOTOR, NO_REGEN,
)


# Up to this position, the accelerator counts as released.
cdef const double FOOT_OFF = 0.02
# The last share of a shaft's speed, over which drive fades out.
cdef const double SPEED_FADE = 0.015
# In frost, 1 % more power at the lowest voltage takes 3 % off it. So this share of that voltage is kept in hand.
cdef const double VOLTAGE_MARGIN = 0.05
# How fast the pack's limits are tightened by what it is measured beyond them, and how fast that is forgotten.
cdef const double TRIM_PER_S = 3, UNTRIM_S = 3


cdef Demand drivers_demand(const Core* core, const CoreState* state, const Pedals* pedals) noexcept nogil:
    cdef double brake = clamp(held(state, IN_BRAKE_PEDAL, 0), 0, 1), asked_nm, braking_nm = 0
    if core.rules[IN_WHEEL_TORQUE_DEMAND].mapped:
        asked_nm = held(state, IN_WHEEL_TORQUE_DEMAND, 0)
    else:
        asked_nm = accelerator_nm(pedals, travel_m_s(state), accelerator(state))
        braking_nm = brake_nm(pedals, brake)
    return Demand(
        max(asked_nm, 0.0),
        min(asked_nm, 0.0) + braking_nm,
        brake > pedals.brake_override or held(state, IN_BRAKE_PRESSED, 0) != 0,
    )


cdef inline double accelerator(const CoreState* state) noexcept nogil:
    return clamp(min(held(state, IN_ACCELERATOR_PEDAL, 0), held(state, IN_ACCELERATOR_PEDAL_2, 1)), 0, 1)


cdef Demand guards_demand(const Core* core, const CoreState* state, Demand tuned) noexcept nogil:
    """By the pedal maps as they were at boot. A demand that is mapped itself may come from a cruise control."""
    if core.rules[IN_WHEEL_TORQUE_DEMAND].mapped:
        return tuned
    cdef Demand demand = drivers_demand(core, state, &core.limits.pedals)
    if accelerator(state) <= FOOT_OFF:
        demand.drive_nm = min(demand.drive_nm, core.limits.foot_off_nm)
    return demand


cdef inline double served_nm(const CoreState* state, Demand demand) noexcept nogil:
    return state.modes.authority * (demand.braking_nm + (0 if state.modes.reactions & NO_DRIVE else demand.drive_nm))


cdef Conditioned condition_inputs(const Core* core, CoreState* state, Demand demand, double step_s) noexcept nogil:
    """The inputs, as the reactions to the present faults leave them. Nothing that can be tuned goes into it."""
    cdef uint32_t reactions = state.modes.reactions
    cdef double authority = state.modes.authority
    cdef double motor_nm = 0 if reactions & NO_MOTOR else authority * core.limits.motor.torque_max_nm
    cdef Conditioned now
    now.torque_allowed = state.modes.mode == ACTIVE or state.modes.mode == LIMP
    now.lead_s = core.limits.timing.motor_lag_s + 2 * transit_s(step_s) - step_s / 2
    now.speed_m_s = travel_m_s(state)
    now.reversing = state.reversing and core.limits.motor_reverses
    now.electric, now.declutched = state.control.driver.mode == ELECTRIC, False
    now.demand_nm = served_nm(state, demand)
    now.engine_limit_nm = 0 if reactions & NO_ENGINE else limit(state, IN_ENGINE_TORQUE_LIMIT)
    now.motor_limit_nm = min(motor_nm, limit(state, IN_MOTOR_TORQUE_LIMIT))
    now.regen_limit_nm = 0 if reactions & NO_REGEN or now.reversing else min(
        motor_nm, fabs(held(state, IN_REGEN_TORQUE_LIMIT, limit(state, IN_MOTOR_TORQUE_LIMIT)))
    )
    if now.demand_nm > 0 and not engine_follows(core, state):
        now.regen_limit_nm = 0  # charging would brake the car
    condition_pack(core, state, &now, step_s)
    guard_at(core.limits.layout).condition(
        &core.limits, state.watches, reactions & HIGHEST_RATIO != 0, &state.planned, &now
    )
    derate(&core.limits, state, &now)
    return now


cdef inline double share_left(Derating derating, double temp_c) noexcept nogil:
    if temp_c <= derating.start_c:
        return 1
    return max(0.0, (derating.end_c - temp_c) / (derating.end_c - derating.start_c))


cdef inline void derate(const Limits* limits, const CoreState* state, Conditioned* now) noexcept nogil:
    """Hot parts."""
    cdef double share = share_left(limits.engine_derating, held(state, IN_COOLANT_TEMP, 0)), most_nm
    if share < 1:
        now.engine_limit_nm = min(now.engine_limit_nm, share * limits.engine_peak_nm)
    share = min(
        share_left(limits.motor_derating, held(state, IN_MOTOR_TEMP, 0)),
        share_left(limits.inverter_derating, held(state, IN_INVERTER_TEMP, 0)),
    )
    if share < 1:
        most_nm = share * machine_limit_nm(&limits.motor, guard_at(limits.layout).gearing(limits, now).motor_rad_s)
        now.motor_limit_nm, now.regen_limit_nm = min(now.motor_limit_nm, most_nm), min(now.regen_limit_nm, most_nm)


cdef inline double limit(const CoreState* state, int slot) noexcept nogil:
    return fabs(held(state, slot, INFINITY))


cdef inline bint engine_follows(const Core* core, const CoreState* state) noexcept nogil:
    return core.reach.engine_torque and held(state, IN_ENGINE_RUNNING, 1) != 0


cdef void condition_pack(const Core* core, CoreState* state, Conditioned* now, double step_s) noexcept nogil:
    """The BMS's limits and the cells' own. A load that the model lacks shows as power beyond them, and is trimmed."""
    cdef const Battery* pack = &core.limits.battery
    cdef Cell cell = polarised_cell(pack, state)
    cdef PowerRange own = pack_limits(pack, cell)
    own.high_w = pack_limits(pack, Cell(cell.source_v - VOLTAGE_MARGIN * pack.cell_voltage_min_v, cell.r0_ohm)).high_w
    cdef double high_w = limit_power_w(pack, cell, state, IN_DISCHARGE_POWER_LIMIT, IN_DISCHARGE_CURRENT_LIMIT, 1)
    cdef double low_w = -limit_power_w(pack, cell, state, IN_CHARGE_POWER_LIMIT, IN_CHARGE_CURRENT_LIMIT, -1)
    high_w, low_w = min(high_w, own.high_w), max(low_w, own.low_w)
    cdef double power_w = measured_power_w(&core.limits, state.values), most_w = 0.25 * pack.discharge_max_w
    if core.monitors and core.reach.commanding and not isnan(power_w):
        state.trim.high_w = trimmed_w(state.trim.high_w, power_w - high_w, most_w, step_s)
        state.trim.low_w = trimmed_w(state.trim.low_w, low_w - power_w, most_w, step_s)
    now.discharge_limit_w = max(0.0, high_w - state.trim.high_w)
    now.charge_limit_w = max(0.0, -low_w - state.trim.low_w)


cdef inline double trimmed_w(double trim_w, double beyond_w, double most_w, double step_s) noexcept nogil:
    return clamp(trim_w + step_s * (TRIM_PER_S * max(beyond_w, 0.0) - trim_w / UNTRIM_S), 0, most_w)


cdef inline Cell polarised_cell(const Battery* pack, const CoreState* state) noexcept nogil:
    """The model's, with the source that the measured voltage and current show, if they can be these cells'."""
    cdef Cell cell = cell_at(pack, held(state, IN_SOC, 0.5), cell_temp_c(state))
    cdef double cell_v = state.values[IN_BATTERY_VOLTAGE] / pack.series
    cdef double source_v = cell_v + cell.r0_ohm * state.values[IN_BATTERY_CURRENT] / pack.parallel
    if 0.7 * pack.cell_voltage_min_v < cell_v < 1.15 * pack.cell_voltage_max_v and source_v > 0:
        cell.source_v = source_v
    return cell


cdef inline double limit_power_w(
    const Battery* pack, Cell cell, const CoreState* state, int power_slot, int current_slot, int sign
) noexcept nogil:
    """A limit on current counts at the voltage that the pack would have at that current."""
    cdef double cell_a = min(limit(state, current_slot) / pack.parallel, cell.source_v / (2 * cell.r0_ohm))
    return min(limit(state, power_slot), sign * pack_power_w(pack, cell, sign * cell_a))


cdef bint keeps_engine_running(const Core* core, const CoreState* state, const Conditioned* now) noexcept nogil:
    """Where the pack could not start it again, or the driver is about to use it."""
    cdef const Car* car = &core.tunables.control.car
    cdef double start_w = car.engine.start_power_w + car.vehicle.auxiliary_power_w
    return state.modes.reactions & KEEP_ENGINE or now.discharge_limit_w < start_w or (
        now.declutched and now.engine_limit_nm > 0
    )


cdef inline double position_m(const Core* core, const CoreState* state) noexcept nogil:
    if not core.rules[IN_ROUTE_POSITION].mapped:
        return NAN
    return -1 if isnan(state.values[IN_ROUTE_POSITION]) else state.values[IN_ROUTE_POSITION]


cdef Inputs step_inputs(const Core* core, const CoreState* state, const Conditioned* now, Demand tuned) noexcept nogil:
    """Drive fades out as a shaft that turns with the wheels nears its limit."""
    cdef Gearing gearing = guard_at(core.limits.layout).gearing(&core.limits, now)
    cdef double demand_nm = served_nm(state, tuned)
    if demand_nm > 0 and not state.modes.reactions & HIGHEST_RATIO:
        demand_nm *= clamp((1 - speed_share(&core.limits, &gearing)) / SPEED_FADE, 0, 1)
    cdef double target = core.tunables.control.plan.soc_target, temp_c = cell_temp_c(state)
    return Inputs(
        speed_m_s=now.speed_m_s,
        demand_nm=demand_nm,
        soc=held(state, IN_SOC, target),
        battery_temp_c=temp_c,
        ambient_temp_c=temp_c if isnan(state.values[IN_AMBIENT_TEMP]) else state.values[IN_AMBIENT_TEMP],
        ideal=False,
        measured_setting=now.setting,
        discharge_limit_w=now.discharge_limit_w,
        charge_limit_w=now.charge_limit_w,
        limits=TorqueLimits(now.engine_limit_nm, now.motor_limit_nm, now.regen_limit_nm),
        opposing_nm=core.limits.opposing_nm * core.limits.driveline.efficiency,  # the losses add to a stall's braking
        keep_engine_running=keeps_engine_running(core, state, now),
        engine_ready=held(state, IN_ENGINE_RUNNING, 1) != 0,
        measured_engine_nm=held(state, IN_ENGINE_TORQUE, 0),
        adapting=now.torque_allowed and not state.modes.reactions & NO_MOTOR,
        coolant_c=held(state, IN_COOLANT_TEMP, NAN),
        heating=state.values[IN_HEATING_REQUEST] > 0,
        driver_mode=<int>(state.values[IN_DRIVER_MODE] + 0.5) if state.values[IN_DRIVER_MODE] > 0 else AUTOMATIC,
        position_m=position_m(core, state),
        asked=core.asked,
    )
