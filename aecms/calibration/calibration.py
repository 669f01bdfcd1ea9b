"""A checked, frozen calibration, and the one way to make one."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from aecms.calibration.checks import problems
from aecms.calibration.keys import KEYS, SECTIONS, TABLE_KEYS, value_of
from aecms.calibration.laws import LAW_DEFAULTS, SET_BY_LAW
from aecms.calibration.layouts import LAYOUTS, LayoutTraits
from aecms.calibration.pack_size import PER_AH, PER_KWH, following_the_pack
from aecms.calibration.schema import NEUTRAL_TABLES, Values
from aecms.calibration.tables import as_json, curve_at, from_json, read_table
from aecms.errors import InputError, suggestion
from aecms.files.shipped import shipped
from aecms.files.tables import Table
from aecms.files.validation import validate

REFERENCE = "parallel-cvt"
_BORROWED = ("engine.pedal_curve", "pedals.accelerator_map", "pedals.brake_curve", "control.temperature_weight")
_UNUSED_BESIDE_A_COAST_DOWN = {"frontal_area_m2": 2.2, "drag_coefficient": 0.3, "rolling_coefficient": 0.01}


class Setting(NamedTuple):
    """A key's value and where it was given. A table's value is its file, its numbers as JSON, or a `Table`."""

    value: Any
    place: str


@dataclass(frozen=True)
class Calibration:
    """`values` and `tables` are in the units of the files. `places` says where each key that was given came from."""

    name: str
    values: Values = field(repr=False)
    tables: Mapping[str, Table] = field(repr=False, hash=False)
    description: str = field(default="", compare=False)
    places: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def fingerprint(self) -> str:
        """Eight hex digits that change with any value or table number, and with nothing else.

        Values at their defaults are left out, so that a release that adds keys leaves fingerprints as they were.
        """
        given = {key: each for key, each in self.flat().items() if each != NEUTRAL_TABLES.get(key, KEYS[key].default)}
        if not any(self.tables["control.temperature_weight"].y):
            del given["control.temperature_weight"]
        flat = {key: value + 0.0 if isinstance(value, int | float) else value for key, value in given.items()}
        return hashlib.sha256(json.dumps(flat, sort_keys=True).encode()).hexdigest()[:8]

    @property
    def nominal_equivalence_factor_g(self) -> float:
        """The fuel that the pack's whole charge is worth (Tang 2017, eq. 5.2)."""
        battery = self.values.battery
        ocv_v = curve_at(self.tables["battery.ocv_curve"], 0.5)
        energy_j = ocv_v * battery.series * battery.parallel * battery.cell_capacity_ah * 3600
        return self.values.control.equivalence_ratio * energy_j / (self.values.engine.fuel_energy_mj_kg * 1000)

    @property
    def layout(self) -> LayoutTraits:
        return LAYOUTS[self.values.driveline.layout]

    @property
    def default_map(self) -> Path:
        name = self.values.ecu.signal_map
        return shipped("dbc", self.layout.signal_map if name == "reference" else f"{name}.toml")

    def flat(self) -> dict[str, Any]:
        """Every value under its dotted name, as JSON. A table is its numbers: x, y and, for a map, z."""
        return {key: as_json(self.tables[key]) if key in self.tables else value_of(self.values, key) for key in KEYS}

    def with_values(self, changes: Mapping[str, Any]) -> "Calibration":
        """A copy with some keys changed, checked like a file. A table takes a path, or numbers as `flat` gives them."""
        kept = {
            key: Setting(self.tables[key] if key in self.tables else value_of(self.values, key), place)
            for key, place in self.places.items()
            if key not in changes
        }
        changed = {key: Setting(value, f"changing {self.name}") for key, value in changes.items()}
        return build(self.name, self.description, kept | changed)


def from_flat(flat: Mapping[str, Any], name: str) -> Calibration:
    """The inverse of `Calibration.flat`. Missing keys take their defaults, and no file is read on the data's word."""
    for key in TABLE_KEYS:
        if not isinstance(flat.get(key, {}), Mapping):
            raise InputError(f"{name}: {key} must hold the table's numbers.")
    law = flat.get("aging.law")  # what it has set must not count as given, or another law could not replace it
    given = {key: value for key, value in flat.items() if key not in SET_BY_LAW or value != default_of(key, law)}
    return build(name, "", {key: Setting(value, name) for key, value in given.items()})


def default_of(key: str, law: object) -> Any:
    return LAW_DEFAULTS.get(str(law), {}).get(key, KEYS[key].default)


def build(name: str, description: str, settings: Mapping[str, Setting], origin: str = "") -> Calibration:
    """Checks `settings`, which are in the order given: a contradiction is blamed on the latest key in it."""
    origin = origin or name
    nested: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    for key, setting in settings.items():
        if key not in KEYS:
            raise InputError(f"{setting.place}: {key} is not a known key. {_nearest(str(key))}")
        if key not in TABLE_KEYS:
            section, short_name = key.split(".")
            is_choice = KEYS[key].choices and isinstance(setting.value, str)
            nested[section][short_name] = setting.value.lower() if is_choice else setting.value
    for key in SET_BY_LAW:
        section, short_name = key.split(".")
        nested[section].setdefault(short_name, default_of(key, nested["aging"].get("law")))
    if nested["vehicle"].get("road_load_c_n_s2_m2"):
        nested["vehicle"] = _UNUSED_BESIDE_A_COAST_DOWN | nested["vehicle"]
    places = {key: setting.place for key, setting in settings.items()}
    values = validate(Values, nested, lambda *keys: places.get(".".join(keys), origin))

    tables = {}
    for key in TABLE_KEYS:
        if key in settings:
            tables[key] = _table(key, settings[key])
        elif key in NEUTRAL_TABLES:
            tables[key] = from_json(NEUTRAL_TABLES[key], key, origin)
        elif key in _BORROWED:
            tables[key] = read_table(shipped("calib", REFERENCE, KEYS[key].default), key)
        else:
            raise InputError(f'{origin}: {key} has no table. Add {KEYS[key].default}, or extends = "{REFERENCE}".')
        if key in settings and isinstance(settings[key].value, str | Path):
            places[key] = str(settings[key].value)
    if changes := following_the_pack(values, curve_at(tables["battery.ocv_curve"], 0.5), list(settings)):
        for key, value in changes.items():
            nested[key.partition(".")[0]][key.partition(".")[2]] = value
        values = validate(Values, nested, lambda *keys: f"{origin}, for this number of cells")
        if PER_KWH not in changes and PER_AH in changes:
            places.pop(PER_AH, None)

    for keys, complaint in problems(values, tables):
        latest = next((key for key in reversed(places) if key in keys), "")
        raise InputError(f"{places.get(latest, origin)}: {complaint}")
    return Calibration(name, values, tables, description, places)


def _table(key: str, setting: Setting) -> Table:
    if isinstance(setting.value, Table):
        return setting.value
    if isinstance(setting.value, str | Path):
        return read_table(Path(setting.value), key)
    return from_json(setting.value, key, setting.place)


def _nearest(key: str) -> str:
    """Finds a key that is in another section or lacks its unit, before one that is spelt alike."""
    name = key.rpartition(".")[2].lower()
    moved = [known for known in KEYS if known.partition(".")[2] == name]
    shortened = [known for known in KEYS if known.partition(".")[2].rpartition("_")[0] == name]
    if moved or shortened:
        return f"Did you mean {(moved or shortened)[0]}?"
    advice = suggestion(key, KEYS)
    return advice if advice.endswith("?") else "`aecms calib show` lists the keys."
