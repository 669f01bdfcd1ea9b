from aecms.powertrain.interface cimport Layout


cdef Layout cvt_layout() noexcept nogil
