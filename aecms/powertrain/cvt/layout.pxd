from aecms.powertrain.interface cimport Layout


cdef Layout parallel_cvt() noexcept nogil
