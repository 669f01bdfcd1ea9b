"""A calibration's sections, in the form from which Cython fills the kernels' structs."""

from decimal import Context, Decimal
from itertools import pairwise
from typing import Any

from aecms.calibration import Calibration
from aecms.calibration.keys import KEYS
from aecms.calibration.schema import MAX_TABLE_POINTS
from aecms.calibration.si import in_si

_BUCKETS = 256  # as in tables.pxd
# Wang et al. 2011, as Anselma et al. 2020 give it in their Table I, where the energies are divided by R.
_WANG_FACTOR = {"x": [1.0, 2.0, 6.0, 10.0], "y": [28314.0, 21681.0, 12934.0, 15512.0]}
_WANG_ENERGIES = {"activation_j_mol": 3814.7 * 8.314, "c_rate_j_mol": 44.6 * 8.314}
_WANG_TEMPS_C = [15.0, 60.0]


def section(calibration: Calibration, name: str) -> dict[str, Any]:
    """The section in SI units, with its tables padded to the structs' fixed capacity."""
    values = in_si(calibration, name)
    if name == "aging":
        values |= _aging_law(calibration, values)
    elif name == "battery":
        values["three_nodes"] = values["thermal_model"] == "three-node"
    elif name == "plant" and values["cell_model"] == "resistance":
        values |= {"rc_fast_share": 0.0, "rc_slow_share": 0.0}
    return {key: _table(value) if isinstance(value, dict) else value for key, value in values.items()}


def row_of(name: str, names: list[bytes], table: str) -> int:
    """Of a layout or a strategy, in one of the kernels' tables. Nothing stands in for a missing row."""
    if name.encode() not in names:
        raise NotImplementedError(f"{name} has no row in {table}")
    return names.index(name.encode())


def _aging_law(calibration: Calibration, values: dict[str, Any]) -> dict[str, Any]:
    """What `AgingLaw` holds beside the keys, or in their place."""
    aging, capacity_ah = calibration.values.aging, calibration.values.battery.cell_capacity_ah
    severity, by_soc = values["severity_map"], values["severity_soc_curve"]
    law = {
        "law": KEYS["aging.law"].choices.index(aging.law),
        "exponent": aging.loss_exponent,
        "life_scale": capacity_ah / (aging.tested_capacity_ah or capacity_ah),
        "table_life_ah": 2 * aging.life_cycles * capacity_ah,
        "wang_factor": _WANG_FACTOR,
        "log_severity_map": severity | {"z": [_logarithms(row) for row in severity["z"]]},
        "log_soc_curve": by_soc | {"y": _logarithms(by_soc["y"])},
    }
    if aging.law == "wang":
        return law | _WANG_ENERGIES | _fitted_range(_WANG_FACTOR["x"], [0, 1], _WANG_TEMPS_C)
    return law | (_fitted_range(severity["y"], by_soc["x"], severity["x"]) if aging.law == "table" else {})


def _fitted_range(c_rates: list[float], socs: list[float], temps_c: list[float]) -> dict[str, float]:
    axes = {"fit_c_rate_{}": c_rates, "fit_soc_{}": socs, "fit_temp_{}_c": temps_c}
    return {key.format(end): axis[index] for key, axis in axes.items() for end, index in (("min", 0), ("max", -1))}


def _logarithms(values: list[float]) -> list[float]:
    """In decimal arithmetic, which gives the same bits on every processor."""
    return [float(Decimal(value).ln(Context(prec=20))) for value in values]


def _table(table: dict[str, Any]) -> dict[str, Any]:
    if "z" not in table:
        return {"x": _axis(table["x"]), "y": _padded(table["y"], 0.0)}
    rows = _padded([_padded(row, 0.0) for row in table["z"]], _padded([], 0.0))
    return {"x": _axis(table["x"]), "y": _axis(table["y"]), "z": rows}


def _axis(points: list[float]) -> dict[str, Any]:
    per_bucket = _BUCKETS / (points[-1] - points[0])
    # As `locate_on` rounds, so that a bucket's segment never lies beyond a value in it.
    ends = [min(int((point - points[0]) * per_bucket) + 1, _BUCKETS) for point in points[1:-1]]
    segments: list[int] = []
    for segment, end in enumerate([*ends, _BUCKETS]):
        segments += [segment] * (end - len(segments))
    return {
        "count": len(points),
        "points": _padded(points, 0.0),
        "per_width": _padded([1 / (high - low) for low, high in pairwise(points)], 0.0),
        "per_bucket": per_bucket,
        "segments": segments,
    }


def _padded(values: list[Any], filler: Any) -> list[Any]:
    return [*values, *[filler] * (MAX_TABLE_POINTS - len(values))]
