"""What the tick keeps count of for the pack: its cells' temperature, and the odometer."""

from libc.math cimport NAN, fabs, isnan

from aecms.ecu.core cimport Core, CoreState, held
from aecms.model.cell cimport Battery, Cell, cell_at, cell_current_a
from aecms.model.heat cimport joule_heat_w, measured_heat_w, next_cell_temp_c
from aecms.model.wear cimport expected_cell_a, wear_rate_ah_s
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport IN_BATTERY_CURRENT, IN_BATTERY_TEMP, IN_BATTERY_VOLTAGE, IN_SOC, IN_VEHICLE_SPEED


cdef inline void observe_cell_temp(const Battery* pack, CoreState* state, double step_s) noexcept nogil:
    """With one thermal node, the sensor reads the cell."""
    cdef double sensor_c = held(state, IN_BATTERY_TEMP, NAN)
    if not pack.three_nodes or isnan(state.cell_temp_c):
        state.cell_temp_c = sensor_c
        return
    cdef Cell cell = cell_at(pack, held(state, IN_SOC, 0.5), state.cell_temp_c)
    cdef double cell_a = state.values[IN_BATTERY_CURRENT] / pack.parallel
    cdef double cell_v = state.values[IN_BATTERY_VOLTAGE] / pack.series
    if not fabs(cell_a) <= 2 * pack.cell_current_max_a:
        cell_a, cell_v = cell_current_a(pack, cell, state.control.command.battery_power_w), NAN
    cdef double heat_w = joule_heat_w(cell, cell_a) if isnan(cell_v) else measured_heat_w(cell, cell_a, cell_v)
    state.cell_temp_c = next_cell_temp_c(pack, heat_w, state.cell_temp_c, sensor_c, step_s)


cdef inline void count_wear(const Core* core, CoreState* state, double step_s) noexcept nogil:
    """From the measured current or, where none is mapped, the expected one."""
    cdef const Car* car = &core.tunables.control.car
    cdef double soc = state.values[IN_SOC], temp_c = state.cell_temp_c
    cdef double cell_a = state.values[IN_BATTERY_CURRENT] / car.battery.parallel
    if not isnan(state.values[IN_VEHICLE_SPEED]):
        state.distance_m += fabs(state.values[IN_VEHICLE_SPEED]) * step_s
    if isnan(soc + state.values[IN_BATTERY_TEMP]):
        return
    if not core.rules[IN_BATTERY_CURRENT].mapped:
        cell_a = expected_cell_a(&car.battery, state.control.command.battery_power_w, soc, temp_c)
    # A current that the cells cannot carry is a sensor's error, and would spoil the odometer for good.
    if fabs(cell_a) <= 2 * car.battery.cell_current_max_a:
        state.ah_eff += step_s * wear_rate_ah_s(&car.aging, &car.battery, cell_a, soc, temp_c)
