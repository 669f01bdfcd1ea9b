from aecms.ecu.conditioning cimport Demand
from aecms.ecu.core cimport Core, CoreState
from aecms.ecu.guard.interface cimport Conditioned


cdef void guard_plan(const Core* core, CoreState* state, const Conditioned* now, double step_s) noexcept nogil
cdef void carry_out(
    const Core* core, CoreState* state, const Conditioned* now, Demand demand, double step_s
) noexcept nogil
