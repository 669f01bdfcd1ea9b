"""The choices of `driveline.layout`, and what the Python side must know of each."""

from collections.abc import Iterable
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class LayoutTraits:
    """`family` names its folder in `powertrain`, and its row in the tables of powertrain, plant and guard."""

    family: str
    signal_map: str  # the default one
    setting: str  # the trace column of its slow actuator
    signals: tuple[str, ...]  # how the names of its own signals and trace columns begin
    keys: tuple[str, ...]  # the calibration keys that some layouts do not read
    required: tuple[str, ...] = ()  # inputs
    engine_drives_alone: bool = True
    motor_follows_engine: bool = True  # unless `driveline.motor_position` says otherwise

    def has(self, name: str) -> bool:
        """Whether the car has this signal or trace column."""
        return name.startswith(self.signals) or not any(name.startswith(each.signals) for each in LAYOUTS.values())

    def own_columns(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if self.has(name)]


_SERIES = LayoutTraits(
    "transaxle",
    "reference-generator.toml",
    "engine_speed_rpm",
    ("generator_", "motor_speed"),
    ("driveline.motor_ratio", "engine.stopping", "generator.torque_max_nm", "generator.power_max_kw"),
    required=("engine_speed", "engine_torque", "engine_running"),
    engine_drives_alone=False,
    motor_follows_engine=False,
)
LAYOUTS = {
    "parallel-cvt": LayoutTraits("cvt", "reference.toml", "cvt_ratio", ("cvt_ratio",), ()),
    "parallel-phev": LayoutTraits(
        "geared",
        "reference-gearbox.toml",
        "gear",
        ("gear", "motor_speed"),
        ("driveline.shifting", "driveline.motor_position", "driveline.motor_ratio", "engine.stopping"),
        required=("gear", "engine_running"),
    ),
    "power-split": replace(_SERIES, keys=(*_SERIES.keys, "driveline.ring_to_sun")),
    "series-phev": _SERIES,
}
