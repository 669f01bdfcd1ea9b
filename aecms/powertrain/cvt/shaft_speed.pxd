from aecms.model.tables cimport locate
from aecms.powertrain.cvt.own cimport tables_of, task_of
from aecms.powertrain.cvt.slices cimport SLICE_COUNT
from aecms.powertrain.interface cimport Candidates, Car, OperatingPoint


cdef void build_hints(Car* car) noexcept nogil
cdef OperatingPoint most_recovery(const Car* car, const Candidates* candidates) noexcept nogil
cdef void least_fuel(
    const Car* car, const Candidates* candidates, int count, const double* powers_w, OperatingPoint* points
) noexcept nogil


cdef inline void allow_speeds(
    const Car* car, Candidates* candidates, double slowest_rad_s, double fastest_rad_s
) noexcept nogil:
    task_of(candidates).slowest_rad_s, task_of(candidates).fastest_rad_s = slowest_rad_s, fastest_rad_s
    task_of(candidates).slowest_place = locate(tables_of(car).slices.speeds_rad_s, SLICE_COUNT, slowest_rad_s)
    task_of(candidates).fastest_place = locate(tables_of(car).slices.speeds_rad_s, SLICE_COUNT, fastest_rad_s)
