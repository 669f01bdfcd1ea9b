"""The parallel hybrid's automated gearbox, which passes no torque while it shifts, and works the engine's clutch."""

from libc.math cimport M_PI, isnan

from aecms.model.driveline cimport shaft_torque_nm, wheel_torque_nm
from aecms.model.engine cimport fuel_g_s
from aecms.model.gearbox cimport Gearbox, drivers_gear, gearbox_in, lowest_gear, motor_ratio_in
from aecms.model.machine cimport electric_power_w, machine_limit_nm
from aecms.model.numeric cimport clamp
from aecms.plant.actuators cimport Firing, output_rad_s, run_engine, run_motor
from aecms.plant.state cimport TRANSMISSION, Plant, PlantLayout
from aecms.plant.tally cimport Sample
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport IN_GEAR, IN_WHEEL_TORQUE_DEMAND, OUT_GEAR


cdef struct GearState:
    double shift_time_s
    int gear
    double since_shift_s


cdef inline GearState* gears_of(const Plant* plant) noexcept nogil:
    return <GearState*>&plant.own


cdef inline int own_gear(const Plant* plant, double demand_nm) noexcept nogil:
    cdef const Car* car = &plant.car
    return drivers_gear(
        gearbox_in(&car.parts), &car.driveline, &car.engine, output_rad_s(plant),
        shaft_torque_nm(&car.driveline, 1, demand_nm)
    )


cdef inline int start_geared(Plant* plant, object calibration) except -1:
    gears_of(plant)[0] = GearState(calibration.values.plant.shift_time_s, own_gear(plant, 0), 60)
    plant.shaft_rad_s = gearbox_in(&plant.car.parts).ratios[gears_of(plant).gear] * output_rad_s(plant)
    return 0


cdef inline void sense_geared(Plant* plant) noexcept nogil:
    plant.signals[IN_GEAR] = gears_of(plant).gear


cdef inline void change_gear(Plant* plant, double step_s) noexcept nogil:
    """Left to itself, it keeps each gear for two seconds. It never lets the engine overspeed."""
    cdef const Car* car = &plant.car
    cdef const Gearbox* box = gearbox_in(&car.parts)
    cdef GearState* state = gears_of(plant)
    cdef int gear = state.gear
    state.since_shift_s += step_s
    if not (box.followed or isnan(plant.signals[OUT_GEAR])):
        gear = <int>clamp(plant.signals[OUT_GEAR] + 0.5, 1, box.count)
    elif state.since_shift_s >= 2:
        gear = own_gear(plant, plant.signals[IN_WHEEL_TORQUE_DEMAND])
    gear = max(gear, lowest_gear(box, output_rad_s(plant), car.driveline.shaft_max_rad_s))
    if not plant.troubles[TRANSMISSION].stuck and gear != state.gear and state.since_shift_s >= state.shift_time_s:
        state.gear, state.since_shift_s = gear, 0


cdef inline double run_geared(Plant* plant, double step_s, Sample* sample) noexcept nogil:
    """Gives the electric power drawn."""
    cdef const Car* car = &plant.car
    cdef const Gearbox* box = gearbox_in(&car.parts)
    cdef GearState* state = gears_of(plant)
    change_gear(plant, step_s)
    cdef double ratio = box.ratios[state.gear], motor_ratio = motor_ratio_in(box, state.gear)
    cdef double engine_rad_s = max(ratio * output_rad_s(plant), car.driveline.shaft_min_rad_s)
    cdef double motor_rad_s = motor_ratio * output_rad_s(plant)
    cdef bint shifting = state.since_shift_s < state.shift_time_s
    cdef bint closed = not shifting and engine_rad_s > car.driveline.shaft_min_rad_s
    cdef Firing engine = run_engine(plant, engine_rad_s, closed, step_s, sample)
    run_motor(plant, machine_limit_nm(&car.motor, motor_rad_s), step_s)
    if shifting:
        plant.engine_nm = 0
        plant.motor_nm = plant.motor_nm if box.motor_after else 0
    cdef bint dragging = plant.engine_running and not (engine.cranking or engine.fuelled)
    cdef double output_nm = motor_ratio * plant.motor_nm + ratio * (plant.engine_nm - dragging * car.engine.drag_nm)

    plant.shaft_rad_s = engine_rad_s if plant.engine_running else 0
    sample.fuel_g_s += fuel_g_s(&car.engine, engine_rad_s, plant.engine_nm) * engine.fuelled
    sample.gear, sample.motor_speed_rpm = state.gear, motor_rad_s * 30 / M_PI
    sample.wheel_torque_nm = wheel_torque_nm(&car.driveline, 1, output_nm)
    return car.vehicle.auxiliary_power_w + engine.starter_w + electric_power_w(&car.motor, motor_rad_s, plant.motor_nm)


cdef inline PlantLayout geared_plant() noexcept nogil:
    return PlantLayout(b"geared", start_geared, sense_geared, run_geared)
