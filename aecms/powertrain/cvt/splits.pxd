from aecms.powertrain.interface cimport Car, Candidates


cdef void build_splits(Car* car) noexcept nogil
cdef void lay_lines(const Car* car, Candidates* candidates) noexcept nogil
