"""A calibration's sections, in the form from which Cython fills the kernels' structs."""

from decimal import Context, Decimal
from itertools import pairwise
from typing import Any

from aecms.calibration import Calibration
from aecms.calibration.figures import one_g_nm
from aecms.calibration.keys import KEYS
from aecms.calibration.schema import MAX_TABLE_POINTS, Aging
from aecms.calibration.si import in_si
from aecms.model.formulas import new_weights, power

_BUCKETS = 256  # as in tables.pxd
# Wang et al. 2011, as Anselma et al. 2020 give it in their Table I, where the energies are divided by R.
_WANG_FACTOR = {"x": [1.0, 2.0, 6.0, 10.0], "y": [28314.0, 21681.0, 12934.0, 15512.0]}
_WANG_ENERGIES = {"activation_j_mol": 3814.7 * 8.314, "c_rate_j_mol": 44.6 * 8.314}
_WANG_TEMPS_C = [15.0, 60.0]
_DEPTH_KNOTS = [0.0, 0.025, 0.05, 0.1, 0.2, 0.4, 0.7, 1.0]
_STATED_LOSS_PCT = 20  # at which the keys give each mechanism's life
# The depth factor and the lagged current's share of the present one, as they are on the standard cycles.
_HYBRID, _PLUG_IN = {"depth_factor": 0.12, "lag_share": 0.2}, {"depth_factor": 0.4, "lag_share": 0.5}
YEAR_S = 365 * 86400.0


def section(calibration: Calibration, name: str) -> dict[str, Any]:
    """The section in SI units, with its tables padded to the structs' fixed capacity."""
    values = in_si(calibration, name)
    if name == "aging":
        values |= _aging_law(calibration, values)
    elif name == "battery":
        values["three_nodes"] = values["thermal_model"] == "three-node"
        values["resistance_follows_soc"] = set(values["resistance_soc_curve"]["y"]) != {1}
    elif name == "vehicle":
        values |= {f"{axle}_driven": values["driven_axle"] in (axle, "both") for axle in ("front", "rear")}
        values |= {"drag_coefficient": 0.0, "rolling_coefficient": 0.0} if values["road_load_c_n_s2_m2"] else {}
    elif name == "engine":
        values["heat_capacity_j_k"] = values["heat_capacity_j_k"] or 380 * max(values["torque_limit"]["y"])
        values["cooling_w_k"] = values["cooling_w_k"] or 0.12 * max(values["torque_limit"]["y"])
    elif name == "pedals":
        weight_nm = one_g_nm(calibration)
        for each in ("creep", "reverse"):
            values |= {f"{each}_nm": values[f"{each}_g"] * weight_nm, f"{each}_m_s": values[f"{each}_kmh"] / 3.6}
    elif name == "plant" and values["cell_model"] == "resistance":
        values |= {"rc_fast_share": 0.0, "rc_slow_share": 0.0}
    return {key: _table(value) if isinstance(value, dict) and "x" in value else value for key, value in values.items()}


def row_of(name: str, names: list[bytes], table: str) -> int:
    """Of a layout or a strategy, in one of the kernels' tables. Nothing stands in for a missing row."""
    if name.encode() not in names:
        raise NotImplementedError(f"{name} has no row in {table}")
    return names.index(name.encode())


def _aging_law(calibration: Calibration, values: dict[str, Any]) -> dict[str, Any]:
    """What `AgingLaw` holds beside the keys, or in their place."""
    aging, capacity_ah = calibration.values.aging, calibration.values.battery.cell_capacity_ah
    severity, by_soc = values["severity_map"], values["severity_soc_curve"]
    mechanisms = _mechanisms(aging)
    cycles = mechanisms["cycling_life_cycles"] if aging.has_mechanisms else aging.life_cycles
    ways = 2 if aging.law == "wang" and aging.wang_throughput == "one-way" else 1
    held = {"weights": new_weights(mechanisms), "lagged_c_rate": 0.0}
    law = {
        "law": KEYS["aging.law"].choices.index(aging.law),
        "has_mechanisms": aging.has_mechanisms,
        "mechanisms": mechanisms,
        "held": held | (_PLUG_IN if calibration.values.control.soc_band else _HYBRID),
        "exponent": aging.loss_exponent,
        "life_scale": ways * capacity_ah / (aging.tested_capacity_ah or capacity_ah),
        "table_life_ah": 2 * cycles * capacity_ah,
        "wang_factor": _WANG_FACTOR,
        "log_severity_map": severity | {"z": [_logarithms(row) for row in severity["z"]]},
        "log_soc_curve": by_soc | {"y": _logarithms(by_soc["y"])},
    }
    if aging.law == "wang":
        return law | _WANG_ENERGIES | _fitted_range(_WANG_FACTOR["x"], [0, 1], _WANG_TEMPS_C)
    return law | (_fitted_range(severity["y"], by_soc["x"], severity["x"]) if aging.law == "table" else {})


def _mechanisms(aging: Aging) -> dict[str, Any]:
    loss, shallow = aging.end_of_life_pct / _STATED_LOSS_PCT, aging.cycling_shallow_share
    half_cycles = [
        each * (shallow + (1 - shallow) * power(each, aging.cycling_depth_exponent)) for each in _DEPTH_KNOTS
    ]
    slopes = [(b - a) / (end - start) for (start, a), (end, b) in pairwise(zip(_DEPTH_KNOTS, half_cycles, strict=True))]
    return dict(aging) | {
        "storage_life_s": aging.storage_life_years * YEAR_S * power(loss, 1 / aging.storage_exponent),
        "cycling_life_cycles": aging.cycling_life_cycles * power(loss, 1 / aging.cycling_exponent),
        "plating_life_cycles": aging.plating_life_cycles * loss,
        "depth_knots": _DEPTH_KNOTS[:-1],
        "depth_gains": [after - before for before, after in pairwise([0.0, *slopes])],
    }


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
