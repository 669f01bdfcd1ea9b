from libc.stdint cimport uint32_t

from aecms.signals.status cimport MAX_FAULTS


cdef struct ModeRules:
    uint32_t reactions[MAX_FAULTS]
    double ramp_out_s
    double ramp_in_s
    double recovery_s
    double released_demand_nm
    double enable_delay_s

cdef struct Modes:
    int mode
    uint32_t faults
    uint32_t reactions       # of all present faults
    uint32_t caused          # of those whose cause is present
    double authority         # the share of the demand that is served
    bint ramping_out
    bint was_stopped         # in INIT: the vehicle has been seen not ready, or out of gear
    double gone_s[MAX_FAULTS]
    double released_s
    double all_heard_s       # in INIT: for how long every input that it waits for has been good


cdef void update_modes(
    const ModeRules* rules, Modes* modes, uint32_t causes, double drive_demand_nm, bint stopping, double step_s
) noexcept nogil
