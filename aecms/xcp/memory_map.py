"""The addresses that a client sees, from the schema and the signal catalogue. None of them is process memory.

Every number has a cell of eight bytes, little-endian: a double or, for a count or a choice, an unsigned integer.
"""

import hashlib
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from aecms.calibration import Calibration
from aecms.calibration.keys import KEYS, SECTIONS
from aecms.calibration.schema import Quantity
from aecms.files.units import unit_of
from aecms.signals.catalogue import FLAG, INPUTS, NUMBER, OUTPUTS, SLOT_COUNT, Signal

CELL = 8
IDENTIFIER_ADDRESS, PARAMETERS_ADDRESS, MEASUREMENTS_ADDRESS = 0x0000_1000, 0x1000_0000, 0x2000_0000

# With the strategy in [control], what may change in a running loop. Any other key is one that the guard holds a copy
# of, that shapes a command after the guard, that sets a fault's reaction, or that gives the odometer its meaning.
_ALSO_WRITABLE = (
    "battery.soc_min",
    "battery.soc_max",
    "engine.fuel_map",
    "engine.drag_nm",
    "pedals.accelerator_map",
    "pedals.brake_curve",
)
_UNBOUNDED = 1e12

# Filled by runtime/xcp/probe.pyx.
_INNER = (
    (Quantity("time_s", "s", 0, _UNBOUNDED), "The tick's time since boot."),
    (Quantity("adapted_factor_g", "g", 0, 1e6), "The equivalence factor before the SOC penalty."),
    (Quantity("ecms_power_w", "W", -1e6, 1e6), "The battery power that ECMS chose, before the battery is spared."),
    (Quantity("expected_battery_power_w", "W", -1e6, 1e6), "That the command is expected to draw."),
    (Quantity("expected_fuel_g_s", "g/s", 0, 100), "That the command is expected to burn."),
    (Quantity("expected_wheel_torque_nm", "Nm", -2e5, 1e5), "That the command is expected to give."),
    (Quantity("observed_cell_temp_c", "C", -60, 120), "The observer's estimate of the cells' temperature."),
    (Quantity("authority", "", 0, 1), "The share of the demand that is served."),
    (Quantity("guard_acted", "", 0, 1), "The guard changed this tick's command."),
    (Quantity("odometer_m", "m", 0, _UNBOUNDED), "The distance that goes with ah_eff."),
    (Quantity("frames_rejected", "", 0, _UNBOUNDED), "Since boot."),
)


@dataclass(frozen=True)
class Measurement:
    quantity: Quantity
    description: str
    group: str
    cell: int
    gain: float = 1.0

    @property
    def address(self) -> int:
        return MEASUREMENTS_ADDRESS + CELL * self.cell


@dataclass(frozen=True)
class Parameter:
    """`parts` follow each other, with their numbers of cells: a value; x and y of a curve; x, y and z of a map."""

    key: str
    offset: int
    parts: tuple[tuple[Quantity, int], ...]
    whole: bool
    choices: tuple[str, ...]
    writable: bool

    @property
    def cells(self) -> struct.Struct:
        return struct.Struct(f"<{sum(count for _, count in self.parts)}{'Q' if self.whole else 'd'}")

    @property
    def span(self) -> slice:
        return slice(self.offset, self.offset + self.cells.size)

    def packed(self, value: Any) -> bytes:
        """`value` is as `Calibration.flat` gives it."""
        if len(self.parts) > 1:
            return self.cells.pack(*value["x"], *value["y"], *(z for row in value.get("z", ()) for z in row))
        return self.cells.pack(self.choices.index(value) if self.choices else value)

    def numbers(self, page: bytes) -> list[Sequence[Any]]:
        """Those of each part."""
        cells = iter(self.cells.unpack_from(page, self.offset))
        return [[next(cells) for _ in range(count)] for _, count in self.parts]

    def value(self, page: bytes) -> Any:
        """The inverse of `packed`."""
        match self.numbers(page):
            case [x, y, z]:
                return {"x": x, "y": y, "z": [z[start : start + len(y)] for start in range(0, len(z), len(y))]}
            case [x, y]:
                return {"x": x, "y": y}
            case numbers:
                return self.choices[numbers[0][0]] if self.choices else numbers[0][0]


def _measurement(signal: Signal, group: str) -> Measurement:
    name, gain = signal.column or signal.name, signal.column_gain
    unit = "" if signal.unit in (FLAG, NUMBER) else signal.unit
    if gain != 1:
        unit = unit_of(name)
    checked = group == "inputs" or signal.unit == FLAG
    low, high = (signal.low * gain, signal.high * gain) if checked else (-_UNBOUNDED, _UNBOUNDED)
    return Measurement(Quantity(name, unit, low, high), signal.description, group, signal.slot, gain)


MEASUREMENTS = (
    *(_measurement(signal, "inputs") for signal in INPUTS.values()),
    *(_measurement(signal, "outputs") for signal in OUTPUTS.values()),
    *(Measurement(quantity, text, "inner", cell) for cell, (quantity, text) in enumerate(_INNER, SLOT_COUNT)),
)
MEASUREMENTS_SIZE = CELL * (SLOT_COUNT + len(_INNER))


def measurement_block(slots: Sequence[float], inner: dict[str, float]) -> bytes:
    cells = [*slots, *(inner[quantity.name] for quantity, _ in _INNER)]
    for each in MEASUREMENTS:
        cells[each.cell] *= each.gain
    return struct.pack(f"<{len(cells)}d", *cells)


def is_writable(key: str) -> bool:
    return key in _ALSO_WRITABLE or (key.startswith("control.") and "_slew_" not in key)


class MemoryMap:
    """Tables keep the sizes that they had at boot. `identifier` changes with the addresses, and not with a value."""

    def __init__(self, calibration: Calibration) -> None:
        flat = calibration.flat()
        self.parameters = tuple(_parameters(flat))
        self.page = b"".join(each.packed(flat[each.key]) for each in self.parameters)
        measured = [(each.quantity, each.cell) for each in MEASUREMENTS]
        self.identifier = f"aecms-{hashlib.sha256(repr((self.parameters, measured)).encode()).hexdigest()[:16]}"


def _parameters(flat: dict[str, Any]) -> Iterator[Parameter]:
    offset = 0
    for key, value in flat.items():
        section, name = key.split(".")
        known, choices = KEYS[key], KEYS[key].choices if isinstance(value, str) else ()
        if section in ("plant", "parking"):  # the controller never reads these
            continue
        if isinstance(value, dict):
            counts = (len(value["x"]), len(value["y"]), len(value["x"]) * len(value["y"]))
            parts = tuple(zip(known.columns, counts, strict=False))
        elif choices or isinstance(value, bool):
            parts = ((Quantity(name, "", 0, len(choices or (False, True)) - 1), 1),)
        elif isinstance(value, int | float):
            parts = ((Quantity(name, known.unit, *known.bounds), 1),)
        else:
            continue
        whole = bool(choices) or SECTIONS[section].model_fields[name].annotation in (int, bool)
        parameter = Parameter(key, offset, parts, whole, choices, is_writable(key))
        offset = parameter.span.stop
        yield parameter
