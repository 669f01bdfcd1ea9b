"""What the tick keeps count of for the pack: its cells' temperature, and the odometer."""

from libc.math cimport NAN, fabs, isnan

from aecms.ecu.core cimport Core, CoreState, held
from aecms.model.cell cimport Battery, Cell, cell_at, cell_current_a
from aecms.model.heat cimport joule_heat_w, measured_heat_w, next_cell_temp_c
from aecms.model.mechanisms cimport History, Mechanisms, age, pace_at
from aecms.model.wear cimport expected_cell_a, worn_ah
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
        state.parked_s += step_s * car.aging.has_mechanisms
        return
    if car.aging.has_mechanisms:
        if state.parked_s > 0:
            count_parking(&car.aging.mechanisms, state, soc, temp_c)
        state.last_soc = soc
    if not core.rules[IN_BATTERY_CURRENT].mapped:
        cell_a = expected_cell_a(&car.battery, state.control.command.battery_power_w, soc, temp_c)
    # A current that the cells cannot carry is a sensor's error, and would spoil the odometer for good.
    if fabs(cell_a) <= 2 * car.battery.cell_current_max_a:
        state.ah_eff = worn_ah(
            &car.aging, &car.battery, &state.control.history, state.ah_eff, cell_a, soc, temp_c, step_s
        )


cdef inline void count_parking(const Mechanisms* law, CoreState* state, double soc, double temp_c) noexcept nogil:
    """The pack is taken to have stood as it is found. What it has gained was charged slowly, in at most four hours."""
    cdef History* history = &state.control.history
    cdef double charge_s = min(state.parked_s, 4 * 3600.0), gain = soc - state.last_soc if state.last_soc else 0
    if gain > 0.05 and charge_s > 3600 * gain:  # less is the BMS's own correction, and faster is a wrong clock
        age(law, history, pace_at(law, soc - gain / 2, temp_c), -3600 * gain / charge_s, charge_s)
        state.parked_s -= charge_s
    age(law, history, pace_at(law, soc, temp_c), 0, state.parked_s)
    state.parked_s = 0
