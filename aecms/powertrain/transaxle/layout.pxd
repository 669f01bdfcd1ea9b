from aecms.powertrain.interface cimport Layout


cdef Layout transaxle_layout() noexcept nogil
