"""The parallel hybrid's launch clutch, and a CVT that takes time."""

from libc.math cimport M_PI, isnan

from aecms.model.driveline cimport wheel_torque_nm
from aecms.model.engine cimport fuel_g_s
from aecms.model.machine cimport electric_power_w, machine_limit_nm
from aecms.model.numeric cimport clamp
from aecms.model.variator cimport Variator, ratio_for, variator_in, within_range
from aecms.plant.actuators cimport Firing, output_rad_s, run_engine, run_motor
from aecms.plant.state cimport TRANSMISSION, Plant, PlantLayout
from aecms.plant.tally cimport Sample
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport IN_CVT_RATIO, OUT_CVT_RATIO


cdef struct CvtState:
    double travel_s
    double ratio


cdef inline CvtState* cvt_of(const Plant* plant) noexcept nogil:
    return <CvtState*>&plant.own


cdef inline double shaft_speed_rad_s(const Plant* plant) noexcept nogil:
    cdef double geared_rad_s = cvt_of(plant).ratio * output_rad_s(plant)
    cdef double idle_rad_s = plant.car.driveline.shaft_min_rad_s
    if geared_rad_s < idle_rad_s and not plant.engine_running and plant.motor_nm == 0:
        return 0
    return max(geared_rad_s, idle_rad_s)


cdef inline double cruising_ratio(const Plant* plant) noexcept nogil:
    """The transmission's own choice: twice the idle speed."""
    return ratio_for(variator_in(&plant.car.parts), output_rad_s(plant), 2 * plant.car.driveline.shaft_min_rad_s)


cdef inline void shift(Plant* plant, double step_s) noexcept nogil:
    cdef const Variator* cvt = variator_in(&plant.car.parts)
    cdef double target = plant.signals[OUT_CVT_RATIO]
    cdef double reach = (cvt.ratio_max - cvt.ratio_min) / cvt_of(plant).travel_s * step_s
    reach *= not plant.troubles[TRANSMISSION].stuck
    cdef double highest = plant.car.driveline.shaft_max_rad_s / max(output_rad_s(plant), 1e-9)
    target = min(cruising_ratio(plant) if isnan(target) else target, highest)
    cvt_of(plant).ratio = within_range(cvt, clamp(target, cvt_of(plant).ratio - reach, cvt_of(plant).ratio + reach))


cdef inline int start_cvt(Plant* plant, object calibration) except -1:
    cvt_of(plant)[0] = CvtState(calibration.values.plant.cvt_travel_s, cruising_ratio(plant))
    plant.shaft_rad_s = shaft_speed_rad_s(plant)
    return 0


cdef inline void sense_cvt(Plant* plant) noexcept nogil:
    plant.signals[IN_CVT_RATIO] = cvt_of(plant).ratio


cdef inline double run_cvt(Plant* plant, double step_s, Sample* sample) noexcept nogil:
    """Gives the electric power drawn. The motor is the starter."""
    cdef const Car* car = &plant.car
    shift(plant, step_s)
    cdef double ratio = cvt_of(plant).ratio
    sample.cvt_ratio = ratio
    cdef double speed_rad_s = max(ratio * output_rad_s(plant), car.driveline.shaft_min_rad_s)
    cdef bint slipping = ratio * output_rad_s(plant) < car.driveline.shaft_min_rad_s
    cdef Firing engine = run_engine(plant, speed_rad_s, True, step_s, sample)
    run_motor(plant, 0 if engine.cranking else machine_limit_nm(&car.motor, speed_rad_s), step_s)
    if slipping:
        plant.motor_nm = max(plant.motor_nm, -plant.engine_nm)  # only the engine can turn the shaft
    cdef double shaft_nm = plant.motor_nm + (plant.engine_nm if engine.fuelled else -car.engine.drag_nm)

    plant.shaft_rad_s = shaft_speed_rad_s(plant)
    sample.motor_speed_rpm = plant.shaft_rad_s * 30 / M_PI
    sample.fuel_g_s += fuel_g_s(&car.engine, speed_rad_s, plant.engine_nm) * engine.fuelled
    sample.wheel_torque_nm = wheel_torque_nm(&car.driveline, ratio, max(shaft_nm, 0.0) if slipping else shaft_nm)
    return car.vehicle.auxiliary_power_w + engine.starter_w + (
        electric_power_w(&car.motor, speed_rad_s, plant.motor_nm) if plant.shaft_rad_s > 0 else 0
    )


cdef inline PlantLayout cvt_plant() noexcept nogil:
    return PlantLayout(b"cvt", start_cvt, sense_cvt, run_cvt)
