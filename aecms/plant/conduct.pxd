"""What the car did, held against what the driver asked and what its parts can bear."""

from aecms.plant.tally cimport Sample


# The last 0.3 s, in bins of 10 ms.
cdef enum:
    RECENT_BINS = 30

cdef struct Recent:
    double bins[RECENT_BINS]
    double earlier           # the greatest of all but the present bin

cdef struct Worst:
    double value
    double at_s

# Each is by how much a limit was passed, as a share of it; the torque's is in g.
cdef struct Conduct:
    Worst torque
    Worst engine_speed
    Worst motor_speed
    Worst generator_speed
    Worst cell_voltage
    Worst cell_current
    Worst pack_power
    double jerk_max_m_s3
    int engine_speed_reversals
    int shifts

cdef struct Bearable:
    double weight_nm         # at the wheels' radius: the torque of 1 g
    double engine_rpm
    double motor_rpm
    double generator_rpm
    double low_v
    double high_v
    double current_a
    double auxiliary_w
    double small_w           # a limit below this is judged as a share of this

cdef struct Judge:
    Bearable bearable
    Conduct conduct
    long bin
    Recent drive_nm, braking_nm, discharge_w, charge_w
    double accelerations_m_s2[RECENT_BINS]
    double turning_rpm       # the engine's highest speed in this rise, or its lowest in this fall
    int direction
    double gear


cdef int start_judge(Judge* judge, object calibration) except -1
cdef void judge_step(
    Judge* judge, const Sample* sample, double acceleration_m_s2, double discharge_limit_w, double charge_limit_w
) noexcept nogil
