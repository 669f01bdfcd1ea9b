"""The shaft speed of least fuel on the maps, for one shaft power and one battery power.

The best speed of all is tabulated at boot. A search starts there, and walks downhill within the speeds and the limits
of the moment.
"""

from libc.math cimport INFINITY, copysign, fabs, sqrt

from aecms.model.machine cimport electric_power_w
from aecms.model.numeric cimport clamp, lerp
from aecms.model.tables cimport Place
from aecms.powertrain.cvt.own cimport ShaftTask, tables_of, task_of
from aecms.powertrain.cvt.slices cimport (
    HINT_LOADS, HINT_POWERS, HINT_STRIDE, LOAD_STEPS, MOTOR_STEPS, SLICE_COUNT, Ratings, Slice, Slices, place_at,
    ratings_at, sampled, score,
)
from aecms.powertrain.cvt.stride cimport Stride, after_gain, after_miss
from aecms.powertrain.frontier cimport on_frontier
from aecms.powertrain.interface cimport TorqueLimits


# A demand that even the motor's help cannot meet counts as this much battery power for each watt that is missing.
cdef const double SHORTFALL_WEIGHT = 10
cdef const double NEGLIGIBLE_G_S = 3e-5

cdef struct Trial:
    double fuel_g_s
    double engine_spare_w    # negative beyond the limit
    double regen_spare_w
    double score

# A slice, or a speed between it and the next.
cdef struct Speed:
    const Slice* slice
    double weight
    Ratings rated

# The speeds to choose from: `slowest`, the slices after `first`, and `fastest`.
cdef struct Window:
    double shaft_power_w
    TorqueLimits limits
    int first
    int speed_count
    Speed slowest
    Speed fastest

cdef struct Walk:
    Place power              # the motor's, in a slice
    int index                # among the window's speeds
    Trial here, slower, faster


cdef void least_fuel(
    const Car* car, const Candidates* candidates, int count, const double* powers_w, OperatingPoint* points
) noexcept nogil:
    cdef Window window
    cdef Walk walk
    cdef double motor_w
    cdef int row, start
    if candidates.request.demand_nm <= 0:
        for row in range(count):
            points[row] = on_frontier(&candidates.frontier, powers_w[row])
        return
    open_window(&window, &tables_of(car).slices, candidates)
    for row in range(count):
        motor_w = powers_w[row] - car.vehicle.auxiliary_power_w
        walk.power = power_place(&tables_of(car).slices, motor_w)
        start = hint(&tables_of(car).slices, window.shaft_power_w - motor_w, walk.power)
        walk.index = min(max(start - window.first, 0), window.speed_count - 1)
        descend(car, &window, &walk)
        points[row] = point_at(car, &window, &walk, powers_w[row])


cdef void open_window(Window* window, const Slices* slices, const Candidates* candidates) noexcept nogil:
    cdef const ShaftTask* task = task_of(candidates)
    cdef Place slowest = task.slowest_place, fastest = task.fastest_place
    window.shaft_power_w, window.limits = task.shaft_power_w, candidates.request.limits
    window.first = slowest.index
    window.speed_count = fastest.index - slowest.index + 2 if task.fastest_rad_s > task.slowest_rad_s else 1
    window.slowest = Speed(&slices.at[slowest.index], slowest.weight, ratings_at(slices, slowest))
    window.fastest = Speed(&slices.at[fastest.index], fastest.weight, ratings_at(slices, fastest))


cdef inline void look_around(const Car* car, const Window* window, Walk* walk, int stride) noexcept nogil:
    cdef int last = window.speed_count - 1
    walk.slower = trial(window, speed_at(car, window, max(walk.index - stride, 0)), walk.power)
    walk.faster = trial(window, speed_at(car, window, min(walk.index + stride, last)), walk.power)


cdef inline void descend(const Car* car, const Window* window, Walk* walk) noexcept nogil:
    """It ends with the trials at the next speed to either side."""
    cdef Stride stride = Stride(1, 0)
    cdef int length
    walk.here = trial(window, speed_at(car, window, walk.index), walk.power)
    while stride.length >= 1:
        length = <int>stride.length
        look_around(car, window, walk, length)
        if walk.slower.score < walk.here.score - NEGLIGIBLE_G_S * car.size:
            walk.here, walk.index = walk.slower, max(walk.index - length, 0)
            after_gain(&stride)
        elif walk.faster.score < walk.here.score - NEGLIGIBLE_G_S * car.size:
            walk.here, walk.index = walk.faster, min(walk.index + length, window.speed_count - 1)
            after_gain(&stride)
        else:
            after_miss(&stride)


cdef inline OperatingPoint point_at(
    const Car* car, const Window* window, const Walk* walk, double power_w
) noexcept nogil:
    cdef Trial here = walk.here, slower = walk.slower
    cdef Speed at = speed_at(car, window, walk.index)
    cdef double highest_nm = highest_motor_nm(window, at), weight
    if min(here.engine_spare_w, here.regen_spare_w) < 0:
        return at_full_load(car, window, at)
    if motor_nm_at(at, walk.power) > highest_nm:
        power_w = min(power_w, battery_power_w(car, at, highest_nm))
    if min(slower.engine_spare_w, slower.regen_spare_w) < 0 and slower.fuel_g_s < here.fuel_g_s:
        # The limit lies between two slices, and the best speed on it.
        weight = min(
            crossing(here.engine_spare_w, slower.engine_spare_w), crossing(here.regen_spare_w, slower.regen_spare_w)
        )
        return OperatingPoint(
            power_w,
            lerp(here.fuel_g_s, slower.fuel_g_s, weight),
            lerp(at.rated.speed_rad_s, speed_at(car, window, walk.index - 1).rated.speed_rad_s, weight),
        )
    return OperatingPoint(power_w, here.fuel_g_s, at.rated.speed_rad_s)


cdef inline double crossing(double within_w, double beyond_w) noexcept nogil:
    return within_w / (within_w - beyond_w) if beyond_w < 0 else 1


cdef inline Speed speed_at(const Car* car, const Window* window, int index) noexcept nogil:
    if index == 0:
        return window.slowest
    if index == window.speed_count - 1:
        return window.fastest
    return tabulated(&tables_of(car).slices, window.first + index)


cdef inline Speed tabulated(const Slices* slices, int index) noexcept nogil:
    return Speed(&slices.at[index], 0, slices.at[index].rated)


cdef inline double blended(const float* low, const float* high, double weight, Place place) noexcept nogil:
    return lerp(sampled(low, place), sampled(high, place), weight) if weight else sampled(low, place)


cdef inline double motor_nm_at(Speed at, Place power) noexcept nogil:
    return blended(at.slice[0].motor_nm, at.slice[1].motor_nm, at.weight, power)


cdef inline Trial trial(const Window* window, Speed at, Place power) noexcept nogil:
    cdef double motor_nm = min(motor_nm_at(at, power), highest_motor_nm(window, at))
    cdef double fuel_g_s = engine_fuel_g_s(window, at, motor_nm)
    cdef double engine_spare_w = (motor_nm - motor_nm_at_full_load(window, at)) * at.rated.speed_rad_s
    cdef double regen_spare_w = (motor_nm + regen_limit_nm(window, at)) * at.rated.speed_rad_s
    return Trial(fuel_g_s, engine_spare_w, regen_spare_w, score(fuel_g_s, min(engine_spare_w, regen_spare_w)))


cdef OperatingPoint at_full_load(const Car* car, const Window* window, Speed at) noexcept nogil:
    """With the lowest battery power that this speed allows."""
    cdef double needed_nm = max(motor_nm_at_full_load(window, at), -regen_limit_nm(window, at))
    cdef double motor_nm = min(needed_nm, highest_motor_nm(window, at))
    return OperatingPoint(
        battery_power_w(car, at, motor_nm) + SHORTFALL_WEIGHT * (needed_nm - motor_nm) * at.rated.speed_rad_s,
        engine_fuel_g_s(window, at, needed_nm),
        at.rated.speed_rad_s,
    )


cdef inline double motor_nm_at_full_load(const Window* window, Speed at) noexcept nogil:
    return window.shaft_power_w * at.rated.per_speed - min(at.rated.engine_max_nm, window.limits.engine_nm)


cdef inline double regen_limit_nm(const Window* window, Speed at) noexcept nogil:
    return min(at.rated.regen_max_nm, window.limits.regen_nm)


cdef inline double highest_motor_nm(const Window* window, Speed at) noexcept nogil:
    return min(window.shaft_power_w * at.rated.per_speed, min(at.rated.motor_max_nm, window.limits.motor_nm))


cdef inline double engine_fuel_g_s(const Window* window, Speed at, double motor_nm) noexcept nogil:
    cdef double engine_nm = window.shaft_power_w * at.rated.per_speed - motor_nm
    cdef Place load = place_at(engine_nm * (at.rated.per_engine_max * LOAD_STEPS), LOAD_STEPS)
    return blended(at.slice[0].fuel_g_s, at.slice[1].fuel_g_s, at.weight, load)


cdef inline double battery_power_w(const Car* car, Speed at, double motor_nm) noexcept nogil:
    cdef Place place = place_at((1 + motor_nm / tables_of(car).slices.torque_span_nm) * (MOTOR_STEPS / 2), MOTOR_STEPS)
    return car.vehicle.auxiliary_power_w + blended(at.slice[0].motor_w, at.slice[1].motor_w, at.weight, place)


cdef inline Place power_place(const Slices* slices, double motor_w) noexcept nogil:
    cdef double root = copysign(sqrt(fabs(motor_w) * (1 / slices.power_span_w)), motor_w)
    return place_at((1 + root) * (MOTOR_STEPS / 2), MOTOR_STEPS)


cdef inline int hint(const Slices* slices, double engine_w, Place power) noexcept nogil:
    cdef int load = <int>(sqrt(clamp(engine_w * (1 / slices.engine_span_w), 0, 1)) * (HINT_LOADS - 1) + 0.5)
    return slices.hints[load][<unsigned int>(power.index + HINT_STRIDE // 2) // HINT_STRIDE]


cdef void build_hints(Car* car) noexcept nogil:
    cdef Slices* slices = &tables_of(car).slices
    cdef Window window
    cdef int index, load, column
    cdef double root, least, tried
    cdef Place power
    window.limits = TorqueLimits(INFINITY, INFINITY, INFINITY)
    slices.engine_span_w = 1
    for index in range(SLICE_COUNT):
        slices.engine_span_w = max(
            slices.engine_span_w, slices.at[index].rated.engine_max_nm * slices.speeds_rad_s[index]
        )
    for column in range(HINT_POWERS):
        root = 2.0 * column / (HINT_POWERS - 1) - 1
        power = place_at(column * HINT_STRIDE, MOTOR_STEPS)
        for load in range(HINT_LOADS):
            window.shaft_power_w = (
                slices.engine_span_w * (load * load) / ((HINT_LOADS - 1) * (HINT_LOADS - 1))
                + slices.power_span_w * root * fabs(root)
            )
            least = INFINITY
            for index in range(SLICE_COUNT):
                tried = trial(&window, tabulated(slices, index), power).score
                if tried < least:
                    least, slices.hints[load][column] = tried, index


cdef OperatingPoint most_recovery(const Car* car, const Candidates* candidates) noexcept nogil:
    cdef Window window
    open_window(&window, &tables_of(car).slices, candidates)
    return recovery_within(car, &window)


cdef inline OperatingPoint recovery_within(const Car* car, const Window* window) noexcept nogil:
    """When braking: a scan, then steps that halve around the best speed so far."""
    cdef int last = window.speed_count - 1, best = 0, stride = 16, index, centre, side
    cdef double least_w = INFINITY, tried_w
    for index in range((last + stride - 1) // stride + 1):
        tried_w = braking_power_w(car, window, speed_at(car, window, min(index * stride, last)))
        if tried_w < least_w:
            best, least_w = min(index * stride, last), tried_w
    while stride > 1:
        stride >>= 1
        centre = best
        for side in range(2):
            index = min(centre + stride, last) if side else max(centre - stride, 0)
            tried_w = braking_power_w(car, window, speed_at(car, window, index))
            if tried_w < least_w:
                best, least_w = index, tried_w
    # The power comes from the map itself, since the slices blur its notch at zero torque.
    cdef Speed at = speed_at(car, window, best)
    least_w = min(0.0, electric_power_w(&car.motor, at.rated.speed_rad_s, braking_nm(car, window, at)))
    return OperatingPoint(car.vehicle.auxiliary_power_w + least_w, 0, at.rated.speed_rad_s)


cdef inline double braking_power_w(const Car* car, const Window* window, Speed at) noexcept nogil:
    return battery_power_w(car, at, braking_nm(car, window, at))


cdef inline double braking_nm(const Car* car, const Window* window, Speed at) noexcept nogil:
    """The motor takes what the engine's drag leaves."""
    return clamp(window.shaft_power_w * at.rated.per_speed + car.engine.drag_nm, -regen_limit_nm(window, at), 0)
