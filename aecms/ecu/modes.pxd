from libc.stdint cimport uint32_t


cdef enum:
    INIT, ACTIVE, LIMP, SAFE

# The rows and the reactions of faults.py.
cdef enum:
    FAULT_DEMAND, FAULT_SPEED, FAULT_PEDALS, FAULT_VEHICLE, FAULT_NOT_READY, FAULT_BATTERY, FAULT_ENGINE, FAULT_MOTOR
    FAULT_ENGINE_WITHDRAWN, FAULT_MOTOR_WITHDRAWN, FAULT_TRANSMISSION, FAULT_AMBIENT, FAULT_BRAKE_OVERRIDE
    FAULT_STABILITY, FAULT_BUS, FAULT_RIVAL, FAULT_GUARD
    MAX_FAULTS = 24

cdef enum:
    FLAG = 1 << 0
    HELD = 1 << 1
    BLOCKS_START = 1 << 2
    LIMP_HOME = 1 << 3
    RAMP_OUT = 1 << 4
    STOP = 1 << 5
    SILENCE = 1 << 6
    NO_DRIVE = 1 << 7
    NO_ENGINE = 1 << 8
    NO_MOTOR = 1 << 9
    NO_REGEN = 1 << 10
    KEEP_ENGINE = 1 << 11
    DISABLE_ENGINE = 1 << 12
    DISABLE_MOTOR = 1 << 13
    HIGHEST_RATIO = 1 << 14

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
    double authority         # the share of the demand that is served
    bint ramping_out
    bint was_stopped         # in INIT: the vehicle has been seen not ready, or out of gear
    double gone_s[MAX_FAULTS]
    double released_s
    double all_heard_s       # in INIT: for how long every input that it waits for has been good


cdef void update_modes(
    const ModeRules* rules, Modes* modes, uint32_t causes, double drive_demand_nm, bint stopping, double step_s
) noexcept nogil
