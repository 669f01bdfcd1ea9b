from aecms.control.braking cimport BrakingRule
from aecms.control.engine_use cimport EngineRule
from aecms.model.aging cimport SeverityLine, severity_line, severity_on, wear_ah_s
from aecms.model.cell cimport Cell, PowerRange, cell_at, cell_current_a, soc_rate_per_s
from aecms.model.heat cimport joule_heat_w, warming_k_s
from aecms.plant.quasi_static cimport QuasiStatic
from aecms.plant.route cimport Route
from aecms.plant.tally cimport Sample
from aecms.powertrain.interface cimport Candidates, Car, Command


cdef enum:
    MAX_POWERS = 1601
    FIRST_GEAR = 2           # its configuration
    MAX_CHOICES = MAX_POWERS + 3

# A power at the pack's terminals, held for one stage, and the least fuel with it.
cdef struct Choice:
    double power_w
    double fuel_g

# The best power is often an end of the range or the idle motor's, and those lie between the grid's powers.
cdef struct Stage:
    double step_s
    bint braking
    bint possible            # false where the engine stands, and the motor cannot meet the demand
    double cranking_w        # the plant's own draw, on top of the command's
    Choice lowest
    Choice highest
    Choice idle
    int first, stop          # the grid's powers that lie within the range

cdef struct SocRange:
    double low
    double high

# The pack at one SOC and temperature.
cdef struct Site:
    double soc
    double temp_c
    Cell cell
    SeverityLine wear

# What one stage does to the pack.
cdef struct Move:
    double soc
    double temp_k
    double wear_ah


# `at` and `fuel_g` hold the drive once for each configuration: with the engine running, then standing, and
# where shifts have a cost, running in each gear.
cdef class StageTable:
    cdef Car car
    cdef Route route
    cdef bytes route_data
    cdef bint sequential
    cdef BrakingRule braking
    cdef bytearray stage_data
    cdef Stage* at
    cdef SocRange window
    cdef readonly long stage_count
    cdef int configurations
    cdef double shift_cost_g
    cdef EngineRule engine_rule
    cdef readonly double start_soc, ambient_c
    cdef readonly double[::1] powers_w
    cdef readonly float[:, ::1] fuel_g

    cdef long electric(self, long index) noexcept nogil
    cdef bint may_stand(self, long index, const Site* site, SocRange landing) noexcept nogil
    cdef void list_candidates(self, long index, Candidates* candidates) noexcept nogil
    cdef void depart(self, QuasiStatic* plant, Command* command) noexcept nogil
    cdef void carry_out(
        self, long index, double power_w, QuasiStatic* plant, Command* command, Sample* sample
    ) noexcept nogil
    cdef void find_ranges(self) noexcept nogil
    cdef void tabulate(self, long index) noexcept nogil
    cdef Choice choice_at(self, long index, double power_w) noexcept nogil
    cdef PowerRange allowed(self, long index, const Site* site, SocRange landing) noexcept nogil
    cdef int choices(self, long index, PowerRange allowed, Choice* out) noexcept nogil


cdef class Policy:
    cdef StageTable stages
    cdef double factor_g     # what the charge was worth at the last choice
    cdef bint engine_off     # in the last stage; `choose` changes it

    cdef int held            # the configuration of the gear that it ran in, or 0
    cdef double choose(self, long index, const Site* site) noexcept nogil


cdef inline Site site_at(const Car* car, double soc, double temp_c) noexcept nogil:
    return Site(soc, temp_c, cell_at(&car.battery, soc, temp_c), severity_line(&car.aging, soc, temp_c))


cdef inline Move move_at(
    const Car* car, const Site* site, double power_w, double ambient_c, double step_s
) noexcept nogil:
    """Tang 2017, eq. 4.16 and 4.17, and the wear in 4.22."""
    cdef double current_a = cell_current_a(&car.battery, site.cell, power_w)
    cdef double severity = severity_on(site.wear, current_a / car.battery.cell_capacity_ah)
    return Move(
        step_s * soc_rate_per_s(&car.battery, current_a),
        step_s * warming_k_s(&car.battery, joule_heat_w(site.cell, current_a), site.temp_c, ambient_c),
        step_s * (wear_ah_s(severity, current_a) + site.wear.terms.calendar_ah_s),
    )
