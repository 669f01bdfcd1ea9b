from aecms.powertrain.interface cimport Layout


cdef Layout parallel_gears() noexcept nogil
