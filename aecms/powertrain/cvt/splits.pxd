from aecms.powertrain.interface cimport Candidates, Car


cdef void build_splits(Car* car) noexcept nogil
cdef void lay_lines(const Car* car, Candidates* candidates) noexcept nogil
