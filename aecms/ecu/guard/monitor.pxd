from libc.math cimport isnan
from libc.stdint cimport uint32_t

from aecms.ecu.guard.interface cimport Conditioned, Limits, Torques
from aecms.ecu.inputs cimport Rule
from aecms.model.cell cimport cell_at, pack_power_w
from aecms.signals.slots cimport IN_BATTERY_CURRENT, IN_BATTERY_TEMP, IN_BATTERY_VOLTAGE, IN_SOC


cdef struct Alarm:
    double suspect_s         # the time for which its cause was present, less that for which it was not
    double ringing_s         # that is left
    double quiet_s           # since it last rang
    int strikes

# What an actuator may still be giving: its command, and all that the command has lately been.
cdef struct Envelope:
    double low
    double high

cdef struct Monitor:
    Envelope engine_nm
    Envelope motor_nm
    Envelope generator_nm
    Envelope expected_w
    Envelope allowed_w
    double recent_ratio
    Alarm engine
    Alarm motor
    Alarm generator
    Alarm power
    Alarm setting
    Alarm following
    Alarm speed

# The tick before, as far as the monitor needs it.
cdef struct Commanded:
    Torques sent
    Conditioned known
    double battery_power_w   # that was expected
    bint setting_lost
    bint engine_interrupted  # by a start or a shift, which may take the machines' torque away too


# Gives the causes of faults. `values` are by slot, and NaN unless they are good.
cdef uint32_t monitor(
    const Limits* limits, const Rule* rules, const double* values, const Commanded* last, bint commanding,
    Monitor* state, double step_s,
) noexcept nogil


cdef inline double measured_power_w(const Limits* limits, const double* values) noexcept nogil:
    """NaN without a current. Without a voltage, the cells' model gives one."""
    cdef double current_a = values[IN_BATTERY_CURRENT]
    if not isnan(values[IN_BATTERY_VOLTAGE]):
        return current_a * values[IN_BATTERY_VOLTAGE]
    return pack_power_w(
        &limits.battery, cell_at(&limits.battery, values[IN_SOC], values[IN_BATTERY_TEMP]),
        current_a / limits.battery.parallel,
    )
