"""Curves and maps, of a fixed capacity so that the structs that hold them have no pointers."""

from libc.math cimport INFINITY

from aecms.model.numeric cimport clamp, lerp


cdef enum:
    MAX_POINTS = 64
    BUCKETS = 256

# Its span is cut into even buckets, each of which names the segment that it begins in. So a look-up needs no search.
cdef struct Axis:
    int count
    double points[MAX_POINTS]
    double per_width[MAX_POINTS]
    double per_bucket
    unsigned char segments[BUCKETS]

cdef struct Curve:
    Axis x
    double y[MAX_POINTS]

cdef struct Map:
    Axis x
    Axis y
    double z[MAX_POINTS][MAX_POINTS]

cdef struct Place:
    int index
    double weight            # towards the next point; outside 0 to 1 beyond the ends

cdef struct Spot:
    Place x
    Place y


cdef inline Place locate(const double* points, int count, double value) noexcept nogil:
    cdef int index = 0, remaining = count - 1, half
    while remaining > 1:
        half = remaining >> 1
        index += half if points[index + half] <= value else 0
        remaining -= half
    return Place(index, (value - points[index]) / (points[index + 1] - points[index]))


cdef inline Place place_in(const Axis* axis, int segment, double value) noexcept nogil:
    return Place(segment, (value - axis.points[segment]) * axis.per_width[segment])


cdef inline Place locate_on(const Axis* axis, double value) noexcept nogil:
    cdef int segment = axis.segments[<int>clamp((value - axis.points[0]) * axis.per_bucket, 0, BUCKETS - 1)]
    while axis.points[segment + 1] <= value and segment < axis.count - 2:
        segment += 1
    return place_in(axis, segment, value)


cdef inline Place locate_held(const Axis* axis, double value) noexcept nogil:
    cdef Place place = locate_on(axis, value)
    place.weight = clamp(place.weight, 0, 1)
    return place


cdef inline double next_point(const Axis* axis, double value) noexcept nogil:
    """The first beyond `value`, or infinity."""
    cdef int index = locate_on(axis, value).index
    index += axis.points[index] <= value
    return axis.points[index] if axis.points[index] > value else INFINITY


cdef inline double value_at(const double* values, Place place) noexcept nogil:
    return lerp(values[place.index], values[place.index + 1], place.weight)


cdef inline double curve_y(const Curve* curve, double x) noexcept nogil:
    """Linear, and held beyond the ends."""
    return value_at(curve.y, locate_held(&curve.x, x))


cdef inline double first_crossing(const double* xs, const double* ys, int count, double y) noexcept nogil:
    """The least x at which a line that never falls reaches `y`; its last x if it never does."""
    cdef int index
    if y <= ys[0]:
        return xs[0]
    for index in range(1, count):
        if y <= ys[index]:
            return lerp(xs[index - 1], xs[index], (y - ys[index - 1]) / (ys[index] - ys[index - 1]))
    return xs[count - 1]


cdef inline double curve_x(const Curve* curve, double y) noexcept nogil:
    return first_crossing(curve.x.points, curve.y, curve.x.count, y)


cdef inline double map_node(const Map* table, Place x, int y_index) noexcept nogil:
    return lerp(table.z[x.index][y_index], table.z[x.index + 1][y_index], x.weight)


cdef inline Spot spot_on(const Map* table, double x, double y) noexcept nogil:
    """Held beyond the ends of x, and extended beyond those of y, as measured maps lack a zero-torque row."""
    return Spot(locate_held(&table.x, x), locate_on(&table.y, y))


cdef inline double map_at(const Map* table, Spot spot) noexcept nogil:
    """Bilinear."""
    return lerp(map_node(table, spot.x, spot.y.index), map_node(table, spot.x, spot.y.index + 1), spot.y.weight)


cdef inline double map_z(const Map* table, double x, double y) noexcept nogil:
    return map_at(table, spot_on(table, x, y))


cdef inline double map_held(const Map* table, double x, double y) noexcept nogil:
    """Held beyond the ends of both axes."""
    return map_at(table, Spot(locate_held(&table.x, x), locate_held(&table.y, y)))


cdef inline double map_y(const Map* table, double x, double z) noexcept nogil:
    """The inverse of `map_z`, for a map that never falls along y."""
    cdef Place across = locate_held(&table.x, x)
    cdef double line[MAX_POINTS]
    cdef int index
    line[0] = map_node(table, across, 0)
    for index in range(1, table.y.count):
        line[index] = map_node(table, across, index)
    return first_crossing(table.y.points, line, table.y.count, z)
