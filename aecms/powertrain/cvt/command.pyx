"""From the best shaft speed and battery power to the parallel-CVT car's commands."""

from libc.math cimport fabs

from aecms.model.driveline cimport Driveline, output_speed_rad_s, shaft_demand_nm, wheel_torque_nm
from aecms.model.engine cimport fuel_g_s
from aecms.model.numeric cimport clamp
from aecms.model.variator cimport Variator, ratio_for, variator_in, within_range
from aecms.powertrain.calm cimport calmed
from aecms.powertrain.cvt.own cimport tables_of
from aecms.powertrain.interface cimport TorqueLimits, opposable_nm, within_slew
from aecms.powertrain.shafts cimport Shafts, shafts_at, split_torque

# Light braking does not cut the fuel, so that a demand that hovers at zero cannot make it chatter.
cdef const double FUEL_CUT_NM = -2.0
# Of the pack's rating: how fast it is recharged at rest.
cdef const double RECHARGING_SHARE = 0.05
# Of the motor's rating: the most that it may lose while it only turns.
cdef const double IDLING_SHARE = 0.01
# A measured map has valleys of nearly equal fuel. The ratio leaves one for another to save this share, and no less.
cdef const double VALLEY_SAVING = 0.002
# Of the ratio's hysteresis. At idle speed the best ratio does not wander, and every rpm more costs fuel.
cdef const double AT_IDLE_PLAY = 0.1


cdef void command(
    const Car* car, const Smoothing* smoothing, const Request* request, const Situation* situation,
    OperatingPoint point, Command* out,
) noexcept nogil:
    """Sends the best ratio as a target, and splits the torque at the ratio that the CVT really has."""
    cdef const Driveline* line = &car.driveline
    cdef double output_rad_s = output_speed_rad_s(line, &car.vehicle, request.speed_m_s)
    if not request.ideal:
        point = calmed(car, smoothing, request, situation, point, out)
    cdef double best_ratio = ratio_for(variator_in(&car.parts), output_rad_s, point.setting)
    cdef double ratio = best_ratio if request.ideal else request.measured_setting
    cdef bint slipping = ratio * output_rad_s < line.shaft_min_rad_s * (1 - 1e-12)
    cdef double previous_ratio = out.cvt_ratio
    cdef TorqueLimits limits = request.limits
    # The fuel is cut only where the engine's drag would not brake harder than the driver asks.
    cdef double coasting_nm = 0 if slipping else wheel_torque_nm(line, ratio, -car.engine.drag_nm)

    if request.ideal:
        out.cvt_ratio = best_ratio
        out.engine_fuel_cut = request.demand_nm <= coasting_nm
    else:
        out.cvt_ratio = ratio_target(car, situation.step_s, out.cvt_ratio, best_ratio, point.setting)
        coasting_nm += 0 if out.engine_fuel_cut or slipping else FUEL_CUT_NM * car.size
        out.engine_fuel_cut = request.demand_nm <= coasting_nm
        limits = within_slew(request, smoothing, situation.step_s, out)
    out.engine_run = request.demand_nm > 0 or (request.speed_m_s > 0 and out.engine_run) or (
        situation.keep_engine_running and out.engine_run
    )
    cdef bint recharging = slipping and situation.recharging and limits.regen_nm > 0
    out.engine_run |= situation.heating or (recharging and request.limits.engine_nm > 0)
    if slipping and (situation.keep_engine_running or recharging) and out.engine_run:
        out.engine_fuel_cut = False
    out.engine_speed_rad_s = max(ratio * output_rad_s, line.shaft_min_rad_s)
    cdef double needed_nm = shaft_demand_nm(line, &car.vehicle, request.demand_nm, ratio, slipping)
    if needed_nm <= 0 and (out.engine_fuel_cut or not out.engine_run):
        needed_nm = min(0.0, needed_nm + car.engine.drag_nm)
    # Charging through a slipping clutch would open the throttle wide for a touch of the pedal.
    cdef bint fed = situation.battery.high_w >= car.vehicle.auxiliary_power_w + IDLING_SHARE * car.motor.power_max_w
    cdef double opposing_nm = 0 if slipping and fed and not request.ideal else request.opposing_nm
    if recharging:  # a slipping clutch passes no braking, so no room need be left for its losses
        opposing_nm = request.opposing_nm / line.efficiency
    limits.engine_nm = min(limits.engine_nm, opposable_nm(car, request.demand_nm, opposing_nm, ratio))
    if recharging and needed_nm <= 0 and out.engine_run:
        needed_nm, point.battery_power_w = 1e-9, -RECHARGING_SHARE * car.battery.charge_max_w
    cdef Shafts shafts = shafts_at(car, &limits, out.engine_speed_rad_s, out.engine_speed_rad_s, 1, needed_nm, True)
    # Where the pack may not even feed the auxiliaries, the engine does.
    split_torque(
        car, &shafts, point.battery_power_w, situation.battery, -min(shafts.engine_max_nm, shafts.regen_nm), out
    )

    cdef bint fuelled = out.engine_run and not out.engine_fuel_cut
    cdef double shaft_nm = out.motor_torque_nm + (out.engine_torque_nm if fuelled else -car.engine.drag_nm)
    out.wheel_torque_nm = 0 if slipping and shaft_nm < 0 else wheel_torque_nm(line, ratio, shaft_nm)
    out.fuel_g_s = fuel_g_s(&car.engine, out.engine_speed_rad_s, out.engine_torque_nm) if fuelled else 0
    if not (request.ideal or slipping) and best_ratio < (1 - 2 * tables_of(car).ratio_hysteresis) * previous_ratio:
        if fabs(ratio - previous_ratio) < 1e-3 * ratio and serves_as_well(car, request, point, out):
            out.cvt_ratio = previous_ratio
    if slipping and not out.engine_run:
        out.engine_speed_rad_s = 0
        out.battery_power_w = car.vehicle.auxiliary_power_w


cdef inline bint serves_as_well(
    const Car* car, const Request* request, OperatingPoint best, const Command* present
) noexcept nogil:
    cdef double loss_g_s = present.fuel_g_s - best.fuel_g_s
    loss_g_s += car.fuel_g_per_j * fabs(present.battery_power_w - best.battery_power_w)
    cdef bint too_fast = present.engine_speed_rad_s > 0.9 * car.driveline.shaft_max_rad_s
    return request.demand_nm > 0 and not too_fast and loss_g_s < VALLEY_SAVING * best.fuel_g_s


cdef inline double ratio_target(
    const Car* car, double step_s, double previous, double best, double best_rad_s
) noexcept nogil:
    cdef const Variator* cvt = variator_in(&car.parts)
    cdef double play = best * tables_of(car).ratio_hysteresis if cvt.ratio_min < best < cvt.ratio_max else 0
    play *= AT_IDLE_PLAY if best_rad_s < 1.001 * car.driveline.shaft_min_rad_s else 1
    cdef double reach = cvt.ratio_slew_per_s * step_s
    return within_range(cvt, clamp(clamp(previous, best - play, best + play), previous - reach, previous + reach))
