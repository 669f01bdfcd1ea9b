from libc.math cimport sqrt

from aecms.model.numeric cimport clamp
from aecms.powertrain.interface cimport DEMAND_STEPS, RING_STEPS, Car, EnginePath
from aecms.powertrain.transaxle.load cimport Load


cdef int build_engine_paths(Car* car) except -1 nogil


cdef inline const EnginePath* path_for(const Car* car, const Load* load) noexcept nogil:
    cdef int ring = <int>clamp(load.ring_rad_s / car.engine_paths.ring_step_rad_s, 0, RING_STEPS - 1)
    cdef int demand = <int>clamp(sqrt(max(load.needed_nm, 0.0) / car.engine_paths.demand_step_nm), 0, DEMAND_STEPS - 1)
    return &car.engine_paths.best[ring][demand]
