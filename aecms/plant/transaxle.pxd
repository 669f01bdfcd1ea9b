"""The power-split and the series hybrid, whose engine speeds up by whatever torque the generator does not hold back."""

from libc.math cimport M_PI, isnan

from aecms.model.driveline cimport wheel_torque_nm
from aecms.model.engine cimport fuel_g_s
from aecms.model.machine cimport electric_power_w, machine_limit_nm
from aecms.model.numeric cimport clamp, lagged
from aecms.model.transaxle cimport (
    Transaxle, direct_share, generator_gain, generator_limit_nm, generator_power_w, generator_speed_rad_s, transaxle_in,
)
from aecms.plant.actuators cimport (
    Firing, engine_request_nm, followed_nm, next_machine_nm, output_rad_s, run_engine, run_motor,
)
from aecms.plant.state cimport GENERATOR, Plant, PlantLayout
from aecms.plant.tally cimport Sample
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport (
    IN_GENERATOR_TORQUE, IN_GENERATOR_TORQUE_LIMIT, OUT_ENGINE_ENABLE, OUT_ENGINE_FUEL_CUT, OUT_GENERATOR_ENABLE,
    OUT_GENERATOR_TORQUE,
)


cdef struct GeneratorState:
    double torque_nm


cdef inline GeneratorState* generator_of(const Plant* plant) noexcept nogil:
    return <GeneratorState*>&plant.own


cdef inline int start_transaxle(Plant* plant, object calibration) except -1:
    plant.shaft_rad_s = plant.car.driveline.shaft_min_rad_s * plant.engine_running
    return 0


cdef inline void sense_transaxle(Plant* plant) noexcept nogil:
    plant.signals[IN_GENERATOR_TORQUE] = generator_of(plant).torque_nm
    plant.signals[IN_GENERATOR_TORQUE_LIMIT] = transaxle_in(&plant.car.parts).generator.torque_max_nm


cdef inline double next_engine_rad_s(const Plant* plant, Firing engine, double net_nm, double step_s) noexcept nogil:
    """A starter brings it to idle speed, and so does its own ECU when nobody commands it."""
    cdef double idle_rad_s = plant.car.driveline.shaft_min_rad_s, speed_rad_s = plant.shaft_rad_s
    if engine.cranking:
        return speed_rad_s + (idle_rad_s - speed_rad_s) * step_s / max(step_s, plant.cranking_left_s + step_s)
    if not plant.engine_running:
        return lagged(speed_rad_s, 0, step_s, 0.3) if speed_rad_s > 1 else 0
    if plant.signals[OUT_ENGINE_ENABLE] == 0 or isnan(engine_request_nm(plant, 1)):
        speed_rad_s = lagged(speed_rad_s, idle_rad_s, step_s, 1)
    return max(speed_rad_s + net_nm / transaxle_in(&plant.car.parts).engine_inertia_kg_m2 * step_s, 0.5 * idle_rad_s)


cdef inline double run_transaxle(Plant* plant, double step_s, Sample* sample) noexcept nogil:
    """Gives the electric power drawn. The generator does not load an engine that is near stalling."""
    cdef const Car* car = &plant.car
    cdef const Transaxle* gears = transaxle_in(&car.parts)
    cdef GeneratorState* generator = generator_of(plant)
    cdef double motor_rad_s = gears.motor_ratio * output_rad_s(plant)
    cdef bint may_cut = plant.signals[OUT_ENGINE_FUEL_CUT] > 0 and plant.shaft_rad_s > car.driveline.shaft_min_rad_s
    cdef Firing engine = run_engine(plant, plant.shaft_rad_s, may_cut, step_s, sample)
    cdef double held_nm = -generator_gain(gears) * generator.torque_nm
    cdef double drag_nm = 0 if engine.fuelled else car.engine.drag_nm
    plant.shaft_rad_s = next_engine_rad_s(plant, engine, plant.engine_nm - drag_nm - held_nm, step_s)
    cdef double generator_rad_s = generator_speed_rad_s(gears, plant.shaft_rad_s, output_rad_s(plant))
    cdef bint may_load = plant.shaft_rad_s > 0.7 * car.driveline.shaft_min_rad_s
    cdef double limit_nm = generator_limit_nm(&gears.generator, generator_rad_s) * may_load
    cdef double request_nm = followed_nm(
        &plant.troubles[GENERATOR], plant.signals[OUT_GENERATOR_TORQUE], plant.signals[OUT_GENERATOR_ENABLE],
        generator.torque_nm,
    )
    generator.torque_nm = next_machine_nm(plant, generator.torque_nm, clamp(request_nm, -limit_nm, limit_nm), step_s)
    if engine.cranking or not plant.engine_running:
        generator.torque_nm = 0
    held_nm = -generator_gain(gears) * generator.torque_nm
    run_motor(plant, machine_limit_nm(&car.motor, motor_rad_s), step_s)

    sample.fuel_g_s += fuel_g_s(&car.engine, plant.shaft_rad_s, plant.engine_nm) * engine.fuelled
    sample.motor_speed_rpm = motor_rad_s * 30 / M_PI
    sample.generator_speed_rpm, sample.generator_torque_nm = generator_rad_s * 30 / M_PI, generator.torque_nm
    sample.wheel_torque_nm = wheel_torque_nm(
        &car.driveline, gears.motor_ratio, plant.motor_nm + plant.direction * direct_share(gears) * held_nm
    )
    return (
        car.vehicle.auxiliary_power_w + engine.starter_w + electric_power_w(&car.motor, motor_rad_s, plant.motor_nm)
        + generator_power_w(&gears.generator, generator_rad_s, generator.torque_nm)
    )


cdef inline PlantLayout transaxle_plant() noexcept nogil:
    return PlantLayout(b"transaxle", start_transaxle, sense_transaxle, run_transaxle)
