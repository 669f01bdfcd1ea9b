"""The parallel hybrid's launch clutch, and a CVT that takes time."""

from libc.math cimport isnan

from aecms.model.driveline cimport Driveline, wheel_torque_nm
from aecms.model.engine cimport fuel_g_s
from aecms.model.machine cimport electric_power_w, machine_limit_nm
from aecms.model.numeric cimport clamp
from aecms.plant.actuators cimport Firing, output_rad_s, run_engine, run_motor
from aecms.plant.state cimport Plant
from aecms.plant.tally cimport Sample
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport OUT_CVT_RATIO


cdef inline double shaft_speed_rad_s(const Plant* plant) noexcept nogil:
    cdef double geared_rad_s = plant.ratio * output_rad_s(plant), idle_rad_s = plant.car.driveline.shaft_min_rad_s
    if geared_rad_s < idle_rad_s and not plant.engine_running and plant.motor_nm == 0:
        return 0
    return max(geared_rad_s, idle_rad_s)


cdef inline double cruising_ratio(const Plant* plant) noexcept nogil:
    """The transmission's own choice: twice the idle speed."""
    cdef const Driveline* line = &plant.car.driveline
    return clamp(2 * line.shaft_min_rad_s / max(output_rad_s(plant), 1e-9), line.ratio_min, line.ratio_max)


cdef inline void shift(Plant* plant, double step_s) noexcept nogil:
    cdef const Driveline* line = &plant.car.driveline
    cdef double target = plant.signals[OUT_CVT_RATIO]
    cdef double reach = (line.ratio_max - line.ratio_min) / plant.actuators.cvt_travel_s * step_s
    cdef double highest = line.shaft_max_rad_s / max(output_rad_s(plant), 1e-9)
    target = min(cruising_ratio(plant) if isnan(target) else target, highest)
    plant.ratio = clamp(clamp(target, plant.ratio - reach, plant.ratio + reach), line.ratio_min, line.ratio_max)


cdef inline void start_parallel_cvt(Plant* plant) noexcept nogil:
    plant.ratio = cruising_ratio(plant)
    plant.shaft_rad_s = shaft_speed_rad_s(plant)


cdef inline double run_parallel_cvt(Plant* plant, double step_s, Sample* sample) noexcept nogil:
    """Gives the electric power drawn. The motor is the starter."""
    cdef const Car* car = &plant.car
    shift(plant, step_s)
    cdef double speed_rad_s = max(plant.ratio * output_rad_s(plant), car.driveline.shaft_min_rad_s)
    cdef bint slipping = plant.ratio * output_rad_s(plant) < car.driveline.shaft_min_rad_s
    cdef Firing engine = run_engine(plant, speed_rad_s, True, step_s, sample)
    run_motor(plant, 0 if engine.cranking else machine_limit_nm(&car.motor, speed_rad_s), step_s)
    if slipping:
        plant.motor_nm = max(plant.motor_nm, -plant.engine_nm)  # only the engine can turn the shaft
    cdef double shaft_nm = plant.motor_nm + (plant.engine_nm if engine.fuelled else -car.engine.drag_nm)

    plant.shaft_rad_s = shaft_speed_rad_s(plant)
    sample.fuel_g_s += fuel_g_s(&car.engine, speed_rad_s, plant.engine_nm) * engine.fuelled
    sample.wheel_torque_nm = wheel_torque_nm(&car.driveline, plant.ratio, max(shaft_nm, 0.0) if slipping else shaft_nm)
    return car.vehicle.auxiliary_power_w + engine.starter_w + (
        electric_power_w(&car.motor, speed_rad_s, plant.motor_nm) if plant.shaft_rad_s > 0 else 0
    )
