"""Operating points, read from the lines that a layout has listed as candidates."""

from libc.math cimport INFINITY

from aecms.model.machine cimport Machine, electric_power_w, machine_torque_nm
from aecms.model.numeric cimport clamp
from aecms.model.tables cimport Place, locate, value_at
from aecms.powertrain.interface cimport Candidates, Car, Frontier, Line, OperatingPoint


cdef inline double useful_torque_nm(const Machine* motor, double speed_rad_s, double power_w) noexcept nogil:
    """As `machine_torque_nm`, but none where the motor turns so slowly that braking with it would cost power."""
    cdef double torque_nm = machine_torque_nm(motor, speed_rad_s, power_w)
    if torque_nm < 0 and electric_power_w(motor, speed_rad_s, torque_nm) >= electric_power_w(motor, speed_rad_s, 0):
        return 0
    return torque_nm


cdef inline Line* new_line(Frontier* frontier) noexcept nogil:
    cdef Line* line = &frontier.lines[frontier.count]
    frontier.count, line.count = frontier.count + 1, 0
    return line


cdef inline void extend(Line* line, double power_w, double fuel_g_s, double setting) noexcept nogil:
    """Points come in order of rising fuel. One that spares the pack nothing is left out."""
    if line.count == 0 or -power_w > line.charging_w[line.count - 1] + 1e-3:
        line.charging_w[line.count], line.fuel_g_s[line.count], line.setting[line.count] = -power_w, fuel_g_s, setting
        line.count += 1


cdef inline OperatingPoint last_point(const Line* line) noexcept nogil:
    cdef int last = line.count - 1
    return OperatingPoint(-line.charging_w[last], line.fuel_g_s[last], line.setting[last])


cdef inline double least_power_w(const Frontier* frontier) noexcept nogil:
    """The lowest battery power that meets the demand."""
    cdef double least_w = INFINITY
    cdef int line
    for line in range(frontier.count):
        least_w = min(least_w, last_point(&frontier.lines[line]).battery_power_w)
    return least_w


cdef inline double recovery_w(const Frontier* frontier) noexcept nogil:
    """When braking: the lowest battery power that takes no more fuel than recovering nothing."""
    cdef const Line* line = &frontier.lines[0]
    cdef int index = 0
    while index + 1 < line.count and line.fuel_g_s[index + 1] <= line.fuel_g_s[0]:
        index += 1
    return -line.charging_w[index]


cdef inline OperatingPoint along(const Line* line, double power_w) noexcept nogil:
    if line.count == 1 or -power_w >= line.charging_w[line.count - 1]:
        return last_point(line)
    power_w = min(power_w, -line.charging_w[0])
    cdef Place place = locate(line.charging_w, line.count, -power_w)
    place.weight = clamp(place.weight, 0, 1)
    return OperatingPoint(power_w, value_at(line.fuel_g_s, place), value_at(line.setting, place))


cdef inline double score(OperatingPoint point, double power_w) noexcept nogil:
    """A watt that a line cannot do without outweighs any fuel that it might save."""
    return point.fuel_g_s + max(0.0, point.battery_power_w - power_w) + 1e-9 * point.battery_power_w


cdef inline OperatingPoint on_frontier(const Frontier* frontier, double power_w) noexcept nogil:
    """Of a frontier that has a line."""
    cdef OperatingPoint best = along(&frontier.lines[0], power_w), tried
    cdef int line
    for line in range(1, frontier.count):
        tried = along(&frontier.lines[line], power_w)
        if score(tried, power_w) < score(best, power_w):
            best = tried
    return best


cdef inline OperatingPoint reoptimize(const Car* car, const Candidates* candidates, double power_w) noexcept nogil:
    """The lines are as quick to read as Willans lines would be, so stage 4 stays on the maps."""
    return on_frontier(&candidates.frontier, power_w)


cdef inline void least_fuel(
    const Car* car, const Candidates* candidates, int count, const double* powers_w, OperatingPoint* points
) noexcept nogil:
    cdef int row
    for row in range(count):
        points[row] = on_frontier(&candidates.frontier, powers_w[row])
