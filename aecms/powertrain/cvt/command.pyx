"""From the best shaft speed and battery power to the parallel-CVT car's commands."""

from aecms.model.driveline cimport Driveline, output_speed_rad_s, ratio_for, shaft_demand_nm, wheel_torque_nm
from aecms.model.engine cimport fuel_g_s, full_load_nm
from aecms.model.machine cimport electric_power_w, machine_limit_nm, machine_torque_nm
from aecms.model.numeric cimport clamp
from aecms.powertrain.interface cimport TorqueLimits, within_slew


# Light braking does not cut the fuel, so that a demand that hovers at zero cannot make it chatter.
cdef double FUEL_CUT_NM = -5.0


cdef void command(
    const Car* car, const Smoothing* smoothing, const Request* request, const Moment* moment, OperatingPoint point,
    Command* out,
) noexcept nogil:
    """Sends the best ratio as a target, and splits the torque at the ratio that the CVT really has."""
    cdef const Driveline* line = &car.driveline
    cdef double output_rad_s = output_speed_rad_s(line, &car.vehicle, request.speed_m_s)
    cdef double best_ratio = ratio_for(line, output_rad_s, point.setting)
    cdef double ratio = best_ratio if request.ideal else request.measured_setting
    cdef bint slipping = ratio * output_rad_s < line.shaft_min_rad_s * (1 - 1e-12)
    cdef TorqueLimits limits = request.limits
    # The fuel is cut only where the engine's drag would not brake harder than the driver asks.
    cdef double coasting_nm = 0 if slipping else wheel_torque_nm(line, ratio, -car.engine.drag_nm)

    if request.ideal:
        out.cvt_ratio = best_ratio
        out.engine_fuel_cut = request.demand_nm <= coasting_nm
    else:
        out.cvt_ratio = ratio_target(line, smoothing, moment.step_s, out.cvt_ratio, best_ratio)
        out.engine_fuel_cut = request.demand_nm <= coasting_nm + (0 if out.engine_fuel_cut or slipping else FUEL_CUT_NM)
        limits = within_slew(request, smoothing, moment.step_s, out)
    out.engine_run = request.demand_nm > 0 or (request.speed_m_s > 0 and out.engine_run) or (
        moment.keep_engine_running and out.engine_run
    )
    if slipping and moment.keep_engine_running and out.engine_run:
        out.engine_fuel_cut = False
    out.engine_speed_rad_s = max(ratio * output_rad_s, line.shaft_min_rad_s)
    cdef double needed_nm = shaft_demand_nm(line, &car.vehicle, request.demand_nm, ratio, slipping)
    split(car, &limits, moment, needed_nm, point.battery_power_w, out)

    cdef bint fuelled = out.engine_run and not out.engine_fuel_cut
    cdef double shaft_nm = out.motor_torque_nm + (out.engine_torque_nm if fuelled else -car.engine.drag_nm)
    out.wheel_torque_nm = 0 if slipping and shaft_nm < 0 else wheel_torque_nm(line, ratio, shaft_nm)
    out.fuel_g_s = fuel_g_s(&car.engine, out.engine_speed_rad_s, out.engine_torque_nm) if fuelled else 0
    if slipping and not out.engine_run:
        out.engine_speed_rad_s = 0
        out.battery_power_w = car.vehicle.auxiliary_power_w


cdef inline double ratio_target(
    const Driveline* line, const Smoothing* smoothing, double step_s, double previous, double best
) noexcept nogil:
    cdef double play = best * smoothing.ratio_hysteresis if line.ratio_min < best < line.ratio_max else 0
    cdef double reach = smoothing.ratio_slew_per_s * step_s
    cdef double target = clamp(clamp(previous, best - play, best + play), previous - reach, previous + reach)
    return clamp(target, line.ratio_min, line.ratio_max)


cdef void split(
    const Car* car, const TorqueLimits* limits, const Moment* moment, double shaft_nm, double power_w, Command* out
) noexcept nogil:
    """The battery power gives way to the demand, and the demand to the limits."""
    cdef double speed_rad_s = out.engine_speed_rad_s, auxiliary_w = car.vehicle.auxiliary_power_w
    cdef double engine_max_nm = min(full_load_nm(&car.engine, speed_rad_s), limits.engine_nm) if shaft_nm > 0 else 0
    cdef double motor_max_nm = machine_limit_nm(&car.motor, speed_rad_s)
    cdef double regen_max_nm = min(motor_max_nm, limits.regen_nm)
    if shaft_nm <= 0 and (out.engine_fuel_cut or not out.engine_run):
        shaft_nm = min(0.0, shaft_nm + car.engine.drag_nm)
    cdef double motor_nm = machine_torque_nm(&car.motor, speed_rad_s, power_w - auxiliary_w)
    motor_nm = clamp(motor_nm, shaft_nm - engine_max_nm, max(shaft_nm, 0.0))
    motor_nm = clamp(motor_nm, -regen_max_nm, min(motor_max_nm, limits.motor_nm))
    power_w = auxiliary_w + electric_power_w(&car.motor, speed_rad_s, motor_nm)
    cdef double allowed_w = clamp(power_w, moment.battery.low_w, moment.battery.high_w)
    if allowed_w != power_w:
        # Where the pack may not even feed the auxiliaries, the engine does.
        motor_nm = clamp(
            machine_torque_nm(&car.motor, speed_rad_s, allowed_w - auxiliary_w),
            min(motor_nm, -min(engine_max_nm, regen_max_nm)),
            max(motor_nm, 0.0),
        )
        power_w = auxiliary_w + electric_power_w(&car.motor, speed_rad_s, motor_nm)
    out.motor_torque_nm = motor_nm
    out.engine_torque_nm = clamp(shaft_nm - motor_nm, 0, engine_max_nm)
    out.battery_power_w = power_w
