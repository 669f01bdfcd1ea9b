"""What every plant reports: one sample a step, and their totals."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from aecms.model.aging cimport is_cold_charge, severity, severity_of_rates, wear_ah_s, within_fit
from aecms.model.ledger cimport Ledger, enter
from aecms.powertrain.interface cimport Car


# A row of the trace. States are those at `time_s`, and flows hold until the next row.
cdef struct Sample:
    double time_s
    double speed_kmh
    double wheel_torque_demand_nm
    double wheel_torque_nm   # the powertrain's, without the friction brakes
    double friction_brake_nm
    double engine_speed_rpm
    double engine_torque_nm
    double motor_torque_nm
    double cvt_ratio
    double fuel_g_s
    double battery_power_w
    double battery_current_a
    double battery_voltage_v
    double soc
    double battery_temp_c
    double severity
    double equivalence_factor_g
    double mode
    double faults
    double cycle_speed_kmh
    double speed_error_kmh
    double grade
    double gear
    double motor_speed_rpm
    double generator_speed_rpm
    double generator_torque_nm
    double coolant_temp_c

cdef struct Tally:
    double duration_s
    double distance_m
    double fuel_g
    double soc_start
    double soc_end
    double soc_min
    double soc_max
    double battery_temp_max_c
    double ah_throughput
    double ah_eff            # by the severity. Under a law of mechanisms, the wear itself follows from `ledger`.
    double ah_eff_outside_fit
    double ah_charged_cold
    double ambient_temp_c
    Ledger ledger
    double speed_error_max_kmh
    double speed_error_at_s
    double unmet_s           # time for which a plant that must follow the cycle lacked the torque
    double first_unmet_s
    int engine_starts
    double driven_j          # positive work at the wheels, and that which the cycle asks for
    double scheduled_j


cdef inline Tally new_tally(double soc, double battery_temp_c) noexcept nogil:
    """The pack starts as warm as the air."""
    cdef Tally tally
    memset(&tally, 0, sizeof(tally))
    tally.soc_start = tally.soc_end = tally.soc_min = tally.soc_max = soc
    tally.battery_temp_max_c = tally.ambient_temp_c = battery_temp_c
    tally.first_unmet_s = INFINITY
    return tally


cdef inline void count_step(Tally* tally, const Car* car, Sample* sample, double step_s) noexcept nogil:
    """Adds a step's flows to the totals, and gives the sample its severity."""
    cdef double cell_a = sample.battery_current_a / car.battery.parallel, c_rate = cell_a / car.battery.cell_capacity_ah
    if car.aging.has_mechanisms:
        sample.severity = severity_of_rates(
            &car.aging, enter(&car.aging.mechanisms, &tally.ledger, c_rate, sample.soc, sample.battery_temp_c, step_s),
            c_rate,
        )
    else:
        sample.severity = severity(&car.aging, c_rate, sample.soc, sample.battery_temp_c)
    cdef double wear_ah = wear_ah_s(sample.severity, cell_a) * step_s
    tally.duration_s = sample.time_s + step_s
    tally.fuel_g += sample.fuel_g_s * step_s
    tally.ah_throughput += fabs(cell_a) * step_s / 3600
    tally.ah_eff += wear_ah
    if is_cold_charge(c_rate, sample.battery_temp_c):
        tally.ah_charged_cold -= cell_a * step_s / 3600
    if not within_fit(&car.aging, c_rate, sample.soc, sample.battery_temp_c):
        tally.ah_eff_outside_fit += wear_ah
    if sample.speed_error_kmh > tally.speed_error_max_kmh:
        tally.speed_error_max_kmh, tally.speed_error_at_s = sample.speed_error_kmh, sample.time_s


cdef inline void count_state(Tally* tally, double soc, double battery_temp_c) noexcept nogil:
    tally.soc_end = soc
    tally.soc_min = min(tally.soc_min, soc)
    tally.soc_max = max(tally.soc_max, soc)
    tally.battery_temp_max_c = max(tally.battery_temp_max_c, battery_temp_c)


cdef inline void close_sample(Sample* sample, const Tally* tally, double speed_m_s, double temp_c) noexcept nogil:
    """Turns the last step's sample into the row that ends a trace."""
    sample.time_s = tally.duration_s
    sample.speed_kmh = 3.6 * speed_m_s
    sample.soc = tally.soc_end
    sample.battery_temp_c = temp_c


cdef inline tuple sample_columns():
    cdef Sample sample
    sample.time_s = 0
    return tuple(<object>sample)
