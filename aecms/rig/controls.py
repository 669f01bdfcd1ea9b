"""From what a scenario has the driver do to rows of the emulator's table of injections."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, get_args

from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.errors import InputError
from aecms.rig.injections import KINDS
from aecms.scenario import Scenario, UnfitError
from aecms.scenario.schema import Clutch, DriverEntry, Selector
from aecms.signals.catalogue import DRIVER_MODES

# In the order of plant/driver.pxd, each with its choices.
CONTROLS: dict[str, tuple[str, ...]] = {
    "key": (),
    "selector": get_args(Selector),
    "clutch": get_args(Clutch),
    "mode": DRIVER_MODES,
    "accelerator_pct": (),
    "heating": (),
    "scripted": (),
    "relaxed": (),
}
MAX_ACTS = 120


def control_rows(entries: Iterable[DriverEntry]) -> list[dict[str, float]]:
    return [
        row
        for each in sorted(entries, key=lambda each: each.at_s)
        for row in _rows(each.model_dump(exclude_none=True), each.at_s, each.for_s or math.inf)
    ]


def scenario_controls(scenario: Scenario, calibration: Calibration, wiring: Wiring) -> list[dict[str, float]]:
    """A scenario's times were written for the relaxed driver, so it gets that one unless another is named."""
    for index, each in enumerate(scenario.file.driver):
        with scenario.document.blamed("driver", index):
            if not each.model_fields_set - {"at_s", "for_s"}:
                raise InputError(f"the driver does nothing. Give one of {', '.join(list(CONTROLS)[:-2])}.")
            if each.clutch and calibration.values.plant.clutch != "driver":
                raise UnfitError("this car has no clutch pedal.", 'If it has, set plant.clutch = "driver".')
            if each.mode and "driver_mode" not in wiring.inputs:
                raise UnfitError("the map has no signal for the input driver_mode.", f"Add one to {wiring.source}.")
    rows = control_rows(scenario.file.driver)
    if len(rows) > MAX_ACTS:
        raise InputError(f"{scenario.document.place('driver')}: the limit is {MAX_ACTS} acts of the driver.")
    return rows + driver_rows("plant.driver" not in calibration.places)


def driver_rows(relaxed: bool) -> list[dict[str, float]]:
    return _rows({"scripted": True, "relaxed": relaxed}, 0, math.inf)


def _rows(told: Mapping[str, Any], from_s: float, span_s: float) -> list[dict[str, float]]:
    when = {"kind": len(KINDS), "from_s": from_s, "to_s": from_s + span_s}
    return [
        when | {"target": target, "value": choices.index(told[name]) if choices else _number(name, told[name])}
        for target, (name, choices) in enumerate(CONTROLS.items())
        if name in told
    ]


def _number(name: str, value: float) -> float:
    return value / 100 if name.endswith("_pct") else float(value)
