from aecms.control.step cimport Inputs
from aecms.ecu.core cimport Core, CoreState
from aecms.ecu.guard.interface cimport Conditioned


# The driver's wish, in its two parts.
cdef struct Demand:
    double drive_nm
    double braking_nm        # negative
    bint brake_pressed


cdef Demand drivers_demand(const Core* core, const CoreState* state) noexcept nogil
cdef Conditioned condition_inputs(const Core* core, const CoreState* state, Demand demand) noexcept nogil
cdef Inputs step_inputs(const Core* core, const CoreState* state, const Conditioned* now) noexcept nogil
