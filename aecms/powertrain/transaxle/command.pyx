"""From the best engine speed and battery power to the three torques of a power-split or a series hybrid."""

from libc.math cimport fabs

from aecms.model.cell cimport PowerRange
from aecms.model.driveline cimport output_speed_rad_s, wheel_torque_nm
from aecms.model.engine cimport fuel_g_s, full_load_nm
from aecms.model.numeric cimport clamp, lerp
from aecms.model.transaxle cimport Transaxle, generator_gain, generator_speed_rad_s, transaxle_in
from aecms.powertrain.calm cimport CALM_RAD_S, calmed
from aecms.powertrain.frontier cimport useful_torque_nm
from aecms.powertrain.interface cimport TorqueLimits, battery_beside_starter, within_slew
from aecms.powertrain.transaxle.load cimport (
    Load, battery_w, beside_motor_w, load_of, most_held_nm, motor_nm_at, motor_w,
)


cdef enum:
    SECANTS = 12

# Speeds are foreseen this far ahead, and the fuel is cut at this share of their limits.
cdef const double FORESIGHT_S = 0.12, CUT_MARGIN = 0.995
# Of the pack's limit: what is planned on during a cut. The rest is for the engine's slowing before the machines let go.
cdef const double CUT_POWER_SHARE = 0.25
# Two ticks' worth of a usual engine's lag.
cdef const double UNSEEN_PER_S = 10
# The battery power may be missed by this much, for the motor to idle.
cdef const double IDLING_W = 25


cdef void command(
    const Car* car, const Smoothing* smoothing, const Request* request, const Situation* situation,
    OperatingPoint point, Command* out,
) noexcept nogil:
    """The generator holds back what the engine really gives, less what brings it to the best speed.

    The motor makes up the demand, so that neither the engine's lag nor its inertia reaches the wheels.
    """
    cdef const Transaxle* gears = transaxle_in(&car.parts)
    cdef bint firing = not request.engine_off and (request.ideal or situation.engine_ready)
    cdef TorqueLimits limits = request.limits
    if not request.ideal:
        limits = within_slew(request, smoothing, situation.step_s, out)
    cdef double rising_nm = limits.engine_nm, held_nm = 0, spin_nm = 0, most_nm
    limits.engine_nm = request.limits.engine_nm
    cdef Load load = load_of(car, request, &limits)
    cdef Load coasting = load  # slowing the engine comes before recovering the braking
    coasting.needed_nm = max(load.needed_nm, 0.0)
    cdef PowerRange battery = battery_beside_starter(car, request, situation)
    if not request.ideal and request.demand_nm > 0:
        battery.low_w = min(battery.low_w + passing_loss_w(car, &load), max(battery.low_w, 0.0))
    if not request.ideal:
        out.memory[CALM_RAD_S] = min(out.memory[CALM_RAD_S], calm_ceiling_rad_s(gears, &load)) * firing
        point = calmed(car, smoothing, request, situation, point, out)
    cdef double wanted_w = clamp(point.battery_power_w, battery.low_w, battery.high_w)
    cdef double speed_rad_s = point.setting if request.ideal else request.measured_setting
    out.engine_torque_nm = 0
    if firing:
        most_nm = most_held_nm(car, &load, speed_rad_s)
        held_nm = wanted_held_nm(car, &load, speed_rad_s, PowerRange(wanted_w, battery.high_w), most_nm)
        out.engine_torque_nm = held_nm = within_charge(car, &load, speed_rad_s, battery.low_w, held_nm)
        if not request.ideal:
            spin_nm = gears.speed_loop_share * full_load_nm(&car.engine, speed_rad_s)
            spin_nm = clamp(
                gears.engine_inertia_kg_m2 * (point.setting - speed_rad_s) / gears.speed_loop_s, -spin_nm, spin_nm
            )
            out.engine_torque_nm = clamp(held_nm + spin_nm, 0, min(rising_nm, full_load_nm(&car.engine, speed_rad_s)))
            held_nm = clamp(situation.measured_engine_nm - spin_nm, 0, most_nm)
            held_nm = within_charge(car, &load if spin_nm >= 0 else &coasting, speed_rad_s, battery.low_w, held_nm)
    settle_machines(car, &load, speed_rad_s, held_nm, PowerRange(wanted_w, battery.high_w), out)
    cdef bint was_stopped = not out.engine_run
    out.engine_run, out.engine_fuel_cut = not request.engine_off, False
    if not request.ideal:
        # What the engine is about to add, the generator will hold only once it has been measured.
        most_nm = UNSEEN_PER_S * situation.step_s * max(0.0, out.engine_torque_nm - situation.measured_engine_nm)
        keep_within_speeds(car, &load, request, situation.measured_engine_nm + most_nm - held_nm, was_stopped, out)
        if out.engine_fuel_cut:  # the machines let go with the engine, or it would slow and feed the motor less
            held_nm = clamp(-spin_nm, 0, held_nm)
            battery.high_w *= CUT_POWER_SHARE
            settle_machines(
                car, &load, speed_rad_s, held_nm, PowerRange(min(wanted_w, battery.high_w), battery.high_w), out
            )
    out.engine_speed_rad_s = speed_rad_s
    out.fuel_g_s = fuel_g_s(&car.engine, speed_rad_s, out.engine_torque_nm) if firing else 0


cdef inline double passing_loss_w(const Car* car, const Load* load) noexcept nogil:
    """What the motor stops losing as its torque passes through zero at a tip-in. The pack must have room for that."""
    cdef double small_nm = 0.02 * car.motor.torque_max_nm
    return max(0.0, motor_w(car, load, small_nm) - small_nm * load.motor_rad_s - motor_w(car, load, 0))


cdef inline double calm_ceiling_rad_s(const Transaxle* gears, const Load* load) noexcept nogil:
    """A calm engine never stays so fast that a slowing car would race the generator."""
    return (0.8 * gears.generator_max_rad_s + gears.ring_to_sun * load.ring_rad_s) / generator_gain(gears)


cdef inline void keep_within_speeds(
    const Car* car, const Load* load, const Request* request, double surplus_nm, bint was_stopped, Command* out
) noexcept nogil:
    """Torque that the generator cannot hold races the engine, so the fuel is cut. Braking races the generator even
    then, and an engine that the pack has no room to slow is stopped.
    """
    cdef const Transaxle* gears = transaxle_in(&car.parts)
    cdef double slowing_m_s2 = max(-request.demand_nm, 0.0) / (car.vehicle.wheel_radius_m * car.vehicle.mass_kg)
    cdef double slowing_rad_s2 = output_speed_rad_s(&car.driveline, &car.vehicle, slowing_m_s2)
    cdef double ring_rad_s = max(0.0, load.ring_rad_s - slowing_rad_s2 * FORESIGHT_S)
    cdef double speed_rad_s = request.measured_setting
    cdef double coming_rad_s = speed_rad_s + max(surplus_nm, 0.0) / gears.engine_inertia_kg_m2 * FORESIGHT_S
    cdef double top_rad_s = CUT_MARGIN * gears.generator_max_rad_s
    if (
        coming_rad_s > CUT_MARGIN * car.driveline.shaft_max_rad_s
        or generator_speed_rad_s(gears, coming_rad_s, ring_rad_s) > top_rad_s
    ):
        out.engine_torque_nm, out.engine_fuel_cut = 0, True
    if generator_speed_rad_s(gears, speed_rad_s, ring_rad_s) > gears.generator_max_rad_s * (0.9 if was_stopped else 1):
        out.engine_run = False


cdef void settle_machines(
    const Car* car, const Load* load, double engine_rad_s, double held_nm, PowerRange battery, Command* out
) noexcept nogil:
    """Regeneration gives way below `battery.low_w`, and the demand above `battery.high_w`."""
    cdef double motor_nm = motor_nm_at(load, held_nm), others_w = beside_motor_w(car, load, engine_rad_s, held_nm)
    cdef double power_w = others_w + motor_w(car, load, motor_nm)
    if power_w < battery.low_w - 1e-3 and load.needed_nm < 0:
        motor_nm = clamp(
            useful_torque_nm(&car.motor, load.motor_rad_s, battery.low_w - others_w), motor_nm, -load.share * held_nm
        )
    elif power_w > battery.high_w:
        if others_w > max(battery.high_w, car.vehicle.auxiliary_power_w) and motor_nm >= 0:
            # The generator would be motoring. The engine loses what it can no longer hold back.
            out.engine_torque_nm = max(0.0, out.engine_torque_nm - held_nm)
            held_nm, others_w = 0, beside_motor_w(car, load, engine_rad_s, 0)
        motor_nm = clamp(
            useful_torque_nm(&car.motor, load.motor_rad_s, battery.high_w - others_w), min(motor_nm, 0.0), motor_nm
        )
    out.motor_torque_nm, out.motor_speed_rad_s = motor_nm, load.motor_rad_s
    out.generator_torque_nm = 0 - held_nm / generator_gain(transaxle_in(&car.parts))
    out.generator_speed_rad_s = generator_speed_rad_s(transaxle_in(&car.parts), engine_rad_s, load.ring_rad_s)
    out.battery_power_w = others_w + motor_w(car, load, motor_nm)
    out.wheel_torque_nm = wheel_torque_nm(
        &car.driveline, transaxle_in(&car.parts).motor_ratio, motor_nm + load.share * held_nm
    )


cdef inline double wanted_held_nm(
    const Car* car, const Load* load, double engine_rad_s, PowerRange battery, double most_nm
) noexcept nogil:
    """For `battery.low_w`. Beside an idle motor the losses rise so steeply that several torques can give that power."""
    cdef double unaided_nm = load.needed_nm / load.share if load.share > 0 else -1, power_w
    if 0 < unaided_nm <= most_nm:
        power_w = battery_w(car, load, engine_rad_s, unaided_nm)
        if fabs(power_w - battery.low_w) < IDLING_W * car.size and power_w <= battery.high_w:
            return unaided_nm
        most_nm = unaided_nm if power_w < battery.low_w else most_nm
    return max(held_for(car, load, engine_rad_s, battery.low_w, most_nm), min(load.held_min_nm, most_nm))


cdef inline double within_charge(
    const Car* car, const Load* load, double engine_rad_s, double low_w, double held_nm
) noexcept nogil:
    if held_nm > 0 and battery_w(car, load, engine_rad_s, held_nm) < low_w - 1e-3:
        return held_for(car, load, engine_rad_s, low_w, held_nm)
    return held_nm


cdef double held_for(
    const Car* car, const Load* load, double engine_rad_s, double power_w, double most_nm
) noexcept nogil:
    """The engine torque, up to `most_nm`, that leaves the pack `power_w`: false position, on a nearly straight line."""
    cdef double low_nm = 0, low_w = battery_w(car, load, engine_rad_s, 0) - power_w, held_nm = 0, miss_w
    if low_w <= 1e-4:
        return 0
    cdef double high_nm = most_nm, high_w = battery_w(car, load, engine_rad_s, most_nm) - power_w
    cdef int _secant
    if high_w >= 0:
        return most_nm
    for _secant in range(SECANTS):
        held_nm = lerp(low_nm, high_nm, low_w / (low_w - high_w))
        miss_w = battery_w(car, load, engine_rad_s, held_nm) - power_w
        if fabs(miss_w) < 1e-4:
            break
        if miss_w > 0:
            high_w *= 1 - miss_w / low_w if miss_w < low_w else 0.5  # Anderson and Björck's step
            low_nm, low_w = held_nm, miss_w
        else:
            low_w *= 1 - miss_w / high_w if miss_w > high_w else 0.5
            high_nm, high_w = held_nm, miss_w
    return held_nm
