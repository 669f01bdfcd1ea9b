"""The power-split and the series hybrid, whose engine speeds up by whatever torque the generator does not hold back."""

from libc.math cimport M_PI, isnan

from aecms.model.driveline cimport wheel_torque_nm
from aecms.model.engine cimport fuel_g_s
from aecms.model.machine cimport electric_power_w, machine_limit_nm
from aecms.model.numeric cimport lagged
from aecms.model.transaxle cimport (
    direct_share, generator_gain, generator_limit_nm, generator_power_w, generator_speed_rad_s,
)
from aecms.plant.actuators cimport (
    Firing, engine_request_nm, machine_request_nm, next_machine_nm, output_rad_s, run_engine, run_motor,
)
from aecms.plant.state cimport Plant
from aecms.plant.tally cimport Sample
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport OUT_ENGINE_ENABLE, OUT_GENERATOR_ENABLE, OUT_GENERATOR_TORQUE


cdef inline void start_two_machines(Plant* plant) noexcept nogil:
    plant.shaft_rad_s = plant.car.driveline.shaft_min_rad_s * plant.engine_running


cdef inline double next_engine_rad_s(const Plant* plant, Firing engine, double net_nm, double step_s) noexcept nogil:
    """A starter brings it to idle speed, and so does its own ECU when nobody commands it."""
    cdef double idle_rad_s = plant.car.driveline.shaft_min_rad_s, speed_rad_s = plant.shaft_rad_s
    if engine.cranking:
        return speed_rad_s + (idle_rad_s - speed_rad_s) * step_s / max(step_s, plant.cranking_left_s + step_s)
    if not plant.engine_running:
        return lagged(speed_rad_s, 0, step_s, 0.3) if speed_rad_s > 1 else 0
    if plant.signals[OUT_ENGINE_ENABLE] == 0 or isnan(engine_request_nm(plant, 1)):
        speed_rad_s = lagged(speed_rad_s, idle_rad_s, step_s, 1)
    return max(speed_rad_s + net_nm / plant.car.transaxle.engine_inertia_kg_m2 * step_s, 0.5 * idle_rad_s)


cdef inline double run_two_machines(Plant* plant, double step_s, Sample* sample) noexcept nogil:
    """Gives the electric power drawn. The generator does not load an engine that is near stalling."""
    cdef const Car* car = &plant.car
    cdef double motor_rad_s = car.transaxle.motor_ratio * output_rad_s(plant)
    cdef Firing engine = run_engine(plant, plant.shaft_rad_s, False, step_s, sample)
    cdef double held_nm = -generator_gain(&car.transaxle) * plant.generator_nm
    plant.shaft_rad_s = next_engine_rad_s(plant, engine, plant.engine_nm - held_nm, step_s)
    cdef double generator_rad_s = generator_speed_rad_s(&car.transaxle, plant.shaft_rad_s, output_rad_s(plant))
    cdef double request_nm = machine_request_nm(
        plant.signals[OUT_GENERATOR_TORQUE], plant.signals[OUT_GENERATOR_ENABLE], &plant.generator_unlocked,
        generator_limit_nm(&car.generator, generator_rad_s) * (plant.shaft_rad_s > 0.7 * car.driveline.shaft_min_rad_s),
    )
    plant.generator_nm = next_machine_nm(plant, plant.generator_nm, request_nm, step_s) if engine.fuelled else 0
    held_nm = -generator_gain(&car.transaxle) * plant.generator_nm
    run_motor(plant, machine_limit_nm(&car.motor, motor_rad_s), step_s)

    sample.fuel_g_s += fuel_g_s(&car.engine, plant.shaft_rad_s, plant.engine_nm) * engine.fuelled
    sample.motor_speed_rpm = motor_rad_s * 30 / M_PI
    sample.generator_speed_rpm, sample.generator_torque_nm = generator_rad_s * 30 / M_PI, plant.generator_nm
    sample.wheel_torque_nm = wheel_torque_nm(
        &car.driveline, car.transaxle.motor_ratio, plant.motor_nm + direct_share(&car.transaxle) * held_nm
    )
    return (
        car.vehicle.auxiliary_power_w + engine.starter_w + electric_power_w(&car.motor, motor_rad_s, plant.motor_nm)
        + generator_power_w(&car.generator, generator_rad_s, plant.generator_nm)
    )
