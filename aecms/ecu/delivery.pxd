"""What engine and motor give now, by a model of their lags, and by what the engine reports."""

from aecms.ecu.guard.interface cimport Limits, TorqueRange, Torques
from aecms.model.numeric cimport lagged


cdef struct Delivery:
    TorqueRange engine       # by the model. Its two ends part while it is unsure whether the engine fires.
    double motor_nm
    double generator_nm
    double run_s             # for how long the engine has been told to run
    double unfuelled_s       # or to cut its fuel or stand, where it heeds that
    double gear
    double shifting_s        # that is left
    bint by_hand             # a shift that need not take the engine's torque away

# Which of our commands reach the car.
cdef struct Reach:
    bint commanding          # we transmit
    bint engine_torque
    bint engine_run
    bint fuel_cut
    bint clutch              # the driver's, of which we hear


cdef inline double transit_s(double step_s) noexcept nogil:
    """Until a command has surely acted: a tick, and the period of a usual command frame."""
    return step_s + 0.01


cdef inline bint is_starting(const Limits* limits, const Delivery* delivery) noexcept nogil:
    return 0 < delivery.run_s < limits.timing.start_time_s


cdef inline void follow_delivery(
    const Limits* limits, Reach reach, const Torques* sent, bint may_cut, bint running, double gear, Delivery* delivery,
    double step_s,
) noexcept nogil:
    """One tick on, under what was sent. `running` and `gear` are as reported."""
    cdef TorqueRange* engine = &delivery.engine
    cdef bint unfuelled = (sent.fuel_cut and may_cut and reach.fuel_cut) or (not sent.engine_run and reach.engine_run)
    cdef double early_s = 2 * transit_s(step_s), start_s = limits.timing.start_time_s
    delivery.run_s = delivery.run_s + step_s if sent.engine_run else 0
    delivery.unfuelled_s = delivery.unfuelled_s + step_s if unfuelled else 0
    delivery.shifting_s = max(0.0, delivery.shifting_s - step_s)
    if gear != delivery.gear:
        delivery.by_hand = reach.clutch or delivery.gear == 0
        delivery.gear, delivery.shifting_s = gear, limits.timing.shift_time_s
    cdef double share = 1 - lagged(1, 0, step_s, limits.timing.motor_lag_s)
    delivery.motor_nm += share * (sent.motor_nm - delivery.motor_nm)
    delivery.generator_nm += share * (sent.generator_nm - delivery.generator_nm)
    share = 1 - lagged(1, 0, step_s, limits.timing.engine_lag_s)
    engine.low_nm += share * (sent.engine_nm - engine.low_nm)
    engine.high_nm += share * (sent.engine_nm - engine.high_nm)
    if sent.fuel_cut or not (sent.engine_run and running) or delivery.run_s < start_s or delivery.shifting_s > 0:
        engine.low_nm = 0
    # A start or a shift may end a little sooner than its end is reported.
    cdef bint shifting = delivery.shifting_s > early_s and not delivery.by_hand
    if delivery.unfuelled_s >= transit_s(step_s) - 1e-9 or shifting or (
        not running and not start_s - step_s < delivery.run_s < start_s + early_s
    ):
        engine.high_nm = engine.low_nm = 0


cdef inline TorqueRange engine_range(const Limits* limits, const Delivery* delivery, double measured_nm) noexcept nogil:
    """The model's, widened to a measurement that is clearly outside it. That is NaN where there is none to go by.

    So a wrong measurement can only take torque away from the motor, in either direction.
    """
    cdef double slack_nm = 0.04 * limits.engine_peak_nm
    cdef TorqueRange engine = delivery.engine
    if measured_nm + slack_nm < engine.low_nm:
        engine.low_nm = max(0.0, measured_nm + slack_nm)
    if measured_nm - slack_nm > engine.high_nm:
        engine.high_nm = measured_nm - slack_nm
    return engine
