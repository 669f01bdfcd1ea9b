"""Reads the states that the loop has copied out, one for each tick."""

from libc.string cimport memcpy

from aecms.ecu.tick cimport EcuState


def readings(bytes states):
    """For each state: the values by slot, and the inner values of the memory map by name."""
    cdef EcuState state
    cdef size_t index
    for index in range(len(states) // sizeof(EcuState)):
        memcpy(&state, <const char*>states + index * sizeof(EcuState), sizeof(EcuState))
        yield state.core.values, {
            "time_s": state.last_tick_s,
            "adapted_factor_g": state.core.control.adapted.factor_g,
            "ecms_power_w": state.core.control.ecms_power_w,
            "expected_battery_power_w": state.core.control.command.battery_power_w,
            "expected_fuel_g_s": state.core.control.command.fuel_g_s,
            "expected_wheel_torque_nm": state.core.control.command.wheel_torque_nm,
            "observed_cell_temp_c": state.core.cell_temp_c,
            "authority": state.core.modes.authority,
            "guard_acted": state.core.guard_acted,
            "odometer_m": state.core.distance_m,
            "frames_rejected": state.rejected,
        }
