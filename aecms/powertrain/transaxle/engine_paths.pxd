from libc.math cimport sqrt

from aecms.model.numeric cimport clamp
from aecms.powertrain.interface cimport Car
from aecms.powertrain.transaxle.load cimport Load


cdef enum:
    RING_STEPS = 16
    DEMAND_STEPS = 12
    MAX_PATH = 64

# The best operating points of an engine whose speed is free, in order of rising fuel.
cdef struct EnginePath:
    int count
    float speed_rad_s[MAX_PATH]
    float torque_nm[MAX_PATH]
    float fuel_g_s[MAX_PATH]

cdef struct EnginePaths:
    double ring_step_rad_s
    double demand_step_nm
    EnginePath alone
    EnginePath best[RING_STEPS][DEMAND_STEPS]   # by the ring's speed and the demand's root


# False if there is no memory to work in.
cdef bint build_engine_paths(Car* car) noexcept nogil


cdef inline EnginePaths* paths_of(const Car* car) noexcept nogil:
    return <EnginePaths*>&car.tables


cdef inline const EnginePath* path_for(const Car* car, const Load* load) noexcept nogil:
    cdef int ring = <int>clamp(load.ring_rad_s / paths_of(car).ring_step_rad_s, 0, RING_STEPS - 1)
    cdef int demand = <int>clamp(sqrt(max(load.needed_nm, 0.0) / paths_of(car).demand_step_nm), 0, DEMAND_STEPS - 1)
    return &paths_of(car).best[ring][demand]
