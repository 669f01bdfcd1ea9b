"""What a demand leaves to the engine, the generator and the motor of a power-split or a series hybrid."""

from libc.math cimport INFINITY

from aecms.model.driveline cimport output_speed_rad_s, shaft_demand_nm
from aecms.model.engine cimport full_load_nm
from aecms.model.machine cimport electric_power_at_w, machine_limit_nm
from aecms.model.numeric cimport clamp
from aecms.model.tables cimport Place, Spot, locate_held, locate_on
from aecms.model.transaxle cimport (
    Transaxle, direct_share, generator_gain, generator_limit_nm, generator_power_w, generator_speed_rad_s, transaxle_in,
)
from aecms.powertrain.frontier cimport useful_torque_nm
from aecms.powertrain.interface cimport Car, Request, TorqueLimits, opposable_nm


# Torques are counted at the motor's shaft.
cdef struct Load:
    double ring_rad_s
    double motor_rad_s
    Place motor_place        # of that speed, on the motor's map
    double needed_nm
    double motor_max_nm
    double regen_max_nm
    double share
    # The engine torque without which the motor falls short, and beyond which it cannot take the surplus back.
    double held_min_nm
    double held_max_nm


cdef inline Load load_of(const Car* car, const Request* request, const TorqueLimits* limits) noexcept nogil:
    cdef Load load
    load.ring_rad_s = output_speed_rad_s(&car.driveline, &car.vehicle, request.speed_m_s)
    load.motor_rad_s = transaxle_in(&car.parts).motor_ratio * load.ring_rad_s
    load.motor_place = locate_held(&car.motor.loss_map.x, load.motor_rad_s)
    cdef double rated_nm = machine_limit_nm(&car.motor, load.motor_rad_s)
    load.motor_max_nm, load.regen_max_nm = min(rated_nm, limits.motor_nm), min(rated_nm, limits.regen_nm)
    load.needed_nm = shaft_demand_nm(
        &car.driveline, &car.vehicle, request.demand_nm, transaxle_in(&car.parts).motor_ratio, False
    )
    if load.needed_nm < 0:
        load.needed_nm = max(load.needed_nm, -load.regen_max_nm)
        load.needed_nm = max(load.needed_nm, useful_torque_nm(&car.motor, load.motor_rad_s, -INFINITY))
    load.share = direct_share(transaxle_in(&car.parts))
    load.held_min_nm, load.held_max_nm = 0, limits.engine_nm
    if load.share > 0:
        load.held_min_nm = max(0.0, load.needed_nm - load.motor_max_nm) / load.share
        load.held_max_nm = min(limits.engine_nm, (load.needed_nm + load.regen_max_nm) / load.share)
        load.held_max_nm = min(load.held_max_nm, opposable_nm(
            car, request.demand_nm, request.opposing_nm, transaxle_in(&car.parts).motor_ratio
        ) / load.share)
    return load


cdef inline double motor_nm_at(const Load* load, double held_nm) noexcept nogil:
    return clamp(load.needed_nm - load.share * held_nm, -load.regen_max_nm, load.motor_max_nm)


cdef inline double motor_w(const Car* car, const Load* load, double motor_nm) noexcept nogil:
    cdef Spot spot = Spot(load.motor_place, locate_on(&car.motor.loss_map.y, motor_nm))
    return electric_power_at_w(&car.motor, load.motor_rad_s, motor_nm, spot)


cdef inline double beside_motor_w(const Car* car, const Load* load, double engine_rad_s, double held_nm) noexcept nogil:
    cdef const Transaxle* gears = transaxle_in(&car.parts)
    return car.vehicle.auxiliary_power_w + generator_power_w(
        &gears.generator, generator_speed_rad_s(gears, engine_rad_s, load.ring_rad_s),
        held_nm * (-1 / generator_gain(gears)),
    )


cdef inline double battery_w(const Car* car, const Load* load, double engine_rad_s, double held_nm) noexcept nogil:
    """Anselma et al. 2020, eq. 7."""
    return beside_motor_w(car, load, engine_rad_s, held_nm) + motor_w(car, load, motor_nm_at(load, held_nm))


cdef inline double holdable_nm(const Car* car, const Load* load, double engine_rad_s) noexcept nogil:
    """The most engine torque that the machines can take."""
    cdef const Transaxle* gears = transaxle_in(&car.parts)
    cdef double generator_rad_s = generator_speed_rad_s(gears, engine_rad_s, load.ring_rad_s)
    return min(load.held_max_nm, generator_gain(gears) * generator_limit_nm(&gears.generator, generator_rad_s))


cdef inline double most_held_nm(const Car* car, const Load* load, double engine_rad_s) noexcept nogil:
    return min(holdable_nm(car, load, engine_rad_s), full_load_nm(&car.engine, engine_rad_s))
