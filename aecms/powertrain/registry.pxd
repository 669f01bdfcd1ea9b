from aecms.powertrain.interface cimport Car, Layout


cdef const Layout* layout_at(int row) noexcept nogil


cdef inline const Layout* layout_of(const Car* car) noexcept nogil:
    return layout_at(car.layout)
