"""The parallel hybrid's gearbox, which passes no torque while it shifts, and the engine's clutch."""

from libc.math cimport M_PI, isnan

from aecms.model.driveline cimport Driveline, shaft_torque_nm, wheel_torque_nm
from aecms.model.engine cimport fuel_g_s
from aecms.model.gearbox cimport Gearbox, drivers_gear, gearbox_in, lowest_gear, motor_ratio_in
from aecms.model.machine cimport electric_power_w, machine_limit_nm
from aecms.model.numeric cimport clamp, lagged
from aecms.plant.actuators cimport Firing, output_rad_s, run_engine, run_motor
from aecms.plant.driver cimport AS_NEEDED, CLUTCH, DRIVE, PRESSED, RELEASED, REVERSE, SELECTOR
from aecms.plant.state cimport TRANSMISSION, Plant, PlantLayout
from aecms.plant.tally cimport Sample
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport IN_CLUTCH_PRESSED, IN_ENGINE_RUNNING, IN_GEAR, IN_WHEEL_TORQUE_DEMAND, OUT_GEAR


cdef struct GearState:
    double shift_time_s
    int gear
    double since_shift_s
    bint manual              # the driver works the clutch
    double inertia_kg_m2     # the engine's


cdef inline GearState* gears_of(const Plant* plant) noexcept nogil:
    return <GearState*>&plant.own


cdef inline int own_gear(const Plant* plant, double demand_nm) noexcept nogil:
    cdef const Car* car = &plant.car
    return drivers_gear(
        gearbox_in(&car.parts), &car.driveline, &car.engine, output_rad_s(plant),
        shaft_torque_nm(&car.driveline, 1, demand_nm)
    )


cdef inline int start_geared(Plant* plant, object calibration) except -1:
    values = calibration.values
    gears_of(plant)[0] = GearState(
        values.plant.shift_time_s, own_gear(plant, 0), 60, values.plant.clutch == "driver", values.engine.inertia_kg_m2
    )
    plant.shaft_rad_s = gearbox_in(&plant.car.parts).ratios[gears_of(plant).gear] * output_rad_s(plant)
    return 0


cdef inline bint in_neutral(const Plant* plant) noexcept nogil:
    """Where the motor reverses the car, a driver who shifts leaves the gearbox in neutral for that."""
    cdef double selector = plant.controls.at[SELECTOR]
    return gearbox_in(&plant.car.parts).followed and selector > DRIVE and (selector != REVERSE or plant.motor_reverses)


cdef inline bint clutch_is_pressed(const Plant* plant) noexcept nogil:
    """Left alone, the driver presses it to shift, and to keep the engine from stalling."""
    cdef const GearState* state = gears_of(plant)
    cdef double told = plant.controls.at[CLUTCH], ratio = gearbox_in(&plant.car.parts).ratios[state.gear]
    if not state.manual or told > AS_NEEDED:
        return state.manual and told == PRESSED
    if ratio * output_rad_s(plant) < plant.car.driveline.shaft_min_rad_s:
        return plant.signals[IN_WHEEL_TORQUE_DEMAND] <= 0 or not plant.signals[IN_ENGINE_RUNNING]
    return state.since_shift_s < state.shift_time_s


cdef inline void sense_geared(Plant* plant) noexcept nogil:
    plant.signals[IN_GEAR] = 0 if in_neutral(plant) else gears_of(plant).gear
    if gears_of(plant).manual:
        plant.signals[IN_CLUTCH_PRESSED] = clutch_is_pressed(plant)


cdef inline double free_engine_rad_s(const Plant* plant, double step_s) noexcept nogil:
    """Its ECU lets it fall back to idle, and has a limiter."""
    cdef const Driveline* line = &plant.car.driveline
    cdef double speed_rad_s = lagged(max(plant.shaft_rad_s, line.shaft_min_rad_s), line.shaft_min_rad_s, step_s, 0.7)
    return min(speed_rad_s + plant.engine_nm / gears_of(plant).inertia_kg_m2 * step_s, line.shaft_max_rad_s)


cdef inline void change_gear(Plant* plant, double step_s) noexcept nogil:
    """Left to itself, it keeps each gear for two seconds, and a driver for one. Neither lets the engine overspeed."""
    cdef const Car* car = &plant.car
    cdef const Gearbox* box = gearbox_in(&car.parts)
    cdef GearState* state = gears_of(plant)
    cdef int gear = state.gear
    state.since_shift_s += step_s
    if not (box.followed or isnan(plant.signals[OUT_GEAR])):
        gear = <int>clamp(plant.signals[OUT_GEAR] + 0.5, 1, box.count)
    elif state.since_shift_s >= 2 - state.manual:
        gear = own_gear(plant, plant.signals[IN_WHEEL_TORQUE_DEMAND])
    gear = max(gear, lowest_gear(box, output_rad_s(plant), car.driveline.shaft_max_rad_s * (1 - 0.04 * box.followed)))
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
    cdef bint free = in_neutral(plant) or (not shifting and plant.signals[IN_CLUTCH_PRESSED] > 0)
    cdef bint closed = not (shifting or free) and engine_rad_s > car.driveline.shaft_min_rad_s
    if free:
        engine_rad_s, ratio = free_engine_rad_s(plant, step_s), 0
        motor_ratio *= box.motor_after or not in_neutral(plant)
    elif state.manual and plant.controls.at[CLUTCH] == RELEASED:
        plant.stalled |= plant.engine_running and ratio * output_rad_s(plant) < car.driveline.shaft_min_rad_s / 2
    ratio *= plant.direction if box.motor_after else 1
    cdef Firing engine = run_engine(plant, engine_rad_s, closed, step_s, sample)
    run_motor(plant, machine_limit_nm(&car.motor, motor_rad_s), step_s)
    if shifting:
        plant.engine_nm = 0
        plant.motor_nm = plant.motor_nm if box.motor_after else 0
    cdef bint dragging = plant.engine_running and not (engine.cranking or engine.fuelled)
    cdef double output_nm = motor_ratio * plant.motor_nm + ratio * (plant.engine_nm - dragging * car.engine.drag_nm)

    plant.shaft_rad_s = engine_rad_s if plant.engine_running else 0
    if engine.cranking and state.manual:
        plant.shaft_rad_s = car.driveline.shaft_min_rad_s / 4  # a starter's speed
    sample.fuel_g_s += fuel_g_s(&car.engine, engine_rad_s, plant.engine_nm) * engine.fuelled
    sample.gear, sample.motor_speed_rpm = 0 if in_neutral(plant) else state.gear, motor_rad_s * 30 / M_PI
    sample.wheel_torque_nm = wheel_torque_nm(&car.driveline, 1, output_nm)
    return car.vehicle.auxiliary_power_w + engine.starter_w + electric_power_w(&car.motor, motor_rad_s, plant.motor_nm)


cdef inline PlantLayout geared_plant() noexcept nogil:
    return PlantLayout(b"geared", start_geared, sense_geared, run_geared)
