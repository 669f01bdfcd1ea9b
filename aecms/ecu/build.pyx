"""From a calibration and a signal map to what the tick reads."""

from aecms.bus.build cimport fill_codec
from aecms.control.build cimport fill_parameters
from aecms.ecu.guard.guard cimport guard_at
from aecms.signals.slots cimport SLOT_COUNT
from aecms.signals.status cimport MAX_FAULTS, NO_ENGINE, NO_MOTOR

from aecms.ecu.rules import input_rules
from aecms.model.structs import row_of, section
from aecms.signals import faults


cdef int fill_ecu(Ecu* ecu, object calibration, object wiring, bint transmit) except -1:
    fill_codec(&ecu.codec, wiring.tables)
    fill_core(&ecu.core, calibration, input_rules(wiring.connections))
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
    return 0


cdef int fill_limits(Limits* limits, object calibration, const Car* car) except -1:
    """Copies, which no later calibration replaces."""
    control, guard, families = calibration.values.control, calibration.values.guard, []
    while guard_at(len(families)):
        families.append(guard_at(len(families)).family)
    limits[0] = Limits(
        layout=row_of(calibration.layout.family, families, "ecu/guard/guard.pyx"),
        vehicle=car.vehicle,
        driveline=car.driveline,
        full_load=car.engine.torque_limit,
        motor=car.motor,
        parts=car.parts,
        discharge_max_w=car.battery.discharge_max_w,
        charge_max_w=car.battery.charge_max_w,
        engine_slew_nm_s=control.engine_slew_nm_s,
        motor_slew_nm_s=control.motor_slew_nm_s,
        wheel_torque_max_nm=guard.wheel_torque_max_nm,
        torque_tolerance_nm=guard.torque_tolerance_nm,
    )
    return 0
