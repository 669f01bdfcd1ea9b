from aecms.model.tables cimport locate
from aecms.powertrain.interface cimport OperatingPoint, Car, Candidates
from aecms.powertrain.cvt.slices cimport SLICE_COUNT


cdef void build_hints(Car* car) noexcept nogil
cdef OperatingPoint most_recovery(const Car* car, const Candidates* candidates) noexcept nogil
cdef void least_fuel(
    const Car* car, const Candidates* candidates, int count, const double* powers_w, OperatingPoint* points
) noexcept nogil


cdef inline void allow_speeds(
    const Car* car, Candidates* candidates, double slowest_rad_s, double fastest_rad_s
) noexcept nogil:
    candidates.slowest_rad_s, candidates.fastest_rad_s = slowest_rad_s, fastest_rad_s
    candidates.slowest_place = locate(car.slices.speeds_rad_s, SLICE_COUNT, slowest_rad_s)
    candidates.fastest_place = locate(car.slices.speeds_rad_s, SLICE_COUNT, fastest_rad_s)
