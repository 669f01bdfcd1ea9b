from aecms.powertrain.interface cimport Layout


cdef Layout two_machines() noexcept nogil
