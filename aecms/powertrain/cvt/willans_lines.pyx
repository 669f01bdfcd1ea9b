"""The Willans lines (Tang 2017, eq. 5.13): their fit to the maps, and the best shaft speed on them."""

from libc.math cimport INFINITY, sqrt

from aecms.model.machine cimport Machine, electric_power_w
from aecms.model.numeric cimport clamp, lerp
from aecms.model.tables cimport Place
from aecms.powertrain.cvt.own cimport tables_of, task_of
from aecms.powertrain.cvt.slices cimport (
    LOAD_STEPS, MOTOR_STEPS, SHAFT_STEPS, SLICE_COUNT, WILLANS_STEPS, Ratings, Slice, Slices, Splits, Willans, place_at,
    sampled, score, split_row,
)
from aecms.powertrain.cvt.stride cimport Stride, after_gain, after_miss
from aecms.powertrain.interface cimport TorqueLimits


cdef enum:
    SCAN_STRIDE = 8          # slices
    SECANTS = 5

# The walk ends at this stride, in slices, and a search for the limit with this many watts to spare.
cdef const double FINEST = 0.125, SPARE_W = 1

cdef struct LineTask:
    double shaft_w
    double motor_w           # electric
    TorqueLimits limits
    double spare_w

cdef struct LineTrial:
    double position          # along the slices
    double speed_rad_s
    double fuel_g_s
    double spare_w           # negative where engine or motor would pass its limit
    double score


cdef OperatingPoint reoptimize(const Car* car, const Candidates* candidates, double power_w) noexcept nogil:
    """The speed of least fuel at a fixed battery power (Tang 2017, eq. 5.14).

    The best speed of all is tabulated at boot. The search starts there, and walks within the limits of the moment.
    """
    if candidates.request.demand_nm <= 0:
        return OperatingPoint(power_w, 0, candidates.frontier.lines[0].setting[0])
    cdef LineTask task = LineTask(
        task_of(candidates).shaft_power_w, power_w - car.vehicle.auxiliary_power_w, candidates.request.limits,
        SPARE_W * car.size,
    )
    cdef LineTrial best = descend(
        &tables_of(car).slices, &task, tabulated_position(&tables_of(car).splits, &task),
        task_of(candidates).slowest_place.index + task_of(candidates).slowest_place.weight,
        task_of(candidates).fastest_place.index + task_of(candidates).fastest_place.weight,
    )
    return OperatingPoint(power_w, best.fuel_g_s, best.speed_rad_s)


cdef inline double tabulated_position(const Splits* splits, const LineTask* task) noexcept nogil:
    cdef Place row = split_row(splits, task.shaft_w)
    cdef Place column = place_at((1 + task.motor_w * (1 / splits.power_span_w)) * (WILLANS_STEPS / 2), WILLANS_STEPS)
    return lerp(
        sampled(splits.willans_positions[row.index], column),
        sampled(splits.willans_positions[row.index + 1], column),
        row.weight,
    )


cdef LineTrial descend(
    const Slices* slices, const LineTask* task, double start, double low, double high
) noexcept nogil:
    """The best speed mostly lies at full load, so the first trials straddle `start`, and secants then find it."""
    cdef LineTrial here = trial(slices, task, clamp(start + 0.5, low, high)), slower, faster
    cdef Stride stride = Stride(1, 0)
    while stride.length >= FINEST:
        slower = trial(slices, task, max(here.position - stride.length, low))
        faster = trial(slices, task, min(here.position + stride.length, high))
        if slower.score < here.score or faster.score < here.score:
            here = better(slower, faster)
            after_gain(&stride)
        elif stride.length <= 1 and slower.spare_w < 0 < here.spare_w and slower.fuel_g_s < here.fuel_g_s:
            return at_the_limit(slices, task, slower, here)
        else:
            after_miss(&stride)
    return here


cdef inline LineTrial at_the_limit(
    const Slices* slices, const LineTask* task, LineTrial beyond, LineTrial within
) noexcept nogil:
    cdef LineTrial tried
    cdef double weight
    cdef int _secant
    for _secant in range(SECANTS):
        # Aiming at a little to spare ends on the right side of the limit.
        weight = max(0.0, within.spare_w - task.spare_w / 2) / (within.spare_w - beyond.spare_w)
        tried = trial(slices, task, lerp(within.position, beyond.position, weight))
        if tried.spare_w < 0:
            beyond = tried
        else:
            within = better(within, tried)
            if tried.spare_w < task.spare_w:
                break
    return within


cdef inline LineTrial better(LineTrial first, LineTrial second) noexcept nogil:
    return second if second.score < first.score else first


cdef inline LineTrial trial(const Slices* slices, const LineTask* task, double position) noexcept nogil:
    cdef Place place = place_at(position, SLICE_COUNT - 1)
    cdef const Ratings* low = &slices.at[place.index].rated
    cdef const Ratings* high = &slices.at[place.index + 1].rated
    cdef const Willans* lines = &slices.lines[place.index]
    cdef const TorqueLimits* limits = &task.limits
    cdef double weight = place.weight, speed_rad_s = lerp(low.speed_rad_s, high.speed_rad_s, weight)
    cdef double engine_max_nm = min(lerp(low.engine_max_nm, high.engine_max_nm, weight), limits.engine_nm)
    cdef double motor_max_nm = lerp(low.motor_max_nm, high.motor_max_nm, weight)
    cdef double b1 = lerp(lines[0].b1, lines[1].b1, weight), b2 = lerp(lines[0].b2, lines[1].b2, weight)
    cdef double c1 = lerp(lines[0].c1, lines[1].c1, weight), c2 = lerp(lines[0].c2, lines[1].c2, weight)
    cdef double net_w = task.motor_w - lerp(lines[0].c3, lines[1].c3, weight)
    cdef double shaft_nm = task.shaft_w / speed_rad_s
    cdef double root_nm = 2 * net_w / (c2 + sqrt(max(0.0, c2 * c2 + 4 * c1 * net_w)))
    cdef double motor_nm = min(root_nm, min(shaft_nm, min(motor_max_nm, limits.motor_nm)))
    cdef double spare_w = (motor_nm - max(shaft_nm - engine_max_nm, -min(motor_max_nm, limits.regen_nm))) * speed_rad_s
    cdef double fuel_g_s = b1 * (shaft_nm - motor_nm) + b2
    return LineTrial(position, speed_rad_s, fuel_g_s, spare_w, score(fuel_g_s, spare_w))


cdef void tabulate_optima(Car* car) noexcept nogil:
    cdef LineTask task = LineTask(0, 0, TorqueLimits(INFINITY, INFINITY, INFINITY), SPARE_W * car.size)
    cdef LineTrial best
    cdef int row, column, index
    for row in range(SHAFT_STEPS + 1):
        for column in range(WILLANS_STEPS + 1):
            task.shaft_w = row * row * tables_of(car).splits.shaft_step_w
            task.motor_w = (2.0 * column / WILLANS_STEPS - 1) * tables_of(car).splits.power_span_w
            best = trial(&tables_of(car).slices, &task, SLICE_COUNT - 1)
            for index in range(SLICE_COUNT // SCAN_STRIDE):
                best = better(best, trial(&tables_of(car).slices, &task, index * SCAN_STRIDE))
            best = descend(&tables_of(car).slices, &task, best.position, 0, SLICE_COUNT - 1)
            tables_of(car).splits.willans_positions[row][column] = best.position


cdef void fit_lines(Car* car) noexcept nogil:
    cdef int index
    for index in range(SLICE_COUNT):
        fit_engine(&tables_of(car).slices.lines[index], &tables_of(car).slices.at[index])
        fit_motor(&tables_of(car).slices.lines[index], &tables_of(car).slices.at[index], &car.motor)


cdef void fit_engine(Willans* lines, const Slice* at) noexcept nogil:
    """Least squares, from no load to full load."""
    cdef double mean_g_s = 0, covariance = 0, variance = 0, offset
    cdef int step
    for step in range(LOAD_STEPS + 1):
        offset = <double>step / LOAD_STEPS - 0.5
        mean_g_s += <double>at.fuel_g_s[step] / (LOAD_STEPS + 1)
        covariance += offset * at.fuel_g_s[step]
        variance += offset * offset
    lines.b1 = covariance / variance * at.rated.per_engine_max
    lines.b2 = mean_g_s - 0.5 * covariance / variance


cdef void fit_motor(Willans* lines, const Slice* at, const Machine* motor) noexcept nogil:
    """Least squares between the torque limits. The points are symmetric, so odd and even terms separate."""
    cdef double sum_2 = 0, sum_4 = 0, power_0 = 0, power_1 = 0, power_2 = 0, torque_nm, power_w
    cdef int step, count = MOTOR_STEPS + 1
    for step in range(count):
        torque_nm = (2.0 * step / MOTOR_STEPS - 1) * at.rated.motor_max_nm
        power_w = electric_power_w(motor, at.rated.speed_rad_s, torque_nm)
        sum_2 += torque_nm * torque_nm
        sum_4 += torque_nm * torque_nm * torque_nm * torque_nm
        power_0 += power_w
        power_1 += power_w * torque_nm
        power_2 += power_w * torque_nm * torque_nm
    lines.c2 = power_1 / sum_2
    lines.c1 = (count * power_2 - sum_2 * power_0) / (count * sum_4 - sum_2 * sum_2)
    lines.c3 = (power_0 - lines.c1 * sum_2) / count
