"""The power-split and the series hybrid: the engine's speed is free, and a generator holds its torque back."""

from libc.math cimport INFINITY

from aecms.model.engine cimport fuel_g_s, full_load_nm
from aecms.model.numeric cimport clamp, lerp
from aecms.model.tables cimport next_point
from aecms.model.transaxle cimport Transaxle, generator_gain, transaxle_in
from aecms.powertrain.frontier cimport extend, least_fuel, new_line, reoptimize
from aecms.powertrain.interface cimport Candidates, Car, Frontier, Line, Request
from aecms.powertrain.transaxle.command cimport command
from aecms.powertrain.transaxle.engine_paths cimport EnginePath, path_for, paths_of
from aecms.powertrain.transaxle.load cimport (
    Load, battery_w, beside_motor_w, holdable_nm, load_of, most_held_nm, motor_w,
)


cdef const double TOP_MARGIN = 0.97


cdef Layout transaxle_layout() noexcept nogil:
    return Layout(b"transaxle", list_candidates, least_fuel, reoptimize, command)


cdef inline (double, double) speed_window(const Car* car, double ring_rad_s, double margin) noexcept nogil:
    """The engine's own range, and that which keeps the generator within its speed."""
    cdef const Transaxle* gears = transaxle_in(&car.parts)
    cdef double at_rest_rad_s = gears.ring_to_sun * ring_rad_s, gain = generator_gain(gears)
    cdef double reach_rad_s = margin * gears.generator_max_rad_s, idle_rad_s = car.driveline.shaft_min_rad_s
    cdef double fastest = min(margin * car.driveline.shaft_max_rad_s, (at_rest_rad_s + reach_rad_s) / gain)
    fastest = max(idle_rad_s, fastest)
    return clamp((at_rest_rad_s - reach_rad_s) / gain, idle_rad_s, fastest), fastest


cdef void list_candidates(const Car* car, const Request* request, Candidates* candidates) noexcept nogil:
    cdef Load load = load_of(car, request, &request.limits)
    candidates.request, candidates.frontier.count = request[0], 0
    cdef Line* line = new_line(&candidates.frontier)
    cdef double margin = 1 if request.ideal else TOP_MARGIN, slowest_rad_s = 0, fastest_rad_s = 0, idle_g_s = 0
    candidates.shortfall_nm = max(0.0, load.needed_nm - load.motor_max_nm) * transaxle_in(&car.parts).motor_ratio
    if not request.engine_off:
        slowest_rad_s, fastest_rad_s = speed_window(car, load.ring_rad_s, margin)
        idle_g_s = fuel_g_s(&car.engine, slowest_rad_s, 0)
    elif transaxle_in(&car.parts).ring_to_sun * load.ring_rad_s > margin * transaxle_in(&car.parts).generator_max_rad_s:
        candidates.shortfall_nm = INFINITY  # a standing engine would overspeed the generator
    if load.needed_nm < 0:
        extend(
            line, beside_motor_w(car, &load, slowest_rad_s, 0) + motor_w(car, &load, 0),
            idle_g_s, slowest_rad_s,
        )
    extend(line, battery_w(car, &load, slowest_rad_s, 0), idle_g_s, slowest_rad_s)
    if not request.engine_off and load.held_max_nm > 0:
        raise_engine_power(car, &load, slowest_rad_s, fastest_rad_s, candidates)
        if load.share > 0 and load.needed_nm > 0 and not request.sequential:
            lay_unaided_line(car, &load, slowest_rad_s, fastest_rad_s, &candidates.frontier)


cdef void raise_engine_power(
    const Car* car, const Load* load, double slowest_rad_s, double fastest_rad_s, Candidates* candidates
) noexcept nogil:
    """Along the tabulated path, with each speed and torque held within the limits of the moment."""
    cdef const EnginePath* path = &paths_of(car).alone if candidates.request.sequential else path_for(car, load)
    cdef Line* line = &candidates.frontier.lines[0]
    cdef double speed_rad_s = 0, held_nm, flow_g_s, power_w, shortfall_nm
    cdef int index
    for index in range(path.count):
        speed_rad_s = clamp(path.speed_rad_s[index], slowest_rad_s, fastest_rad_s)
        held_nm = min(max(path.torque_nm[index], load.held_min_nm), holdable_nm(car, load, speed_rad_s))
        flow_g_s = path.fuel_g_s[index]
        if speed_rad_s != path.speed_rad_s[index] or held_nm != path.torque_nm[index]:
            held_nm = min(held_nm, full_load_nm(&car.engine, speed_rad_s))
            flow_g_s = fuel_g_s(&car.engine, speed_rad_s, held_nm)
        power_w = battery_w(car, load, speed_rad_s, held_nm)
        shortfall_nm = max(0.0, (load.held_min_nm - held_nm) * load.share * transaxle_in(&car.parts).motor_ratio)
        if shortfall_nm > 0 and (candidates.shortfall_nm == 0 or (index and power_w < -car.battery.charge_max_w)):
            continue
        if load.held_min_nm > 0 and shortfall_nm < candidates.shortfall_nm:  # what came before fell shorter
            candidates.shortfall_nm, line.count = shortfall_nm, 0
        extend(line, power_w, flow_g_s, speed_rad_s)
        if power_w < -car.battery.charge_max_w and shortfall_nm == 0:
            break
    if speed_rad_s >= fastest_rad_s and candidates.shortfall_nm == 0 and not candidates.request.sequential:
        lay_fastest_line(car, load, fastest_rad_s, &candidates.frontier)


cdef inline bint add_point(
    const Car* car, const Load* load, double engine_rad_s, double held_nm, Line* line
) noexcept nogil:
    """Whether the pack could take more."""
    cdef double power_w = battery_w(car, load, engine_rad_s, held_nm)
    extend(line, power_w, fuel_g_s(&car.engine, engine_rad_s, held_nm), engine_rad_s)
    return power_w >= -car.battery.charge_max_w


cdef void lay_fastest_line(const Car* car, const Load* load, double speed_rad_s, Frontier* frontier) noexcept nogil:
    """Where the path would go faster still, the engine's load is all that can change."""
    cdef double most_nm = most_held_nm(car, load, speed_rad_s), held_nm = max(load.held_min_nm, 0.75 * most_nm)
    if held_nm > most_nm:
        return
    cdef Line* line = new_line(frontier)
    while add_point(car, load, speed_rad_s, held_nm, line) and held_nm < most_nm:
        held_nm = min(next_point(&car.engine.fuel_map.y, held_nm), most_nm)


cdef void lay_unaided_line(
    const Car* car, const Load* load, double slowest_rad_s, double fastest_rad_s, Frontier* frontier
) noexcept nogil:
    """An idle motor has no losses. So the torque at which the engine needs no help has a line of its own."""
    cdef double held_nm = load.needed_nm / load.share, speed_rad_s = slowest_rad_s, before_rad_s = 0
    cdef double spare_nm, before_nm = 0
    cdef Line* line = new_line(frontier)
    while before_rad_s < fastest_rad_s:
        spare_nm = most_held_nm(car, load, speed_rad_s) - held_nm
        if before_nm < 0 < spare_nm:
            add_point(car, load, lerp(before_rad_s, speed_rad_s, before_nm / (before_nm - spare_nm)), held_nm, line)
        if spare_nm >= 0 and not add_point(car, load, speed_rad_s, held_nm, line):
            break
        before_rad_s, before_nm = speed_rad_s, spare_nm
        speed_rad_s = min(next_point(&car.engine.fuel_map.x, speed_rad_s), fastest_rad_s)
    frontier.count -= line.count == 0
