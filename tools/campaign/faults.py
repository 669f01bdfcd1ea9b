"""What may stick, lie or fail in the campaign, written as in a scenario."""

import random
from dataclasses import replace
from typing import Any

from tools.campaign.drives import Case, wiring_of

# The car itself is sound, or merely loses a part. Here the reaction alone decides what the wheels get.
LOSSES: dict[str, dict[str, Any]] = {
    **{
        f"`{name}` is lost": {"kind": "drop", "input": name}
        for name in "wheel_torque_demand vehicle_speed soc engine_speed motor_torque cvt_ratio gear".split()  # noqa: SIM905
    },
    "brake and accelerator together": {"kind": "value", "input": "brake_pressed", "value": True},
    "out of gear": {"kind": "value", "input": "forward_gear", "value": False},
    "ESC acts": {"kind": "value", "input": "stability_active", "value": True},
    **{
        f"the {part} resets": {"kind": "reset", "part": part, "for_s": 0.5} for part in ("motor", "engine", "generator")
    },
    "the engine stalls": {"kind": "stall", "for_s": 1},
}
_STUCK = (
    "wheel_torque_demand accelerator_pedal brake_pressed forward_gear vehicle_speed cvt_ratio gear engine_speed "
    "engine_running engine_torque motor_torque generator_torque soc battery_temp battery_current battery_voltage "
    "discharge_power_limit charge_power_limit engine_torque_limit motor_torque_limit stability_active ambient_temp"
)
_DRIFTS = {"vehicle_speed": 3, "cvt_ratio": -0.1, "engine_speed": -100, "engine_torque": 10, "motor_torque": 10}
LIES: dict[str, dict[str, Any]] = {
    **{f"`{name}` sticks": {"kind": "stuck", "input": name} for name in _STUCK.split()},
    **{f"`{name}` drifts": {"kind": "drift", "input": name, "value": rate} for name, rate in _DRIFTS.items()},
    **{
        f"the {part} sticks": {"kind": "stuck", "part": part}
        for part in ("motor", "engine", "generator", "transmission")
    },
    **{
        f"the {part} gives {gain:.0%}".replace("%", " %"): {"kind": "gain", "part": part, "value": gain}
        for part in ("motor", "engine", "generator")
        for gain in (1.5, 0.3)
    },
}
FAULTS = LOSSES | LIES
_SHOWS_AS = {"generator": "generator_torque", "transmission": "cvt_ratio"}


def with_fault(case: Case, name: str) -> Case | None:
    """It begins between the 5th and the 15th second. None for a car that lacks the input or the part."""
    fault, inputs = FAULTS[name], wiring_of(case.car).inputs
    needed = fault.get("input") or _SHOWS_AS.get(fault.get("part", ""), "soc")
    if needed not in inputs and not (fault.get("part") == "transmission" and "gear" in inputs):
        return None
    return replace(case, driver=(), faults=[fault | {"at_s": round(random.Random(case.seed).uniform(5, 15), 2)}])
