"""The parallel hybrid with a stepped gearbox. Its clutch opens while the engine stands, and slips below idle speed."""

from libc.math cimport INFINITY

from aecms.model.cell cimport PowerRange
from aecms.model.driveline cimport output_speed_rad_s, shaft_demand_nm, wheel_torque_nm
from aecms.model.engine cimport fuel_g_s
from aecms.model.gearbox cimport Gearbox, drivers_gear, gearbox_in, lowest_gear, motor_ratio_in
from aecms.model.numeric cimport clamp
from aecms.powertrain.frontier cimport along, extend, last_point, least_fuel, reoptimize, useful_torque_nm
from aecms.powertrain.interface cimport (
    Candidates, Car, Command, Frontier, Line, OperatingPoint, Request, Situation, Smoothing, TorqueLimits,
    battery_beside_starter, opposable_nm, within_slew,
)
from aecms.powertrain.shafts cimport Shafts, battery_w, engine_nm_at, lay_shared_line, shafts_at, split_torque


cdef const double TOP_MARGIN = 0.95
# Torque that the driver goes without counts as so many times its fuel.
cdef const double UNMET_WEIGHT = 5
# Of a shift's cost, for an upshift under power: it will mostly be due soon anyway, so waiting spares no shift.
cdef const double UPSHIFT_SHARE = 0.3
# Braking begins at this, and is then given a gear in which the motor turns at up to so many times its base speed.
cdef const double BRAKING_M_S2 = 0.1, RECOVERING_SPEED = 1.8

# In a command's memory: for how long the gear has been held, and what keeping it has cost.
cdef enum:
    HELD_S, REGRET_G

# What the wheels ask in one gear.
cdef struct GearLoad:
    Shafts shafts
    double motor_ratio
    double drag_nm           # at the motor's shaft; engine and motor make up for it
    bint fuelled


cdef Layout geared_layout() noexcept nogil:
    return Layout(b"geared", list_candidates, least_fuel, reoptimize, command)


cdef GearLoad load_in(
    const Car* car, const Request* request, const TorqueLimits* limits, int gear, bint firing
) noexcept nogil:
    cdef GearLoad load
    cdef double output_rad_s = output_speed_rad_s(&car.driveline, &car.vehicle, request.speed_m_s)
    cdef double input_rad_s = gearbox_in(&car.parts).ratios[gear] * output_rad_s
    cdef double idle_rad_s = car.driveline.shaft_min_rad_s
    load.motor_ratio = motor_ratio_in(gearbox_in(&car.parts), gear)
    cdef double share = gearbox_in(&car.parts).ratios[gear] / load.motor_ratio
    cdef double needed_nm = shaft_demand_nm(&car.driveline, &car.vehicle, request.demand_nm, load.motor_ratio, False)
    # The fuel is cut only where the engine's drag would not brake harder than the driver asks.
    cdef bint cut = firing and input_rad_s >= idle_rad_s and needed_nm < -share * car.engine.drag_nm
    load.fuelled = firing and not cut
    load.drag_nm = share * car.engine.drag_nm if cut else 0
    cdef TorqueLimits held = limits[0]
    # Charging through a slipping clutch would open the throttle wide for a touch of the pedal.
    cdef double opposing_nm = 0 if input_rad_s < idle_rad_s else request.opposing_nm
    if not request.ideal:  # the hair more keeps rounding from counting as a shortfall
        opposing_nm = opposable_nm(car, request.demand_nm, opposing_nm + 1e-6, gearbox_in(&car.parts).ratios[gear])
        held.engine_nm = min(held.engine_nm, opposing_nm)
    load.shafts = shafts_at(
        car, &held, max(input_rad_s, idle_rad_s), load.motor_ratio * output_rad_s, share, needed_nm + load.drag_nm,
        load.fuelled,
    )
    return load


cdef inline double fuel_at(const Car* car, const GearLoad* load, double motor_nm) noexcept nogil:
    return fuel_g_s(&car.engine, load.shafts.engine_rad_s, engine_nm_at(&load.shafts, motor_nm)) if load.fuelled else 0


cdef inline void lay_line(const Car* car, const GearLoad* load, int gear, Line* line) noexcept nogil:
    cdef const Shafts* shafts = &load.shafts
    cdef double motor_nm
    line.count = 0
    if shafts.engine_max_nm > 0:
        lay_shared_line(car, shafts, gear, line)
        return
    extend(line, battery_w(car, shafts, shafts.motor_high_nm), fuel_at(car, load, shafts.motor_high_nm), gear)
    if shafts.motor_low_nm < 0:
        motor_nm = max(shafts.motor_low_nm, useful_torque_nm(&car.motor, shafts.motor_rad_s, -INFINITY))
        extend(line, battery_w(car, shafts, motor_nm), line.fuel_g_s[0], gear)


cdef inline int nearest_gear(const Gearbox* box, double setting) noexcept nogil:
    return <int>clamp(setting + 0.5, 1, box.count)


cdef inline int first_gear(const Car* car, const Request* request, double output_rad_s) noexcept nogil:
    return lowest_gear(
        gearbox_in(&car.parts), output_rad_s, car.driveline.shaft_max_rad_s * (1 if request.ideal else TOP_MARGIN)
    )


cdef (int, int) open_gears(const Car* car, const Request* request, double output_rad_s) noexcept nogil:
    """The first and the last to choose from. Only the first may slip the clutch, or be taken at walking pace."""
    cdef const Gearbox* box = gearbox_in(&car.parts)
    cdef int first = first_gear(car, request, output_rad_s), last = first
    if box.followed:
        first = nearest_gear(box, request.measured_setting)
        if request.ideal:
            first = drivers_gear(
                box, &car.driveline, &car.engine, output_rad_s,
                shaft_demand_nm(&car.driveline, &car.vehicle, request.demand_nm, 1, False),
            )
        return first, first
    while last < box.count and box.ratios[last + 1] * output_rad_s >= car.driveline.shaft_min_rad_s:
        last += 1
    if request.ideal and first <= request.measured_setting <= last:
        first = last = <int>request.measured_setting
    return first, last


cdef void list_candidates(const Car* car, const Request* request, Candidates* candidates) noexcept nogil:
    """A line for each gear that meets the demand, or else for the one that comes nearest.

    With the engine standing or braking, and with `sequential`, one gear serves every battery power.
    """
    cdef double output_rad_s = output_speed_rad_s(&car.driveline, &car.vehicle, request.speed_m_s)
    cdef bint one_gear = request.engine_off or request.demand_nm <= 0 or request.sequential, short, pulls
    cdef double least = INFINITY, rank, shortfall_nm
    cdef int first, last, gear
    cdef Frontier* frontier = &candidates.frontier
    cdef Line* line
    cdef GearLoad load
    cdef OperatingPoint point
    candidates.request, frontier.count, candidates.shortfall_nm = request[0], 0, INFINITY
    first, last = open_gears(car, request, output_rad_s)
    for gear in range(last, first - 1, -1):
        load = load_in(car, request, &request.limits, gear, not request.engine_off)
        shortfall_nm = load.shafts.lacking_nm * load.motor_ratio
        short, pulls = shortfall_nm > 0, load.shafts.engine_max_nm > 0
        if short and candidates.shortfall_nm == 0:
            continue
        if not short and candidates.shortfall_nm > 0:
            frontier.count, least = 0, INFINITY
        line = &frontier.lines[frontier.count]
        lay_line(car, &load, gear, line)
        if not (short or one_gear):
            frontier.count, candidates.shortfall_nm = frontier.count + 1, 0
            continue
        point = along(line, car.vehicle.auxiliary_power_w) if pulls else last_point(line)
        rank = point.battery_power_w + shortfall_nm * max(output_rad_s, 10.0)
        if not short:  # an engine that can pull must do so alone, so there a watt outweighs any fuel
            rank = point.fuel_g_s + point.battery_power_w * (1 if pulls else car.fuel_g_per_j)
        if rank < least or frontier.count == 0:
            if frontier.count:
                frontier.lines[0] = line[0]
            frontier.count, candidates.shortfall_nm, least = 1, shortfall_nm, rank


cdef void command(
    const Car* car, const Smoothing* smoothing, const Request* request, const Situation* situation,
    OperatingPoint point, Command* out,
) noexcept nogil:
    """Splits the torque in the gear that is engaged. The battery power gives way to the demand, and that to limits."""
    cdef bint firing = not request.engine_off and (request.ideal or situation.engine_ready)
    cdef int gear = nearest_gear(gearbox_in(&car.parts), point.setting if request.ideal else request.measured_setting)
    cdef TorqueLimits limits = request.limits
    if not request.ideal:
        limits = within_slew(request, smoothing, situation.step_s, out)
    cdef GearLoad load = load_in(car, request, &limits, gear, firing)
    cdef const Shafts* shafts = &load.shafts
    cdef PowerRange battery = battery_beside_starter(car, request, situation)
    split_torque(car, shafts, point.battery_power_w, battery, min(shafts.motor_low_nm, 0.0), out)
    out.engine_run, out.engine_fuel_cut = not request.engine_off, firing and not load.fuelled
    out.engine_speed_rad_s = 0 if request.engine_off else shafts.engine_rad_s
    out.motor_speed_rad_s = shafts.motor_rad_s
    out.fuel_g_s = fuel_at(car, &load, out.motor_torque_nm)
    out.wheel_torque_nm = wheel_torque_nm(
        &car.driveline, load.motor_ratio, out.motor_torque_nm + shafts.share * out.engine_torque_nm - load.drag_nm
    )
    if request.ideal or gearbox_in(&car.parts).followed:
        out.gear = gear
    else:
        request_gear(car, request, situation, point, gear, out)


cdef void request_gear(
    const Car* car, const Request* request, const Situation* situation, OperatingPoint best, int engaged, Command* out
) noexcept nogil:
    """Shifts once staying has cost as much as a shift is worth, or would within the shortest stay; or when the engaged
    gear will not do. An engine that is being started gets its gear at once.
    """
    cdef double step_s = situation.step_s
    cdef double output_rad_s = output_speed_rad_s(&car.driveline, &car.vehicle, request.speed_m_s)
    cdef double unmet_nm = max(0.0, request.demand_nm - out.wheel_torque_nm) if request.demand_nm > 0 else 0
    cdef double loss_g_s = out.fuel_g_s - best.fuel_g_s + car.fuel_g_per_j * (
        out.battery_power_w - best.battery_power_w
        + UNMET_WEIGHT * unmet_nm * max(request.speed_m_s, 2.0) / car.vehicle.wheel_radius_m
    )
    cdef const Shifting* shifting = <const Shifting*>&car.tables
    cdef int first, last, wanted = nearest_gear(gearbox_in(&car.parts), best.setting)
    first, last = open_gears(car, request, output_rad_s)
    out.memory[HELD_S] += step_s
    out.memory[REGRET_G] = max(0.0, out.memory[REGRET_G] + loss_g_s * step_s) if wanted != engaged else 0
    if out.memory[HELD_S] >= shifting.shift_dwell_s:
        out.gear = engaged
    cdef bint starting = not (request.engine_off or situation.engine_ready)
    cdef double cost_g = shifting.shift_cost_g * (UPSHIFT_SHARE if wanted > engaged and not request.engine_off else 1)
    cdef bint worth_it = wanted != engaged and out.memory[HELD_S] >= shifting.shift_dwell_s and (
        starting or out.memory[REGRET_G] + loss_g_s * shifting.shift_dwell_s > cost_g
    )
    # Not into a gear that a slight change of speed would close again.
    worth_it &= open_gears(car, request, 1.03 * output_rad_s)[0] <= wanted
    worth_it &= wanted <= open_gears(car, request, 0.93 * output_rad_s)[1]
    cdef int recovering = max(first, gear_for_braking(car, request, output_rad_s))
    if recovering < engaged and out.memory[HELD_S] >= shifting.shift_dwell_s:
        wanted, worth_it = recovering, True
    if worth_it or not first <= out.gear <= last:
        out.gear, out.memory[HELD_S], out.memory[REGRET_G] = wanted, 0, 0


cdef inline int gear_for_braking(const Car* car, const Request* request, double output_rad_s) noexcept nogil:
    """A shift in hard braking gives its power to the brakes, so it is made as braking begins. Else the last gear."""
    cdef const Gearbox* box = gearbox_in(&car.parts)
    cdef const Shifting* shifting = <const Shifting*>&car.tables
    cdef double braking_n = -request.demand_nm / car.vehicle.wheel_radius_m
    cdef double lost_g = car.fuel_g_per_j * braking_n * request.speed_m_s * shifting.shift_time_s
    cdef bint begins = braking_n > BRAKING_M_S2 * car.vehicle.mass_kg and lost_g < shifting.shift_cost_g / 4
    if box.motor_after or not (begins and request.engine_off and request.limits.regen_nm > 0):
        return box.count
    return lowest_gear(box, output_rad_s, RECOVERING_SPEED * car.motor.power_max_w / car.motor.torque_max_nm)
