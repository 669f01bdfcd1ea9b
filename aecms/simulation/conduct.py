"""The verdict on the car itself, from what the dynamic plant's judge has noted."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Comfort:
    """The torque's error is its distance from the band that zero and the last 0.3 s of demand span."""

    torque_error_max_g: float
    jerk_max_m_s3: float
    engine_speed_reversals_per_min: float
    starts_per_min: float
    shifts_per_min: float


class Bound(NamedTuple):
    """`what` is the subject of a sentence."""

    what: str
    limit: str
    tolerance: float
    unit: str = "%"

    def shown(self, excess: float) -> str:
        return f"{100 * excess:.1f} %" if self.unit == "%" else f"{excess:.3f} {self.unit}"


BOUNDS = {
    "torque": Bound("wheel torque", "the driver's demand", 0.03, "g"),
    "engine_speed": Bound("the engine's speed", "driveline.shaft_max_rpm", 0.01),
    "motor_speed": Bound("the motor's speed", "motor.speed_max_rpm", 0.01),
    "generator_speed": Bound("the generator's speed", "generator.speed_max_rpm", 0.01),
    "cell_voltage": Bound("the cells' voltage", "its limits", 0.01),
    "cell_current": Bound("the cells' current", "battery.cell_current_max_a", 0.05),
    "pack_power": Bound("the pack's power", "the BMS's limits", 0.05),
}


def comfort_of(tally: Mapping[str, Any]) -> Comfort | None:
    if "conduct" not in tally:
        return None
    conduct, minutes = tally["conduct"], max(tally["duration_s"], 1e-9) / 60
    counts = (conduct["engine_speed_reversals"], tally["engine_starts"], conduct["shifts"])
    return Comfort(conduct["torque"]["value"], conduct["jerk_max_m_s3"], *(each / minutes for each in counts))


def breaches(tally: Mapping[str, Any]) -> Iterator[str]:
    for name, bound in BOUNDS.items() if "conduct" in tally else ():
        worst = tally["conduct"][name]
        if worst["value"] > bound.tolerance:
            yield f"At {worst['at_s']:.2f} s {bound.what} went {bound.shown(worst['value'])} beyond {bound.limit}."
