"""The plant that follows the cycle exactly, and is the controller's own model (Tang 2017, section 3.1)."""

from libc.math cimport M_PI, ceil

from aecms.model.cell cimport Cell, cell_at, cell_current_a, soc_rate_per_s, terminal_voltage_v
from aecms.model.engine cimport start_energy_j
from aecms.model.heat cimport joule_heat_w, warming_k_s
from aecms.model.road cimport wheel_torque_needed_nm
from aecms.plant.coolant cimport warm_up
from aecms.plant.route cimport route_duration_s, route_grade, route_speed_m_s
from aecms.plant.tally cimport count_state, count_step


cdef long interval_count(const Route* route, double step_s) noexcept nogil:
    return max(1, <long>ceil(route_duration_s(route) / step_s - 1e-6))


cdef Interval interval_at(const Car* car, const Route* route, long index, double step_s) noexcept nogil:
    cdef Interval out
    out.time_s = index * step_s
    out.step_s = min(step_s, route_duration_s(route) - out.time_s)
    out.start_m_s = route_speed_m_s(route, out.time_s)
    out.end_m_s = route_speed_m_s(route, out.time_s + out.step_s)
    out.speed_m_s = (out.start_m_s + out.end_m_s) / 2
    out.grade = route_grade(route, out.time_s + out.step_s / 2)
    out.demand_nm = 0
    if out.speed_m_s > 0:
        out.demand_nm = wheel_torque_needed_nm(
            &car.vehicle, out.speed_m_s, (out.end_m_s - out.start_m_s) / out.step_s, out.grade
        )
    return out


cdef void follow(
    const Car* car, QuasiStatic* plant, const Interval* interval, const Command* command, Sample* sample
) noexcept nogil:
    """Carries out one command. The sample's controller columns are the caller's to fill."""
    cdef double step_s = interval.step_s
    cdef Cell cell = cell_at(&car.battery, plant.soc, plant.battery_temp_c)
    sample.time_s = interval.time_s
    sample.speed_kmh = sample.cycle_speed_kmh = 3.6 * interval.start_m_s
    sample.speed_error_kmh = 0
    sample.grade = interval.grade
    sample.wheel_torque_demand_nm = interval.demand_nm
    sample.wheel_torque_nm = command.wheel_torque_nm
    sample.friction_brake_nm = max(0.0, command.wheel_torque_nm - interval.demand_nm) if interval.demand_nm < 0 else 0
    sample.engine_speed_rpm = command.engine_speed_rad_s * 30 / M_PI
    sample.engine_torque_nm = command.engine_torque_nm
    sample.motor_torque_nm = command.motor_torque_nm
    sample.cvt_ratio = command.cvt_ratio
    sample.gear = command.gear
    sample.motor_speed_rpm = command.motor_speed_rad_s * 30 / M_PI
    sample.generator_speed_rpm = command.generator_speed_rad_s * 30 / M_PI
    sample.generator_torque_nm = command.generator_torque_nm
    sample.fuel_g_s = command.fuel_g_s
    sample.battery_power_w = command.battery_power_w
    sample.soc = plant.soc
    sample.battery_temp_c = plant.battery_temp_c
    if command.engine_run and not plant.engine_running:
        plant.tally.engine_starts += 1
        sample.fuel_g_s += car.engine.start_fuel_g / step_s
        # The energy of cranking is drawn over at least a second, so that it does not depend on the step.
        sample.battery_power_w += start_energy_j(&car.engine) / max(step_s, 1.0)
        plant.cranking_left_s = 1 - step_s
    elif plant.cranking_left_s > 1e-9:
        sample.battery_power_w += start_energy_j(&car.engine) * min(1.0, plant.cranking_left_s / step_s)
        plant.cranking_left_s -= step_s
    plant.engine_running = command.engine_run
    warm_up(car, &plant.coolant, plant.ambient_temp_c, step_s, sample)
    if interval.demand_nm > 0 and command.wheel_torque_nm < 0.99 * interval.demand_nm - 1:
        plant.tally.unmet_s += step_s
        plant.tally.first_unmet_s = min(plant.tally.first_unmet_s, interval.time_s)

    cdef double current_a = cell_current_a(&car.battery, cell, sample.battery_power_w)
    sample.battery_current_a = current_a * car.battery.parallel
    sample.battery_voltage_v = terminal_voltage_v(cell, current_a) * car.battery.series
    count_step(&plant.tally, car, sample, step_s)
    cdef double turn_rad = interval.speed_m_s * step_s / car.vehicle.wheel_radius_m
    plant.tally.driven_j += max(command.wheel_torque_nm, 0.0) * turn_rad
    plant.tally.scheduled_j += max(interval.demand_nm, 0.0) * turn_rad
    plant.tally.distance_m += interval.speed_m_s * step_s
    plant.soc += soc_rate_per_s(&car.battery, current_a) * step_s
    plant.battery_temp_c += step_s * warming_k_s(
        &car.battery, joule_heat_w(cell, current_a), plant.battery_temp_c, plant.ambient_temp_c
    )
    count_state(&plant.tally, plant.soc, plant.battery_temp_c)
