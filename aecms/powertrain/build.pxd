from aecms.powertrain.interface cimport Car


cdef int fill_car(Car* car, object calibration) except -1


cdef inline int check_room(size_t needed, size_t room) except -1:
    if needed > room:
        raise MemoryError(f"a layout's struct takes {needed} bytes, and there is room for {room}")
    return 0
