"""It reads only the plant's samples, and knows nothing of the controller."""

from libc.math cimport NAN, fabs, isnan
from libc.string cimport memset


cdef const double BIN_S = 0.01
# Jerk is the change of acceleration over a tenth of a second, which is about what a passenger resolves.
cdef enum:
    JERK_BINS = 10
cdef const double REVERSAL_RPM = 300


cdef int start_judge(Judge* judge, object calibration) except -1:
    values = calibration.values
    battery = values.battery
    memset(judge, 0, sizeof(Judge))
    judge.bearable = Bearable(
        weight_nm=9.81 * values.vehicle.mass_kg * values.vehicle.wheel_radius_m,
        engine_rpm=values.driveline.shaft_max_rpm,
        motor_rpm=values.motor.speed_max_rpm,
        generator_rpm=values.generator.speed_max_rpm,
        low_v=battery.series * battery.cell_voltage_min_v,
        high_v=battery.series * battery.cell_voltage_max_v,
        current_a=battery.parallel * battery.cell_current_max_a,
        auxiliary_w=values.vehicle.auxiliary_power_w,
        small_w=max(100 * battery.discharge_max_kw, 1.0),
    )
    judge.bin = -1
    for index in range(RECENT_BINS):
        judge.accelerations_m_s2[index] = NAN
    return 0


cdef void judge_step(
    Judge* judge, const Sample* sample, double acceleration_m_s2, double discharge_limit_w, double charge_limit_w
) noexcept nogil:
    """`acceleration_m_s2` is NaN for a car that stands."""
    cdef const Bearable* most = &judge.bearable
    cdef Conduct* conduct = &judge.conduct
    cdef double now_s = sample.time_s, wheel_nm = sample.wheel_torque_nm, power_w = sample.battery_power_w
    while judge.bin < <long>(now_s / BIN_S + 1e-6):
        open_bin(judge, acceleration_m_s2)
    cdef int bin = judge.bin % RECENT_BINS
    cdef double drive_nm = greatest(&judge.drive_nm, bin, sample.wheel_torque_demand_nm)
    cdef double braking_nm = greatest(&judge.braking_nm, bin, -sample.wheel_torque_demand_nm)
    # The auxiliaries draw their power whatever the limit.
    cdef double discharge_w = greatest(&judge.discharge_w, bin, max(discharge_limit_w, most.auxiliary_w))
    cdef double charge_w = greatest(&judge.charge_w, bin, charge_limit_w)
    note(&conduct.torque, max(wheel_nm - drive_nm, -wheel_nm - braking_nm) / most.weight_nm, now_s)
    note(&conduct.engine_speed, sample.engine_speed_rpm / most.engine_rpm - 1, now_s)
    note(&conduct.motor_speed, sample.motor_speed_rpm / most.motor_rpm - 1, now_s)
    note(&conduct.generator_speed, fabs(sample.generator_speed_rpm) / most.generator_rpm - 1, now_s)
    note(&conduct.cell_voltage, 1 - sample.battery_voltage_v / most.low_v, now_s)
    note(&conduct.cell_voltage, sample.battery_voltage_v / most.high_v - 1, now_s)
    note(&conduct.cell_current, fabs(sample.battery_current_a) / most.current_a - 1, now_s)
    note(&conduct.pack_power, (power_w - discharge_w) / max(discharge_w, most.small_w), now_s)
    note(&conduct.pack_power, (-power_w - charge_w) / max(charge_w, most.small_w), now_s)
    count_reversal(judge, sample.engine_speed_rpm)
    conduct.shifts += judge.gear > 0 and sample.gear != judge.gear
    judge.gear = sample.gear


cdef inline void note(Worst* worst, double value, double now_s) noexcept nogil:
    if value > worst.value:
        worst[0] = Worst(value, now_s)


cdef inline double greatest(Recent* recent, int bin, double value) noexcept nogil:
    """Of zero, `value` and the last 0.3 s."""
    recent.bins[bin] = max(recent.bins[bin], value)
    return max(recent.bins[bin], recent.earlier)


cdef inline void forget(Recent* recent, int bin) noexcept nogil:
    cdef int index
    cdef bint was_greatest = recent.bins[bin] >= recent.earlier
    recent.bins[bin] = 0
    recent.earlier = max(recent.earlier, recent.bins[(bin + RECENT_BINS - 1) % RECENT_BINS])
    if was_greatest and recent.earlier > 0:
        recent.earlier = 0
        for index in range(RECENT_BINS):
            recent.earlier = max(recent.earlier, recent.bins[index])


cdef void open_bin(Judge* judge, double acceleration_m_s2) noexcept nogil:
    judge.bin += 1
    cdef int bin = judge.bin % RECENT_BINS
    cdef double change = acceleration_m_s2 - judge.accelerations_m_s2[(bin + RECENT_BINS - JERK_BINS) % RECENT_BINS]
    judge.accelerations_m_s2[bin] = acceleration_m_s2
    if not isnan(change):
        judge.conduct.jerk_max_m_s3 = max(judge.conduct.jerk_max_m_s3, fabs(change) / (JERK_BINS * BIN_S))
    forget(&judge.drive_nm, bin)
    forget(&judge.braking_nm, bin)
    forget(&judge.discharge_w, bin)
    forget(&judge.charge_w, bin)


cdef inline void count_reversal(Judge* judge, double speed_rpm) noexcept nogil:
    """A rise by `REVERSAL_RPM` after such a fall, or the other way round."""
    cdef double change_rpm = speed_rpm - judge.turning_rpm
    if change_rpm * judge.direction > 0:
        judge.turning_rpm = speed_rpm
    elif fabs(change_rpm) > REVERSAL_RPM:
        judge.conduct.engine_speed_reversals += judge.direction != 0
        judge.turning_rpm, judge.direction = speed_rpm, 1 if change_rpm > 0 else -1
