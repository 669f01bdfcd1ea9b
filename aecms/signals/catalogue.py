"""Every signal that the controller reads or sends: the one source for kernels, signal maps, checks and the manual.

Recordings hold the slots' numbers, so a new signal goes at the end of its list.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

FIRST_CONDITION, FIRST_OUTPUT, SLOT_COUNT = 40, 56, 88
FLAG = "flag"
NUMBER = "number"
_RPM = 30 / math.pi


@dataclass(frozen=True)
class Signal:
    """`unit` is that of the kernels, and of the range and the rates; times `column_gain` it is the trace's."""

    slot: int
    name: str
    unit: str
    column: str
    description: str
    column_gain: float = 1.0
    # Inputs only.
    fault: str = ""  # when it is lost
    fault_if_false: str = ""
    fault_if_true: str = ""
    is_alternative: bool = False  # to another input, which the plant gives where it is joined without a bus
    low: float = 0.0
    high: float = 1.0
    timeout_s: float = 0.25  # where the message's period is unknown
    jump: float = math.inf  # a plausible change is `jump`, plus `rate_per_s` for the time since the last good value
    rate_per_s: float = 0.0


def _input(name: str, unit: str, column: str, fault: str, description: str, **checks: Any) -> Signal:
    return Signal(0, name, unit, column, description, fault=fault, **checks)


def _output(name: str, unit: str, column: str, description: str, column_gain: float = 1.0) -> Signal:
    return Signal(0, name, unit, column, description, column_gain)


def _limit(name: str, unit: str, fault: str, what: str, most: float, **more: Any) -> Signal:
    column = f"{name}_{unit.lower()}"
    return _input(name, unit, column, fault, f"{what}; either sign.", low=-most, high=most, timeout_s=2.5, **more)


def _numbered(first: int, end: int, signals: list[Signal]) -> dict[str, Signal]:
    if first + len(signals) > end:
        raise ValueError(f"there are only {end - first} slots from {first} on")
    return {signal.name: replace(signal, slot=slot) for slot, signal in enumerate(signals, first)}


_PEDAL: dict[str, Any] = {"column_gain": 100, "low": -0.05, "high": 1.05, "is_alternative": True}
_PART_TEMP: dict[str, Any] = {"low": -60, "high": 260, "timeout_s": 2.5, "jump": 10, "rate_per_s": 20}
DRIVER_MODES = ("automatic", "electric", "hold", "charge")

# fmt: off
INPUTS = _numbered(0, FIRST_CONDITION, [
    _input("vehicle_speed", "m/s", "speed_kmh", "speed", "Positive forwards.",
           column_gain=3.6, low=-15, high=110, jump=3, rate_per_s=30),
    _input("wheel_torque_demand", "Nm", "wheel_torque_demand_nm", "demand",
           "The driver's, at the wheels; negative when braking.", low=-200_000, high=100_000),
    _input("accelerator_pedal", "", "accelerator_pedal_pct", "demand",
           "In place of a demand, through `pedals.accelerator_map`.", **_PEDAL),
    _input("accelerator_pedal_2", "", "accelerator_pedal_2_pct", "demand",
           "A second sensor, which must agree with the first.", **_PEDAL),
    _input("brake_pedal", "", "brake_pedal_pct", "demand",
           "Through `pedals.brake_curve`; it overrides the accelerator.", **_PEDAL),
    _input("brake_pressed", FLAG, "brake_pressed", "vehicle", "The brake switch; it overrides the accelerator."),
    _input("vehicle_ready", FLAG, "vehicle_ready", "vehicle", "Key on and high voltage up.",
           fault_if_false="not_ready"),
    _input("forward_gear", FLAG, "forward_gear", "vehicle", "The selector is in a forward gear.",
           fault_if_false="not_ready"),
    _input("stability_active", FLAG, "stability_active", "vehicle", "ABS or ESC is working.",
           fault_if_true="stability"),
    _input("soc", "", "soc", "battery", "State of charge.", timeout_s=2.5, jump=0.05, rate_per_s=0.02),
    _input("battery_current", "A", "battery_current_a", "battery", "The pack's; positive when discharging.",
           low=-5000, high=5000, timeout_s=1),
    _input("battery_voltage", "V", "battery_voltage_v", "battery", "The pack's.", high=2500, timeout_s=1),
    _input("battery_temp", "C", "battery_temp_c", "battery", "The hottest cell.",
           low=-50, high=100, timeout_s=2.5, jump=5, rate_per_s=2),
    _limit("discharge_power_limit", "W", "battery", "The BMS's limit", 1e7),
    _limit("charge_power_limit", "W", "battery", "The BMS's limit", 1e7),
    _limit("discharge_current_limit", "A", "battery", "The BMS's limit, for the pack", 1e5, is_alternative=True),
    _limit("charge_current_limit", "A", "battery", "The BMS's limit, for the pack", 1e5, is_alternative=True),
    _input("ambient_temp", "C", "ambient_temp_c", "ambient", "Without it, the pack's temperature is used.",
           low=-60, high=80, timeout_s=5),
    _input("cvt_ratio", NUMBER, "cvt_ratio", "transmission", "Measured: input speed over output speed.",
           low=0.05, high=25, jump=0.5, rate_per_s=10),
    _input("engine_speed", "rad/s", "engine_speed_rpm", "engine", "Gives the ratio where `cvt_ratio` is missing.",
           column_gain=_RPM, high=2500),
    _input("engine_running", FLAG, "engine_running", "engine", "The engine has started."),
    _input("engine_torque", "Nm", "engine_torque_nm", "engine", "Measured: net, at the crankshaft.",
           low=-5000, high=10_000),
    _limit("engine_torque_limit", "Nm", "engine", "The most that the engine offers", 1e5),
    _input("motor_torque", "Nm", "motor_torque_nm", "motor", "Measured.", low=-10_000, high=10_000),
    _limit("motor_torque_limit", "Nm", "motor", "The most that the motor offers, driving", 1e5),
    _limit("regen_torque_limit", "Nm", "motor", "The most that the motor offers, generating", 1e5),
    _input("battery_health", "", "battery_health_pct", "",
           "State of health: capacity over the new pack's. Its loss is no fault.",
           column_gain=100, low=0.3, high=1.2, timeout_s=30),
    _input("gear", NUMBER, "gear", "transmission", "The one that is engaged, or being engaged; 0 for none.", high=12),
    _input("generator_torque", "Nm", "generator_torque_nm", "engine", "Measured.", low=-10_000, high=10_000),
    _limit("generator_torque_limit", "Nm", "engine", "The most that the generator offers", 1e5),
    _input("motor_speed", "rad/s", "motor_speed_rpm", "motor", "Checks the vehicle's speed; either sign.",
           column_gain=_RPM, low=-6500, high=6500),
    _input("reverse_gear", FLAG, "reverse_gear", "vehicle", "The selector is in reverse."),
    _input("clutch_pressed", FLAG, "clutch_pressed", "transmission", "Where the driver shifts."),
    _input("driver_mode", NUMBER, "driver_mode", "", "0 automatic, also when lost; 1 electric; 2 hold; 3 charge.",
           high=3, timeout_s=2.5),
    _input("coolant_temp", "C", "coolant_temp_c", "", "The engine's. When lost, its last value counts.", **_PART_TEMP),
    _input("motor_temp", "C", "motor_temp_c", "", "Likewise.", **_PART_TEMP),
    _input("inverter_temp", "C", "inverter_temp_c", "", "Likewise.", **_PART_TEMP),
    _input("heating_request", FLAG, "heating_request", "", "The cabin wants the engine's heat.", timeout_s=2.5),
    _input("route_position", "m", "route_position_km", "", "Along a plan's route; negative or lost when off it.",
           column_gain=1e-3, low=-1e7, high=1e7, timeout_s=5),
])

OUTPUTS = _numbered(FIRST_OUTPUT, SLOT_COUNT, [
    _output("engine_torque", "Nm", "engine_torque_cmd_nm", "At the crankshaft."),
    _output("engine_pedal", "", "engine_pedal_cmd_pct", "The same request, through `engine.pedal_curve`.", 100),
    _output("engine_enable", FLAG, "engine_enable", "The engine may follow our request."),
    _output("engine_run", FLAG, "engine_run", "Start the engine, or keep it running."),
    _output("engine_fuel_cut", FLAG, "engine_fuel_cut", "Cut the fuel."),
    _output("motor_torque", "Nm", "motor_torque_cmd_nm", "Positive when driving."),
    _output("motor_enable", FLAG, "motor_enable", "The inverter may switch."),
    _output("cvt_ratio", NUMBER, "cvt_ratio_cmd", "The ratio to move to."),
    _output("mode", NUMBER, "mode", "0 INIT, 1 ACTIVE, 2 LIMP, 3 SAFE."),
    _output("faults", NUMBER, "faults", "One bit for each of the first 18 rows of the fault table."),
    _output("fingerprint", NUMBER, "", "The calibration's, as a 32-bit number."),
    _output("equivalence_factor", "g", "equivalence_factor_g", "The fuel that the pack's whole charge is worth now."),
    _output("severity", NUMBER, "severity", "That the command is expected to cause."),
    _output("wear", "Ah", "ah_eff", "The odometer: effective throughput per cell."),
    _output("projected_life", "m", "projected_life_km", "The distance at end of life; 0 in the first 100 km.", 1e-3),
    _output("wear_price", NUMBER, "wear_price_g_per_ah", "In g/Ah: the calibration's, or the life target's."),
    _output("gear", NUMBER, "gear_cmd", "The gear to engage, from 1."),
    _output("generator_torque", "Nm", "generator_torque_cmd_nm", "Negative when it holds the engine back."),
    _output("generator_enable", FLAG, "generator_enable", "The generator's inverter may switch."),
    _output("more_faults", NUMBER, "", "The fault table's bits from 18 on, the first of them lowest."),
    _output("motor_reverse", FLAG, "motor_reverse", "Turn backwards. Without it, `motor_torque` is negative there."),
    _output("on_plan", FLAG, "on_plan", "The worth of charge is the route plan's."),
])
# fmt: on

# An input of each group is required.
REQUIRED = (("vehicle_speed",), ("wheel_torque_demand", "accelerator_pedal"), ("soc",), ("battery_temp",))
