from aecms.ecu.guard.interface cimport Conditioned, Gearing, Limits, TorqueRange, Torques
from aecms.model.cell cimport PowerRange


cdef enum:
    DEMAND_BINS = 5

# The highest drive demand at the wheels in each of the last moments, the present one first.
cdef struct RecentDemand:
    double nm[DEMAND_BINS]
    double age_s

cdef struct Circumstances:
    Gearing gearing
    TorqueRange engine
    double motor_nm          # as they are now
    double generator_nm
    PowerRange battery       # that the step allowed itself
    double drivers_nm        # the drive demand, whatever the mode
    double spare_w           # that the pack would have left beside the plan and a starter
    bint engine_may_stop
    bint cuts_itself         # we command no fuel cut, so the engine may make one when it is asked for nothing


# `command` comes in as the plan for the steady state, and leaves as what is to be sent now.
cdef void coordinate(
    const Limits* limits, const Conditioned* now, const Circumstances* at, const Torques* sent, RecentDemand* recent,
    Torques* command, double step_s,
) noexcept nogil
