"""Builds the slices from the maps."""

from libc.math cimport INFINITY, fabs

from aecms.model.engine cimport fuel_g_s, full_load_nm
from aecms.model.machine cimport electric_power_w, machine_limit_nm, machine_torque_nm
from aecms.model.numeric cimport exp, log


cdef void build_slices(
    Slices* slices, const Driveline* line, const Engine* engine, const Machine* motor, double power_span_w
) noexcept nogil:
    cdef double growth = log(line.shaft_max_rad_s / line.shaft_min_rad_s) / (SLICE_COUNT - 1)
    cdef int index
    slices.power_span_w = power_span_w
    slices.torque_span_nm = motor.torque_max_nm
    for index in range(SLICE_COUNT):
        slices.speeds_rad_s[index] = line.shaft_min_rad_s * exp(growth * index)
    slices.speeds_rad_s[SLICE_COUNT - 1] = line.shaft_max_rad_s
    for index in range(SLICE_COUNT):
        fill_slice(&slices.at[index], slices.speeds_rad_s[index], engine, motor, power_span_w)


cdef void fill_slice(
    Slice* out, double speed_rad_s, const Engine* engine, const Machine* motor, double power_span_w
) noexcept nogil:
    cdef int step
    cdef double share, power_w, torque_nm, rated_nm = machine_limit_nm(motor, speed_rad_s)
    cdef double regen_nm = min(rated_nm, -machine_torque_nm(motor, speed_rad_s, -INFINITY))
    out.rated = ratings(speed_rad_s, full_load_nm(engine, speed_rad_s), rated_nm, regen_nm)
    for step in range(LOAD_STEPS + 1):
        out.fuel_g_s[step] = fuel_g_s(engine, speed_rad_s, out.rated.engine_max_nm * step / LOAD_STEPS)
    for step in range(MOTOR_STEPS + 1):
        share = 2.0 * step / MOTOR_STEPS - 1
        power_w = share * fabs(share) * power_span_w
        torque_nm = machine_torque_nm(motor, speed_rad_s, power_w)
        # A power beyond the motor's reach gets a torque beyond its limits, so that a search sees the miss.
        out.motor_nm[step] = torque_nm + (power_w - electric_power_w(motor, speed_rad_s, torque_nm)) / speed_rad_s
        out.motor_w[step] = electric_power_w(motor, speed_rad_s, share * motor.torque_max_nm)
