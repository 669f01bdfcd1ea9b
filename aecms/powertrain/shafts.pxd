"""Engine and motor sharing a demand at fixed speeds: in a gear, or with a CVT at the end of its range."""

from libc.math cimport INFINITY

from aecms.model.cell cimport PowerRange
from aecms.model.engine cimport fuel_at_g_s, full_load_nm
from aecms.model.machine cimport electric_power_at_w, electric_power_w, machine_limit_nm
from aecms.model.numeric cimport clamp
from aecms.model.tables cimport Axis, Spot, place_in, spot_on
from aecms.powertrain.frontier cimport extend, useful_torque_nm
from aecms.powertrain.interface cimport Car, Command, Line, TorqueLimits


# Torques are counted at the motor's shaft, but for the engine's limit.
cdef struct Shafts:
    double engine_rad_s
    double motor_rad_s
    double share             # Nm for one of the engine's
    double needed_nm
    double engine_max_nm
    double motor_low_nm      # the motor's range; short of the demand, its two ends are one
    double motor_high_nm
    double lacking_nm
    double regen_nm          # the most that the motor can take


cdef inline Shafts shafts_at(
    const Car* car, const TorqueLimits* limits, double engine_rad_s, double motor_rad_s, double share,
    double needed_nm, bint fuelled,
) noexcept nogil:
    cdef double engine_max_nm = 0, rated_nm = machine_limit_nm(&car.motor, motor_rad_s)
    if fuelled and needed_nm > 0:
        engine_max_nm = min(full_load_nm(&car.engine, engine_rad_s), limits.engine_nm)
    cdef double regen_nm = min(rated_nm, limits.regen_nm), least_nm = max(needed_nm - share * engine_max_nm, -regen_nm)
    cdef double high_nm = clamp(needed_nm, 0, min(rated_nm, limits.motor_nm)), low_nm = min(least_nm, high_nm)
    return Shafts(
        engine_rad_s, motor_rad_s, share, needed_nm, engine_max_nm, low_nm, high_nm, least_nm - low_nm, regen_nm
    )


cdef inline double engine_nm_at(const Shafts* shafts, double motor_nm) noexcept nogil:
    return clamp((shafts.needed_nm - motor_nm) * (1 / shafts.share), 0, shafts.engine_max_nm)


cdef inline double battery_w(const Car* car, const Shafts* shafts, double motor_nm) noexcept nogil:
    return car.vehicle.auxiliary_power_w + electric_power_w(&car.motor, shafts.motor_rad_s, motor_nm)


cdef inline void split_torque(
    const Car* car, const Shafts* shafts, double wanted_w, PowerRange battery, double lowest_nm, Command* out
) noexcept nogil:
    """The battery power gives way to the demand, and the demand to the pack's limits, down to `lowest_nm`."""
    cdef double auxiliary_w = car.vehicle.auxiliary_power_w
    cdef double motor_nm = useful_torque_nm(&car.motor, shafts.motor_rad_s, wanted_w - auxiliary_w)
    motor_nm = clamp(motor_nm, shafts.motor_low_nm, shafts.motor_high_nm)
    cdef double power_w = battery_w(car, shafts, motor_nm), allowed_w = clamp(power_w, battery.low_w, battery.high_w)
    if allowed_w != power_w:
        motor_nm = clamp(
            useful_torque_nm(&car.motor, shafts.motor_rad_s, allowed_w - auxiliary_w),
            min(motor_nm, lowest_nm), max(motor_nm, 0.0),
        )
        power_w = battery_w(car, shafts, motor_nm)
    out.motor_torque_nm, out.engine_torque_nm, out.battery_power_w = motor_nm, engine_nm_at(shafts, motor_nm), power_w


cdef inline void lay_shared_line(const Car* car, const Shafts* given, double setting, Line* line) noexcept nogil:
    """A point wherever either map has one. The maps are straight in between, so the line is exact."""
    cdef Shafts shafts = given[0]
    cdef const Axis* engine_nms = &car.engine.fuel_map.y
    cdef const Axis* motor_nms = &car.motor.loss_map.y
    cdef double motor_nm = shafts.motor_high_nm, motors_next_nm, engines_next_nm
    cdef Spot fuel = spot_on(&car.engine.fuel_map, shafts.engine_rad_s, engine_nm_at(&shafts, motor_nm))
    cdef Spot loss = spot_on(&car.motor.loss_map, shafts.motor_rad_s, motor_nm)
    cdef int engines = fuel.y.index, motors = loss.y.index
    while True:
        extend(
            line, car.vehicle.auxiliary_power_w + electric_power_at_w(&car.motor, shafts.motor_rad_s, motor_nm, loss),
            fuel_at_g_s(&car.engine, fuel), setting,
        )
        if not motor_nm > shafts.motor_low_nm:
            return
        motors_next_nm = motor_nms.points[motors] if motors > 0 else -INFINITY
        engines_next_nm = shafts.needed_nm - shafts.share * engine_nms.points[engines + 1]
        engines_next_nm = engines_next_nm if engines < engine_nms.count - 2 else -INFINITY
        motor_nm = max(motors_next_nm, engines_next_nm, shafts.motor_low_nm)
        fuel.y = place_in(engine_nms, engines, engine_nm_at(&shafts, motor_nm))
        loss.y = place_in(motor_nms, motors, motor_nm)
        motors -= motors_next_nm >= engines_next_nm and motors > 0
        engines += engines_next_nm >= motors_next_nm and engines < engine_nms.count - 2
