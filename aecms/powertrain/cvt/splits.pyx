"""The CVT car's frontier: the best splits of all, tabulated at boot, as far as the moment allows their speeds.

Where it does not, the CVT is at the end of its range, and as good as a gear.
"""

from libc.math cimport INFINITY, fabs

from aecms.model.engine cimport fuel_g_s, peak_torque_nm
from aecms.model.machine cimport electric_power_w, machine_torque_nm
from aecms.model.numeric cimport clamp, lerp
from aecms.model.tables cimport Place
from aecms.powertrain.cvt.own cimport tables_of, task_of
from aecms.powertrain.cvt.shaft_speed cimport allow_speeds, least_fuel
from aecms.powertrain.cvt.slices cimport SHAFT_STEPS, SPLIT_STEPS, Split, Splits, split_row
from aecms.powertrain.frontier cimport extend, new_line
from aecms.powertrain.interface cimport MAX_LINES, Line, OperatingPoint, TorqueLimits
from aecms.powertrain.shafts cimport Shafts, lay_shared_line, shafts_at


# With less than this share of the engine's torque, the table has few points of any use.
cdef const double FEEBLE = 0.15

cdef enum:
    TABLE_BOUND, ENGINE_BOUND, MOTOR_BOUND, REGEN_BOUND, BOUND_COUNT

# A split, with the least speed that the table and each torque limit ask of it.
cdef struct Bounded:
    Split split
    double speeds_rad_s[BOUND_COUNT]
    int binding

cdef struct SplitRow:
    int count
    Split at[2 * SPLIT_STEPS + 3]

cdef struct ColumnSpan:
    int first
    int last


cdef void lay_lines(const Car* car, Candidates* candidates) noexcept nogil:
    cdef SplitRow tabulated, limited
    cdef const SplitRow* row = &tabulated
    read_row(&tables_of(car).splits, task_of(candidates).shaft_power_w, &tabulated)
    if is_derated(car, candidates):
        heed_limits(car, candidates, &tabulated, &limited)
        row = &limited
    cdef float slowest_rad_s = 1.001 * task_of(candidates).slowest_rad_s
    cdef float fastest_rad_s = task_of(candidates).fastest_rad_s
    cdef ColumnSpan too_slow = ColumnSpan(row.count, -1), too_fast = too_slow
    cdef int first, column = 0
    while column < row.count:
        first = column
        while column < row.count and slowest_rad_s <= row.at[column].speed_rad_s <= fastest_rad_s:
            column += 1
        if column > first:
            lay_table_line(candidates, row, ColumnSpan(first, column - 1))
            continue
        if row.at[column].speed_rad_s < slowest_rad_s:
            too_slow = ColumnSpan(min(too_slow.first, column), column)
        else:
            too_fast = ColumnSpan(min(too_fast.first, column), column)
        column += 1
    lay_end_line(car, candidates, row, too_slow, task_of(candidates).slowest_rad_s)
    lay_end_line(car, candidates, row, too_fast, task_of(candidates).fastest_rad_s)
    if candidates.request.limits.engine_nm < FEEBLE * tables_of(car).splits.engine_max_nm:
        lay_spread_lines(car, candidates)


cdef inline void read_row(const Splits* splits, double shaft_w, SplitRow* row) noexcept nogil:
    cdef Place place = split_row(splits, shaft_w)
    cdef Py_ssize_t column
    row.count = SPLIT_STEPS + 1
    for column in range(SPLIT_STEPS + 1):
        row.at[column] = between(splits.rows[place.index][column], splits.rows[place.index + 1][column], place.weight)


cdef inline Split between(Split start, Split end, float weight) noexcept nogil:
    return Split(
        start.power_w + weight * (end.power_w - start.power_w),
        start.fuel_g_s + weight * (end.fuel_g_s - start.fuel_g_s),
        start.speed_rad_s + weight * (end.speed_rad_s - start.speed_rad_s),
        start.motor_w + weight * (end.motor_w - start.motor_w),
    )


cdef inline void lay_table_line(Candidates* candidates, const SplitRow* row, ColumnSpan columns) noexcept nogil:
    if candidates.frontier.count >= MAX_LINES - 2:
        return  # only a map of noise comes here, and the two end lines matter more
    cdef Line* line = new_line(&candidates.frontier)
    cdef int column
    if columns.first > 0:
        add_split(line, at_the_edge(candidates, row.at[columns.first], row.at[columns.first - 1]))
    for column in range(columns.first, columns.last + 1):
        add_split(line, row.at[column])
    if columns.last < row.count - 1:
        add_split(line, at_the_edge(candidates, row.at[columns.last], row.at[columns.last + 1]))


cdef inline void add_split(Line* line, Split split) noexcept nogil:
    extend(line, split.power_w, split.fuel_g_s, split.speed_rad_s)


cdef inline Split at_the_edge(const Candidates* candidates, Split inside, Split outside) noexcept nogil:
    cdef double edge_rad_s = clamp(
        outside.speed_rad_s, task_of(candidates).slowest_rad_s, task_of(candidates).fastest_rad_s
    )
    return between(inside, outside, (edge_rad_s - inside.speed_rad_s) / (outside.speed_rad_s - inside.speed_rad_s))


cdef inline void lay_end_line(
    const Car* car, Candidates* candidates, const SplitRow* row, ColumnSpan columns, double speed_rad_s
) noexcept nogil:
    """In place of those columns, and on to their neighbours."""
    if columns.last < 0:
        return
    cdef double high_w = row.at[columns.first - 1].motor_w if columns.first > 0 else INFINITY
    cdef double low_w = row.at[columns.last + 1].motor_w if columns.last < row.count - 1 else -INFINITY
    lay_line_at(car, candidates, speed_rad_s, low_w, high_w)


cdef void lay_spread_lines(const Car* car, Candidates* candidates) noexcept nogil:
    cdef double share, speed_rad_s
    cdef int line, count = MAX_LINES - candidates.frontier.count
    for line in range(count):
        share = <double>line / count
        speed_rad_s = lerp(task_of(candidates).slowest_rad_s, task_of(candidates).fastest_rad_s, share * share)
        lay_line_at(car, candidates, speed_rad_s, -INFINITY, INFINITY)


cdef inline void lay_line_at(
    const Car* car, Candidates* candidates, double speed_rad_s, double low_w, double high_w
) noexcept nogil:
    """Between two powers at the motor's shaft, if the demand can be met at this speed."""
    cdef Shafts shafts = shafts_at(
        car, &candidates.request.limits, speed_rad_s, speed_rad_s, 1,
        task_of(candidates).shaft_power_w / speed_rad_s, True,
    )
    if shafts.lacking_nm > 0:
        return
    shafts.motor_high_nm = clamp(high_w / speed_rad_s, shafts.motor_low_nm, shafts.motor_high_nm)
    shafts.motor_low_nm = clamp(low_w / speed_rad_s, shafts.motor_low_nm, shafts.motor_high_nm)
    lay_shared_line(car, &shafts, speed_rad_s, new_line(&candidates.frontier))


cdef inline bint is_derated(const Car* car, const Candidates* candidates) noexcept nogil:
    """Whether a published torque limit is below the calibration's own, which the table has heeded."""
    cdef const TorqueLimits* limits = &candidates.request.limits
    return (
        limits.engine_nm < 0.999 * tables_of(car).splits.engine_max_nm
        or min(limits.motor_nm, limits.regen_nm) < 0.999 * car.motor.torque_max_nm
    )


cdef void heed_limits(
    const Car* car, const Candidates* candidates, const SplitRow* given, SplitRow* out
) noexcept nogil:
    """A split that passes a limit moves up to the speed at which it no longer does.

    Where one bound takes over from another, the line has a corner, which becomes a point.
    """
    cdef TorqueLimits limits = candidates.request.limits
    cdef double shaft_w = task_of(candidates).shaft_power_w, lead, lag
    cdef Split split = given.at[0]
    # A faster motor draws less for the same work, so the row must begin further out to reach the pack's limit.
    split.motor_w = max(split.motor_w, min(shaft_w, tables_of(car).splits.power_span_w))
    cdef Bounded earlier = bounded(limits, shaft_w, split), this, corner
    cdef int column
    out.count = 0
    add_raised(car, shaft_w, &earlier, out)
    for column in range(given.count):
        this = bounded(limits, shaft_w, given.at[column])
        if this.binding != earlier.binding:
            lead = earlier.speeds_rad_s[earlier.binding] - earlier.speeds_rad_s[this.binding]
            lag = this.speeds_rad_s[this.binding] - this.speeds_rad_s[earlier.binding]
            corner = bounded(limits, shaft_w, between(earlier.split, this.split, lead / (lead + lag)))
            add_raised(car, shaft_w, &corner, out)
        add_raised(car, shaft_w, &this, out)
        if this.binding == ENGINE_BOUND and this.speeds_rad_s[ENGINE_BOUND] > task_of(candidates).fastest_rad_s:
            return  # the rest ask still more of the engine
        earlier = this


cdef inline Bounded bounded(TorqueLimits limits, double shaft_w, Split split) noexcept nogil:
    cdef Bounded out
    cdef int bound
    out.split, out.binding = split, TABLE_BOUND
    out.speeds_rad_s[TABLE_BOUND] = split.speed_rad_s
    out.speeds_rad_s[ENGINE_BOUND] = (shaft_w - split.motor_w) * (1 / max(limits.engine_nm, 1e-3))
    out.speeds_rad_s[MOTOR_BOUND] = split.motor_w * (1 / max(limits.motor_nm, 1e-3))
    out.speeds_rad_s[REGEN_BOUND] = -split.motor_w * (1 / max(limits.regen_nm, 1e-3))
    for bound in range(BOUND_COUNT):
        if out.speeds_rad_s[bound] > out.speeds_rad_s[out.binding]:
            out.binding = bound
    return out


cdef inline void add_raised(const Car* car, double shaft_w, const Bounded* given, SplitRow* out) noexcept nogil:
    cdef Split* split = &out.at[out.count]
    cdef double speed_rad_s = given.speeds_rad_s[given.binding], per_speed = 1 / speed_rad_s
    split[0], out.count = given.split, out.count + 1
    if given.binding != TABLE_BOUND:
        split.speed_rad_s = speed_rad_s
        split.fuel_g_s = fuel_g_s(&car.engine, speed_rad_s, (shaft_w - split.motor_w) * per_speed)
        if speed_rad_s > car.driveline.shaft_max_rad_s:  # where the map may end
            split.fuel_g_s *= speed_rad_s / car.driveline.shaft_max_rad_s
        split.power_w = (
            car.vehicle.auxiliary_power_w + electric_power_w(&car.motor, speed_rad_s, split.motor_w * per_speed)
        )


cdef void build_splits(Car* car) noexcept nogil:
    cdef Splits* splits = &tables_of(car).splits
    cdef double auxiliary_w = car.vehicle.auxiliary_power_w, span_w = tables_of(car).slices.power_span_w, share
    cdef double powers_w[SPLIT_STEPS + 1]
    cdef OperatingPoint points[SPLIT_STEPS + 1]
    cdef OperatingPoint best
    cdef Candidates candidates
    cdef int index, column
    splits.engine_max_nm = peak_torque_nm(&car.engine)
    splits.power_span_w = min(span_w, car.motor.power_max_w)
    splits.shaft_step_w = (tables_of(car).slices.engine_span_w + splits.power_span_w) / (SHAFT_STEPS * SHAFT_STEPS)
    for column in range(SPLIT_STEPS + 1):
        share = 1 - 2.0 * column / SPLIT_STEPS  # closer together near the idle motor, where the losses bend most
        powers_w[column] = auxiliary_w + splits.power_span_w * share * (1 + 3 * fabs(share)) / 4
    powers_w[0], powers_w[SPLIT_STEPS] = auxiliary_w + span_w, auxiliary_w - span_w
    candidates.request.demand_nm, candidates.request.limits = 1, TorqueLimits(INFINITY, INFINITY, INFINITY)
    allow_speeds(car, &candidates, car.driveline.shaft_min_rad_s, car.driveline.shaft_max_rad_s)
    for index in range(SHAFT_STEPS + 1):
        task_of(&candidates).shaft_power_w = index * index * splits.shaft_step_w
        least_fuel(car, &candidates, SPLIT_STEPS + 1, powers_w, points)
        for column in range(SPLIT_STEPS + 1):
            best = points[column]
            splits.rows[index][column] = Split(
                best.battery_power_w, best.fuel_g_s, best.setting,
                best.setting * machine_torque_nm(&car.motor, best.setting, best.battery_power_w - auxiliary_w),
            )
