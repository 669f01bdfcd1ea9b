from libc.math cimport fabs, isnan
from libc.stdint cimport uint32_t

from aecms.control.asked cimport Asked
from aecms.control.parameters cimport Parameters
from aecms.control.step cimport ControlState
from aecms.ecu.coordination cimport RecentDemand
from aecms.ecu.delivery cimport Delivery, Reach
from aecms.ecu.guard.interface cimport Limits, Torques
from aecms.ecu.guard.monitor cimport Commanded, Monitor
from aecms.ecu.inputs cimport Rule, Watch, last_good
from aecms.ecu.modes cimport ModeRules, Modes
from aecms.ecu.parts cimport Handshake, Start
from aecms.model.cell cimport PowerRange
from aecms.model.pedals cimport Pedals
from aecms.signals.slots cimport IN_VEHICLE_SPEED, SLOT_COUNT


# What a calibration swap replaces.
cdef struct Tunables:
    Parameters control
    Pedals pedals
    ModeRules modes
    double fingerprint

cdef struct Core:
    Tunables tunables
    Limits limits
    Reach reach
    bint monitors
    Asked asked              # only ever given in a simulation
    Rule rules[SLOT_COUNT]

cdef struct CoreState:
    Watch watches[SLOT_COUNT]       # an output's holds the command that another node sent
    double values[SLOT_COUNT]       # this tick's good inputs (else NaN), and its outputs
    Modes modes
    ControlState control
    Torques planned                 # for the steady state, as the guard left it
    Commanded last
    Delivery delivery
    RecentDemand recent_demand
    Monitor monitor
    Start start
    Handshake engine_enable
    Handshake motor_enable
    PowerRange trim                 # by which the pack's limits are tightened, since it was measured beyond them
    double disagreeing_s
    bint may_cut                    # the fuel, at the last tick
    bint guard_acted
    Torques refused                 # what the guard was given at its last act
    Torques allowed                 # and what it left of that
    bint reversing
    bint may_creep
    double cell_temp_c              # the observer's; NaN until the sensor has been heard
    double ah_eff
    double parked_s                 # for which the pack was not heard; it is counted when it is
    double last_soc                 # under a law of mechanisms; 0 until it is known
    double distance_m


cdef void boot(const Core* core, CoreState* state, double factor_g, double ah_eff, double distance_m) noexcept nogil
cdef void decide(
    const Core* core, CoreState* state, uint32_t causes, bint stopping, double now_s, double step_s
) noexcept nogil


cdef inline double held(const CoreState* state, int slot, double otherwise) noexcept nogil:
    return last_good(state.watches, slot, otherwise)


cdef inline double cell_temp_c(const CoreState* state) noexcept nogil:
    return 25 if isnan(state.cell_temp_c) else state.cell_temp_c


cdef inline double travel_m_s(const CoreState* state) noexcept nogil:
    """In the direction of travel. In reverse, a sensor may give either sign."""
    cdef double speed_m_s = held(state, IN_VEHICLE_SPEED, 0)
    return fabs(speed_m_s) if state.reversing else max(0.0, speed_m_s)
