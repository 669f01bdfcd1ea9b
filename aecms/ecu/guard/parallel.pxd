"""For layouts in which the engine's torque adds to the motor's."""

from aecms.ecu.guard.interface cimport (
    Conditioned, Gearing, Limits, Torques, allowed_power_w, demand_window, opposable_nm, speeds_disagree,
)
from aecms.model.driveline cimport output_speed_rad_s
from aecms.model.machine cimport electric_power_w, machine_torque_nm
from aecms.model.numeric cimport clamp
from aecms.signals.slots cimport IN_ENGINE_RUNNING, IN_ENGINE_SPEED, IN_VEHICLE_SPEED


cdef inline void hold_to_battery(
    const Limits* limits, const Conditioned* now, double shaft_rad_s, Torques* command
) noexcept nogil:
    cdef double auxiliary_w = limits.vehicle.auxiliary_power_w, motor_nm = command.motor_nm
    cdef double power_w = auxiliary_w + electric_power_w(&limits.motor, shaft_rad_s, motor_nm)
    cdef double allowed_w = allowed_power_w(limits, now, power_w)
    if allowed_w != power_w:
        command.motor_nm = machine_torque_nm(&limits.motor, shaft_rad_s, allowed_w - auxiliary_w)
        command.motor_nm = clamp(command.motor_nm, min(motor_nm, 0.0), max(motor_nm, 0.0))
    if motor_nm < 0 and power_w > max(allowed_w, auxiliary_w + electric_power_w(&limits.motor, shaft_rad_s, 0)):
        command.motor_nm = 0  # near rest, braking with the motor draws power


cdef inline void hold_to_demand(
    const Limits* limits, const Conditioned* now, const Gearing* gearing, Torques* command
) noexcept nogil:
    command.engine_nm = min(command.engine_nm, opposable_nm(limits, now, gearing.motor_ratio) / gearing.engine_share)
    cdef double least_nm, most_nm, engine_nm = gearing.engine_share * command.engine_nm
    least_nm, most_nm = demand_window(limits, now, gearing.motor_ratio)
    command.motor_nm = clamp(command.motor_nm, least_nm - engine_nm, max(0.0, most_nm - engine_nm))
    command.engine_nm = min(command.engine_nm, (most_nm - command.motor_nm) / gearing.engine_share)


cdef inline void hold_parallel(
    const Limits* limits, const Conditioned* now, const Gearing* gearing, Torques* command
) noexcept nogil:
    command.generator_nm = 0
    hold_to_battery(limits, now, gearing.motor_rad_s, command)
    hold_to_demand(limits, now, gearing, command)


cdef inline bint ratio_contradicts(
    const Limits* limits, const double* values, double ratio, double highest_ratio
) noexcept nogil:
    """The engine's speed says nothing while it stands, or at speeds at which the clutch may slip."""
    cdef double speed_rad_s = output_speed_rad_s(&limits.driveline, &limits.vehicle, values[IN_VEHICLE_SPEED])
    cdef double idle_rad_s = limits.driveline.shaft_min_rad_s, engine_rad_s = values[IN_ENGINE_SPEED]
    cdef bint stands = values[IN_ENGINE_RUNNING] == 0 or engine_rad_s < 0.9 * idle_rad_s
    if stands or highest_ratio * speed_rad_s < 1.5 * idle_rad_s:
        return False
    cdef double geared_rad_s = idle_rad_s if ratio * speed_rad_s < idle_rad_s else ratio * speed_rad_s
    return speeds_disagree(engine_rad_s, geared_rad_s, 0.05 * idle_rad_s)
