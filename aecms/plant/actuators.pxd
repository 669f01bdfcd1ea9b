"""How the engine and the machines take their commands, in every layout."""

from libc.math cimport NAN, isnan

from aecms.model.driveline cimport output_speed_rad_s
from aecms.model.engine cimport Engine, full_load_nm
from aecms.model.numeric cimport clamp, lagged
from aecms.model.tables cimport curve_y
from aecms.plant.driver cimport KEY
from aecms.plant.state cimport ENGINE, MOTOR, Plant, Trouble
from aecms.plant.tally cimport Sample
from aecms.signals.slots cimport (
    IN_DISCHARGE_POWER_LIMIT, OUT_ENGINE_ENABLE, OUT_ENGINE_FUEL_CUT, OUT_ENGINE_PEDAL, OUT_ENGINE_RUN,
    OUT_ENGINE_TORQUE, OUT_MOTOR_ENABLE, OUT_MOTOR_REVERSE, OUT_MOTOR_TORQUE,
)


cdef struct Firing:
    bint cranking
    bint fuelled
    double starter_w


cdef inline double output_rad_s(const Plant* plant) noexcept nogil:
    return output_speed_rad_s(&plant.car.driveline, &plant.car.vehicle, plant.speed_m_s)


cdef inline double engine_request_nm(const Plant* plant, double limit_nm) noexcept nogil:
    """NaN if none arrives."""
    cdef double torque_nm = plant.signals[OUT_ENGINE_TORQUE], pedal = plant.signals[OUT_ENGINE_PEDAL]
    if isnan(torque_nm) and isnan(pedal):
        return NAN
    if plant.signals[OUT_ENGINE_ENABLE] == 0:
        return 0
    if isnan(torque_nm):
        return limit_nm * curve_y(&plant.car.engine.pedal_curve, pedal)
    return clamp(torque_nm, 0, limit_nm)


cdef inline Firing run_engine(
    Plant* plant, double speed_rad_s, bint may_cut, double step_s, Sample* sample
) noexcept nogil:
    """Moves `plant.engine_nm` on, and leaves a start's fuel in the sample.

    An engine that is not told when to run or cut its fuel decides for itself.
    """
    cdef const Engine* engine = &plant.car.engine
    cdef double limit_nm = full_load_nm(engine, speed_rad_s) * (speed_rad_s <= plant.car.driveline.shaft_max_rad_s)
    cdef double request_nm = engine_request_nm(plant, limit_nm)
    cdef double run = plant.signals[OUT_ENGINE_RUN], cut = plant.signals[OUT_ENGINE_FUEL_CUT]
    if isnan(run):
        run = request_nm > 0 or (plant.engine_running and (plant.speed_m_s > 0 or isnan(request_nm)))
    if isnan(cut):
        cut = request_nm == 0

    cdef Trouble* trouble = &plant.troubles[ENGINE]
    if not run or isnan(plant.signals[OUT_ENGINE_RUN]):
        plant.stalled = False
    if trouble.dead and plant.engine_running and plant.cranking_left_s <= 0:
        plant.stalled = True
    run = run and not plant.stalled and plant.controls.at[KEY] != 0

    sample.fuel_g_s = 0
    if run and not plant.engine_running:
        plant.tally.engine_starts += 1
        plant.cranking_left_s = engine.start_time_s
        sample.fuel_g_s = engine.start_fuel_g / step_s
    plant.engine_running = run != 0
    cdef bint cranking = plant.engine_running and plant.cranking_left_s > 1e-9
    cdef bint fuelled = plant.engine_running and not cranking and not (cut and may_cut)
    cdef double starter_w = crank(plant, step_s) if cranking else 0
    plant.cranking_left_s *= cranking

    request_nm = followed_nm(trouble, request_nm, plant.signals[OUT_ENGINE_ENABLE], plant.engine_nm)
    plant.engine_nm = min(lagged(plant.engine_nm, request_nm, step_s, plant.actuators.engine_lag_s), limit_nm) * fuelled
    return Firing(cranking, fuelled, starter_w)


cdef inline double crank(Plant* plant, double step_s) noexcept nogil:
    """Gives the starter's power. It takes longer where the BMS allows it less, down to a tenth of its own."""
    cdef double power_w = plant.car.engine.start_power_w
    cdef double allowed_w = plant.signals[IN_DISCHARGE_POWER_LIMIT] - plant.car.vehicle.auxiliary_power_w
    cdef double pace = max(allowed_w / power_w, 0.1) if allowed_w < power_w > 0 else 1
    if plant.troubles[ENGINE].dead:
        return power_w * pace
    power_w *= min(pace, plant.cranking_left_s / step_s)
    plant.cranking_left_s -= step_s * pace
    return power_w


cdef inline double followed_nm(Trouble* trouble, double request_nm, double enable, double present_nm) noexcept nogil:
    """The torque that a part goes for. Either command is NaN if none arrives."""
    trouble.locked &= enable != 0 or trouble.dead
    if isnan(request_nm) or enable == 0 or trouble.dead or (enable > 0 and trouble.locked):
        return 0
    return present_nm if trouble.stuck else trouble.gain * request_nm


cdef inline double next_machine_nm(
    const Plant* plant, double torque_nm, double request_nm, double step_s
) noexcept nogil:
    torque_nm = lagged(torque_nm, request_nm, step_s, plant.actuators.motor_lag_s)
    return 0 if request_nm == 0 and -1e-3 < torque_nm < 1e-3 else torque_nm


cdef inline void run_motor(Plant* plant, double limit_nm, double step_s) noexcept nogil:
    cdef double request_nm = plant.signals[OUT_MOTOR_TORQUE] * (-1 if plant.signals[OUT_MOTOR_REVERSE] > 0 else 1)
    request_nm *= plant.direction if plant.motor_reverses else 1
    request_nm = followed_nm(&plant.troubles[MOTOR], request_nm, plant.signals[OUT_MOTOR_ENABLE], plant.motor_nm)
    request_nm = clamp(request_nm, -limit_nm, limit_nm)
    plant.motor_nm = next_machine_nm(plant, plant.motor_nm, request_nm, step_s)
