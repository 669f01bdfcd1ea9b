"""A calibration in the units of the kernels."""

from typing import Any

from aecms.calibration.calibration import Calibration
from aecms.calibration.keys import KEYS
from aecms.files.tables import Table
from aecms.files.units import RAD_S_PER_RPM

_SUFFIXES = {"_rpm": ("_rad_s", RAD_S_PER_RPM), "_kw": ("_w", 1000.0), "_pct": ("", 0.01), "_mj_kg": ("_j_g", 1000.0)}
_GAINS = {"rpm": RAD_S_PER_RPM, "km/h": 1 / 3.6, "%": 0.01, "km": 1000.0}


def in_si(calibration: Calibration, section: str) -> dict[str, Any]:
    """rpm, kW, %, km/h and MJ/kg become rad/s, W, fractions, m/s and J/g."""
    result = {}
    for name, value in getattr(calibration.values, section):
        key = f"{section}.{name}"
        if key in calibration.tables:
            result[name] = _table(key, calibration.tables[key])
        elif suffix := next((each for each in _SUFFIXES if name.endswith(each)), None):
            si_suffix, gain = _SUFFIXES[suffix]
            result[name.removesuffix(suffix) + si_suffix] = value * gain
        else:
            result[name] = value
    return result


def _table(key: str, table: Table) -> dict[str, Any]:
    gains = [_GAINS.get(quantity.unit, 1.0) for quantity in KEYS[key].columns]
    axes = {"x": [x * gains[0] for x in table.x], "y": [y * gains[1] for y in table.y]}
    return axes | ({"z": [[z * gains[2] for z in row] for row in table.z]} if table.z else {})
