from aecms.powertrain.interface cimport Car, Layout


cdef int fill_car(Car* car, object calibration) except -1
cdef const Layout* layout_of(const Car* car) noexcept nogil
