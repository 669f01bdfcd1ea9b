"""What every layout tells the step and the solvers: at this battery power, the least fuel, and how to get it."""

from aecms.model.aging cimport AgingLaw
from aecms.model.cell cimport Battery, PowerRange
from aecms.model.driveline cimport Driveline, shaft_torque_nm
from aecms.model.engine cimport Engine
from aecms.model.machine cimport Machine
from aecms.model.parts cimport Parts
from aecms.model.road cimport Vehicle
from aecms.model.tables cimport MAX_POINTS


cdef enum:
    MAX_LINE = 2 * MAX_POINTS + 2
    MAX_LINES = 12
    TABLE_BYTES = 512 * 1024
    SCRATCH_BYTES = 64
    MEMORY_COUNT = 4

# Room for what a layout works out at boot, and for what it works out in one step. It keeps structs of its own there.
cdef union Tables:
    double aligned
    char bytes[TABLE_BYTES]

cdef union Scratch:
    double aligned
    char bytes[SCRATCH_BYTES]

cdef struct Command:
    double engine_torque_nm
    double motor_torque_nm
    double generator_torque_nm
    double cvt_ratio
    int gear
    bint engine_run
    bint engine_fuel_cut
    double memory[MEMORY_COUNT]     # the layout's own, from one step to the next
    # What the model expects of it:
    double engine_speed_rad_s
    double motor_speed_rad_s
    double generator_speed_rad_s
    double wheel_torque_nm
    double battery_power_w
    double fuel_g_s

cdef struct Car:
    int layout               # its row in the registry
    bint drives_electric     # it has a second configuration, in which the engine stands
    double size              # its mass over the reference car's. Tolerances in W, Nm and g/s grow with it.
    double fuel_g_per_j      # for a joule from the pack, where a choice hardly depends on its exact worth
    double start_cost_g      # a start's fuel, and what the starter's energy is worth
    Vehicle vehicle
    Driveline driveline
    Engine engine
    Machine motor
    Battery battery
    AgingLaw aging
    Command at_boot
    Parts parts
    Tables tables

# Ceilings beyond the calibration's own. All are magnitudes.
cdef struct TorqueLimits:
    double engine_nm
    double motor_nm
    double regen_nm

cdef struct Request:
    double speed_m_s
    double demand_nm         # at the wheels; negative when braking
    TorqueLimits limits
    bint ideal               # the slow actuator is wherever it is told to be, at once
    bint sequential          # it is set for the engine alone, before the split
    double measured_setting  # a CVT's ratio, a gear, or a free engine's speed. If ideal: a gear to hold, or 0
    bint engine_off
    double opposing_nm       # at the wheels: by how much the engine's torque may exceed the demand

# Operating points in order of rising fuel and charging power, between which one may interpolate.
cdef struct Line:
    int count
    double charging_w[MAX_LINE]
    double fuel_g_s[MAX_LINE]
    double setting[MAX_LINE]

# The least fuel at a battery power is on one of these lines: a gear's, say. A demand out of reach may have none.
cdef struct Frontier:
    int count
    Line lines[MAX_LINES]

# A request, with what the layout works out once for all battery powers.
cdef struct Candidates:
    Request request
    Frontier frontier
    double shortfall_nm      # where there are two configurations: the torque that this one lacks, whatever the pack
    double least_w           # below this battery power, the motor would oppose the engine too hard
    Scratch scratch

cdef struct OperatingPoint:
    double battery_power_w   # the one asked for, or the nearest that meets the demand
    double fuel_g_s
    double setting           # of the slow actuator

# How commands may move from one tick to the next.
cdef struct Smoothing:
    double power_hysteresis_g_s
    double engine_slew_nm_s
    double motor_slew_nm_s
    double engine_calm_rad_s

# The moment at which an operating point is carried out.
cdef struct Situation:
    double step_s
    PowerRange battery
    bint keep_engine_running
    bint recharging          # the auxiliaries have drained the pack to the bottom of its window
    bint heating             # the engine must run for the cabin
    # Unless the request is ideal:
    bint engine_ready
    double measured_engine_nm

cdef struct Layout:
    const char* family
    void (*list_candidates)(const Car*, const Request*, Candidates*) noexcept nogil
    void (*least_fuel)(const Car*, const Candidates*, int count, const double* powers_w, OperatingPoint*) noexcept nogil
    OperatingPoint (*reoptimize)(const Car*, const Candidates*, double power_w) noexcept nogil
    # Replaces the previous command with the next.
    void (*command)(
        const Car*, const Smoothing*, const Request*, const Situation*, OperatingPoint, Command*
    ) noexcept nogil


cdef inline TorqueLimits within_slew(
    const Request* request, const Smoothing* smoothing, double step_s, const Command* previous
) noexcept nogil:
    """Torque may always fall towards zero at once."""
    cdef double motor_rise_nm = smoothing.motor_slew_nm_s * step_s
    return TorqueLimits(
        min(request.limits.engine_nm, previous.engine_torque_nm + smoothing.engine_slew_nm_s * step_s),
        min(request.limits.motor_nm, max(previous.motor_torque_nm, 0.0) + motor_rise_nm),
        min(request.limits.regen_nm, max(-previous.motor_torque_nm, 0.0) + motor_rise_nm),
    )


cdef inline double opposable_nm(const Car* car, double demand_nm, double opposing_nm, double ratio) noexcept nogil:
    """The most torque that the engine may put into a shaft which turns `ratio` times as fast as the final drive."""
    return shaft_torque_nm(&car.driveline, ratio, max(demand_nm, 0.0) + opposing_nm)


cdef inline PowerRange battery_beside_starter(
    const Car* car, const Request* request, const Situation* situation
) noexcept nogil:
    cdef bint cranking = not (request.ideal or request.engine_off or situation.engine_ready)
    return PowerRange(situation.battery.low_w, max(0.0, situation.battery.high_w - cranking * car.engine.start_power_w))
