"""Whether a set gives what its layout needs, and nothing that the layout would silently pass over."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from aecms.calibration.keys import KEYS, value_of
from aecms.calibration.layouts import LAYOUTS
from aecms.calibration.schema import NEUTRAL_TABLES, Values
from aecms.calibration.tables import as_json
from aecms.files.tables import Table

# The keys involved, and what is wrong.
Problem = tuple[tuple[str, ...], str]

_LAYOUT = "driveline.layout"


def shares_engine_shaft(values: Values) -> bool:
    """Whether the motor turns as fast as the engine."""
    return LAYOUTS[values.driveline.layout].motor_follows_engine and values.driveline.motor_position == "before-gearbox"


def layout_problems(values: Values, tables: Mapping[str, Table]) -> Iterator[Problem]:
    line, own = values.driveline, LAYOUTS[values.driveline.layout]
    for key in dict.fromkeys(key for each in LAYOUTS.values() for key in each.keys):
        layouts = [name for name, each in LAYOUTS.items() if key in each.keys]
        if line.layout not in layouts and value_of(values, key) != KEYS[key].default:
            yield (key, _LAYOUT), f"the layout {line.layout} does not read {key}: {' and '.join(layouts)} would."
    if own.has("cvt_ratio") and line.ratio_min >= line.ratio_max:
        keys = ("driveline.ratio_min", "driveline.ratio_max")
        yield keys, f"{keys[0]} ({line.ratio_min:g}) must be below {keys[1]} ({line.ratio_max:g})."
    if own.has("gear"):
        yield from _gearbox(values, tables["driveline.gear_ratios"])
    if own.has("generator_torque"):
        yield from _generator(values, tables["generator.loss_map"])
    if values.plant.clutch == "driver" and line.shifting != "followed":
        yield ("plant.clutch", "driveline.shifting"), 'plant.clutch needs driveline.shifting = "followed".'
    if values.control.trip_km and not values.control.soc_band:
        yield ("control.trip_km", "control.soc_band"), "control.trip_km is for a plug-in. Give control.soc_band too."


def _gearbox(values: Values, gears: Table) -> Iterator[Problem]:
    key = "driveline.gear_ratios"
    if as_json(gears) == NEUTRAL_TABLES[key]:
        yield (key, _LAYOUT), f"the layout {values.driveline.layout} needs {key}. Add {KEYS[key].default}."
    if list(gears.x) != list(range(1, len(gears.x) + 1)):
        yield (key,), f"{key} must number its gears 1, 2, 3 and so on, with none left out."
    for gear, (lower, higher) in enumerate(pairwise(gears.y), 2):
        if higher > lower:
            yield (key,), f"{key} rises to {higher:g} in gear {gear}. A ratio is input speed over output speed."
    if shares_engine_shaft(values) and values.driveline.motor_ratio != 1:
        yield (
            ("driveline.motor_ratio", "driveline.motor_position"),
            "a motor before the gearbox has no driveline.motor_ratio. Give its map and limits at the gearbox's input.",
        )


def _generator(values: Values, loss: Table) -> Iterator[Problem]:
    layout, key = values.driveline.layout, "generator.loss_map"
    if as_json(loss) == NEUTRAL_TABLES[key]:
        yield (key, _LAYOUT), f"the layout {layout} needs {key}. Add {KEYS[key].default}."
    for key in ("generator.torque_max_nm", "generator.power_max_kw"):
        if not value_of(values, key):
            yield (key, _LAYOUT), f"the layout {layout} needs {key}."
