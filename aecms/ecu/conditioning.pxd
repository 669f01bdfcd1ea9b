from aecms.control.step cimport Inputs
from aecms.ecu.core cimport Core, CoreState
from aecms.ecu.guard.interface cimport Conditioned
from aecms.model.pedals cimport Pedals


# The driver's wish, in its two parts.
cdef struct Demand:
    double drive_nm
    double braking_nm        # negative
    bint brake_pressed


cdef Demand drivers_demand(const Core* core, const CoreState* state, const Pedals* pedals) noexcept nogil
cdef Demand guards_demand(const Core* core, const CoreState* state, Demand tuned) noexcept nogil
cdef Conditioned condition_inputs(const Core* core, CoreState* state, Demand demand, double step_s) noexcept nogil
cdef bint keeps_engine_running(const Core* core, const CoreState* state, const Conditioned* now) noexcept nogil
cdef Inputs step_inputs(
    const Core* core, const CoreState* state, const Conditioned* now, Demand tuned
) noexcept nogil
