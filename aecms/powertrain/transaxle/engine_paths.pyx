"""Tabulates where a free engine should run, with the losses of the electric path counted.

The maps are straight between their points, so the best places are among those. A path takes each that is the best at
some price of battery power (their lower convex hull), and enough others for the path to be straight in between.
"""

from libc.math cimport INFINITY, copysign, fabs
from libc.stdlib cimport free, malloc

from aecms.model.driveline cimport output_speed_rad_s
from aecms.model.engine cimport Engine, fuel_g_s, full_load_nm
from aecms.model.tables cimport MAX_POINTS, Place, locate_held, next_point
from aecms.model.transaxle cimport direct_share, transaxle_in
from aecms.powertrain.transaxle.load cimport beside_motor_w, motor_nm_at, motor_w


cdef enum:
    LEAST_STEPS = 14         # of speed and of torque, however coarse the map
    MAX_SPEEDS = 2 * MAX_POINTS + LEAST_STEPS + 2
    MAX_MAP_POINTS = MAX_SPEEDS * (MAX_POINTS + LEAST_STEPS + 2)
    GAPS = 16                # the longest gap is this share of a path

cdef const double TABULATED_M_S = 56, NEGLIGIBLE_G_S = 1e-4, BULGE_G_S = 1.5e-3
# Within this share of its torque, the motor's losses are held: an idle motor has a line of its own.
cdef const double NOTCH = 0.03

cdef struct MapPoint:
    double speed_rad_s
    double torque_nm
    double fuel_g_s
    double power_w           # the battery's

cdef struct MapPoints:
    const Engine* engine
    double size
    int count
    MapPoint at[MAX_MAP_POINTS]


cdef bint build_engine_paths(Car* car) noexcept nogil:
    cdef MapPoints* points = <MapPoints*>malloc(sizeof(MapPoints))
    if not points:
        return False
    cdef Load load = Load(0, 0, Place(0, 0), 0, INFINITY, INFINITY, direct_share(transaxle_in(&car.parts)), 0, INFINITY)
    cdef double top_nm = list_map_points(car, points)
    cdef int ring, demand, index
    paths_of(car).ring_step_rad_s = output_speed_rad_s(&car.driveline, &car.vehicle, TABULATED_M_S) / RING_STEPS
    paths_of(car).demand_step_nm = (car.motor.torque_max_nm + load.share * top_nm) / (DEMAND_STEPS * DEMAND_STEPS)
    choose_path(points, &paths_of(car).alone)
    for ring in range(RING_STEPS):
        load.ring_rad_s = (ring + 0.5) * paths_of(car).ring_step_rad_s
        load.motor_rad_s = transaxle_in(&car.parts).motor_ratio * load.ring_rad_s
        load.motor_place = locate_held(&car.motor.loss_map.x, load.motor_rad_s)
        for demand in range(DEMAND_STEPS):
            if load.share == 0 and (ring or demand):  # a series hybrid's engine knows nothing of the wheels
                paths_of(car).best[ring][demand] = paths_of(car).best[0][0]
                continue
            load.needed_nm = (demand + 0.5) * (demand + 0.5) * paths_of(car).demand_step_nm
            for index in range(points.count):
                points.at[index].power_w = smooth_battery_w(car, &load, &points.at[index])
            choose_path(points, &paths_of(car).best[ring][demand])
    free(points)
    return True


cdef double list_map_points(const Car* car, MapPoints* points) noexcept nogil:
    """The first idles, and their powers are the engine's alone. Gives the highest torque."""
    cdef double speed_rad_s = car.driveline.shaft_min_rad_s, top_rad_s = car.driveline.shaft_max_rad_s
    cdef double longest_rad_s = (top_rad_s - speed_rad_s) / LEAST_STEPS, torque_nm, most_nm, top_nm = 0
    points.engine, points.size, points.count = &car.engine, car.size, 1
    points.at[0] = MapPoint(speed_rad_s, 0, fuel_g_s(&car.engine, speed_rad_s, 0), 0)
    cdef int _speed
    for _speed in range(MAX_SPEEDS):
        torque_nm, most_nm = 0, full_load_nm(&car.engine, speed_rad_s)
        top_nm = max(top_nm, most_nm)
        while torque_nm < most_nm and points.count < MAX_MAP_POINTS:
            torque_nm = min(next_point(&car.engine.fuel_map.y, torque_nm), torque_nm + top_nm / LEAST_STEPS, most_nm)
            points.at[points.count] = MapPoint(
                speed_rad_s, torque_nm, fuel_g_s(&car.engine, speed_rad_s, torque_nm), -speed_rad_s * torque_nm
            )
            points.count += 1
        if speed_rad_s >= top_rad_s:
            break
        speed_rad_s = min(
            next_point(&car.engine.fuel_map.x, speed_rad_s), next_point(&car.engine.torque_limit.x, speed_rad_s),
            speed_rad_s + longest_rad_s, top_rad_s,
        )
    return top_nm


cdef inline double smooth_battery_w(const Car* car, const Load* load, const MapPoint* at) noexcept nogil:
    cdef double motor_nm = motor_nm_at(load, at.torque_nm)
    cdef double lossy_nm = copysign(max(fabs(motor_nm), NOTCH * car.motor.torque_max_nm), motor_nm)
    return (
        beside_motor_w(car, load, at.speed_rad_s, at.torque_nm)
        + motor_w(car, load, lossy_nm) + (motor_nm - lossy_nm) * load.motor_rad_s
    )


cdef void choose_path(const MapPoints* points, EnginePath* path) noexcept nogil:
    cdef const MapPoint* last = &points.at[0]
    cdef int index
    for index in range(points.count):
        if points.at[index].power_w < last.power_w:
            last = &points.at[index]
    path.count = 0
    append(path, &points.at[0])
    go_to(points, &points.at[0], last, (points.at[0].power_w - last.power_w) / GAPS, MAX_PATH, path)


cdef void go_to(
    const MapPoints* points, const MapPoint* start, const MapPoint* end, double longest_w, int room,
    EnginePath* path,
) noexcept nogil:
    """Adds the points after `start`, up to `end`, until the path has `room` of them."""
    cdef double gap_w = start.power_w - end.power_w, excess_g_s
    cdef const MapPoint* between = lowest_between(points, start, end, 0, &excess_g_s)
    if excess_g_s > -NEGLIGIBLE_G_S * points.size:
        between = NULL
        if gap_w > longest_w or bulge_g_s(points.engine, start, end) > BULGE_G_S * points.size:
            between = lowest_between(points, start, end, gap_w / 4, &excess_g_s)
    if between and path.count + 2 <= room:
        go_to(points, start, between, longest_w, room - 1, path)
        go_to(points, between, end, longest_w, room, path)
    else:
        append(path, end)


cdef inline void append(EnginePath* path, const MapPoint* point) noexcept nogil:
    path.speed_rad_s[path.count], path.torque_nm[path.count] = point.speed_rad_s, point.torque_nm
    path.fuel_g_s[path.count] = point.fuel_g_s
    path.count += 1


cdef inline double bulge_g_s(const Engine* engine, const MapPoint* start, const MapPoint* end) noexcept nogil:
    """What the fuel is underrated by, halfway along a straight line. Across a cell of the map it is not straight."""
    cdef double power_w = start.speed_rad_s * start.torque_nm + end.speed_rad_s * end.torque_nm
    cdef double speed_rad_s = start.speed_rad_s + end.speed_rad_s
    return fuel_g_s(engine, speed_rad_s / 2, power_w / speed_rad_s) - (start.fuel_g_s + end.fuel_g_s) / 2


cdef const MapPoint* lowest_between(
    const MapPoints* points, const MapPoint* start, const MapPoint* end, double margin_w, double* excess_g_s
) noexcept nogil:
    """The point whose fuel exceeds the straight line from `start` to `end` by the least."""
    cdef double slope = (end.fuel_g_s - start.fuel_g_s) / min(end.power_w - start.power_w, -1e-9), tried_g_s
    cdef const MapPoint* best = NULL
    cdef const MapPoint* at
    cdef int index
    excess_g_s[0] = INFINITY
    for index in range(points.count):
        at = &points.at[index]
        tried_g_s = at.fuel_g_s - start.fuel_g_s - slope * (at.power_w - start.power_w)
        if tried_g_s < excess_g_s[0] and end.power_w + margin_w < at.power_w < start.power_w - margin_w:
            best, excess_g_s[0] = at, tried_g_s
    return best
