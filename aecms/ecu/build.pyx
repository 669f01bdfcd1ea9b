"""From a calibration and a signal map to what the tick reads."""

from aecms.bus.build cimport fill_codec
from aecms.control.build cimport fill_parameters
from aecms.ecu.delivery cimport Reach
from aecms.ecu.guard.guard cimport guard_at
from aecms.ecu.guard.interface cimport Derating, Timing
from aecms.ecu.inputs cimport NO_FAULT
from aecms.model.engine cimport peak_torque_nm
from aecms.model.pedals cimport Pedals
from aecms.model.road cimport weight_n
from aecms.signals.slots cimport (
    IN_CLUTCH_PRESSED, IN_FORWARD_GEAR, IN_REVERSE_GEAR, IN_VEHICLE_SPEED, OUT_ENGINE_FUEL_CUT, OUT_ENGINE_PEDAL,
    OUT_ENGINE_RUN, OUT_ENGINE_TORQUE, OUT_MOTOR_TORQUE, SLOT_COUNT,
)
from aecms.signals.status cimport MAX_FAULTS, NO_ENGINE, NO_MOTOR

from aecms.calibration.layout_checks import shares_engine_shaft
from aecms.ecu.rules import input_rules
from aecms.model.structs import row_of, section
from aecms.signals import faults

# Of `guard.opposing_max_g`. A motor behind the gearbox goes on braking at every shift, which takes the engine away.
OPPOSING_SHARE = {"before-gearbox": 1, "after-gearbox": 0.6}


cdef int fill_ecu(Ecu* ecu, object calibration, object wiring, bint transmit) except -1:
    fill_codec(&ecu.codec, wiring.tables)
    fill_core(&ecu.core, calibration, input_rules(wiring.connections))
    ecu.core.reach.commanding = transmit
    ecu.period_s = 1 / calibration.values.ecu.rate_hz
    ecu.transmit = transmit
    ecu.engine_buses = ecu.motor_buses = ecu.allowed.count = 0
    for message in wiring.messages:
        if message["ours"]:
            ecu.allowed.buses[ecu.allowed.count], ecu.allowed.ids[ecu.allowed.count] = message["bus"], message["id"]
            ecu.allowed.count += 1
    for name, output in wiring.outputs.items():
        if name in ("engine_torque", "engine_pedal", "engine_enable", "generator_torque", "generator_enable"):
            ecu.engine_buses |= 1 << wiring.messages[output.message]["bus"]
        elif name in ("motor_torque", "motor_enable"):
            ecu.motor_buses |= 1 << wiring.messages[output.message]["bus"]
    return 0


cdef int fill_tunables(Tunables* tunables, object calibration) except -1:
    reactions = [fault.reaction for fault in faults.FAULTS]
    if not calibration.layout.engine_drives_alone:
        reactions = [each | (NO_ENGINE if each & NO_MOTOR else 0) for each in map(int, reactions)]
    fill_parameters(&tunables.control, calibration)
    tunables.pedals = section(calibration, "pedals")
    tunables.modes = section(calibration, "ecu") | {"reactions": reactions + [0] * (MAX_FAULTS - len(reactions))}
    tunables.fingerprint = int(calibration.fingerprint, 16)
    return 0


cdef int fill_core(Core* core, object calibration, object rules) except -1:
    cdef int slot
    fill_tunables(&core.tunables, calibration)
    fill_limits(&core.limits, calibration, &core.tunables.control.car)
    for slot in range(SLOT_COUNT):
        core.rules[slot] = rules[slot]
    core.rules[IN_VEHICLE_SPEED].bridge_s = calibration.values.ecu.speed_bridge_s
    if core.rules[IN_REVERSE_GEAR].mapped:  # the two are judged together
        core.rules[IN_FORWARD_GEAR].fault_if_false = NO_FAULT
    core.asked.given = False
    core.monitors = calibration.values.guard.monitor == "on"
    # With no torque command mapped at all, as in a simulation or on a log, every command is taken to arrive.
    engine = core.rules[OUT_ENGINE_TORQUE].mapped or core.rules[OUT_ENGINE_PEDAL].mapped
    direct = not (engine or core.rules[OUT_MOTOR_TORQUE].mapped)
    core.reach = Reach(
        commanding=True,
        engine_torque=direct or engine,
        engine_run=direct or core.rules[OUT_ENGINE_RUN].mapped,
        fuel_cut=direct or core.rules[OUT_ENGINE_FUEL_CUT].mapped,
        clutch=core.rules[IN_CLUTCH_PRESSED].mapped and calibration.values.driveline.shifting == "followed",
    )
    return 0


cdef int fill_limits(Limits* limits, object calibration, const Car* car) except -1:
    """Copies, which no later calibration replaces."""
    values, families = calibration.values, []
    control, guard = values.control, values.guard
    cdef double weight_nm = weight_n(&car.vehicle) * car.vehicle.wheel_radius_m
    while guard_at(len(families)):
        families.append(guard_at(len(families)).family)
    cdef int layout = row_of(calibration.layout.family, families, "ecu/guard/guard.pyx")
    cdef Pedals pedals = section(calibration, "pedals")
    limits[0] = Limits(
        layout=layout,
        vehicle=car.vehicle,
        driveline=car.driveline,
        full_load=car.engine.torque_limit,
        motor=car.motor,
        motor_max_rad_s=section(calibration, "motor")["speed_max_rad_s"],
        engine_peak_nm=peak_torque_nm(&car.engine),
        generator_max_nm=values.generator.torque_max_nm,
        battery=car.battery,
        pedals=pedals,
        parts=car.parts,
        timing=Timing(values.engine.lag_s, values.motor.lag_s, car.engine.start_time_s, values.driveline.shift_time_s),
        weight_nm=weight_nm,
        engine_drag_nm=car.engine.drag_nm,
        engine_may_stop=car.drives_electric,
        motor_reverses=not shares_engine_shaft(values),
        engine_derating=Derating(values.engine.derate_start_c, values.engine.derate_end_c),
        motor_derating=Derating(values.motor.derate_start_c, values.motor.derate_end_c),
        inverter_derating=Derating(values.motor.inverter_derate_start_c, values.motor.inverter_derate_end_c),
        engine_slew_nm_s=control.engine_slew_nm_s,
        motor_slew_nm_s=control.motor_slew_nm_s,
        wheel_torque_max_nm=min(guard.wheel_torque_max_nm, guard.acceleration_max_g * weight_nm),
        foot_off_nm=guard.foot_off_max_g * weight_nm,
        opposing_nm=guard.opposing_max_g * weight_nm * OPPOSING_SHARE[values.driveline.motor_position],
        torque_tolerance_nm=guard.torque_tolerance_nm,
    )
    return 0
