from aecms.powertrain.interface cimport Layout


# Kept in the car's tables.
cdef struct Shifting:
    double shift_cost_g
    double shift_dwell_s
    double shift_time_s


cdef Layout geared_layout() noexcept nogil
