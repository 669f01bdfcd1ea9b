"""A calibration's curves and maps, in the schema's units: from files, to and from JSON, and looked up."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from aecms.calibration.conversions import OTHER_FORMS
from aecms.calibration.keys import KEYS
from aecms.calibration.schema import MAX_TABLE_POINTS, Quantity
from aecms.errors import InputError
from aecms.files.headers import Column
from aecms.files.sheet import Sheet
from aecms.files.tables import Table, read_points, tabulate

_MAX_CURVE_ROWS = 2000
_THINNING_TOLERANCE, _DYNO_NOISE = 0.001, 0.05
_ALIASES = {
    "speed": "engine speed, motor speed, shaft speed, vehicle speed, n, omega, w, v, velocity, drehzahl",
    "torque": "engine torque, motor torque, shaft torque, brake torque, trq, tq, t, m, drehmoment, bmep",
    "torque_max": "max torque, maximum torque, peak torque, torque limit, full load torque, full load, wot torque, "
    "t max, torque, drehmoment",
    "power": "engine power, max power, brake power, shaft power, crank power, horsepower, leistung, p",
    "fuel": "fuel flow, fuel rate, fuel flow rate, fuel mass flow, fuel consumption, mdot, mf, consumption",
    "bsfc": "sfc, specific fuel consumption, brake specific fuel consumption, specific consumption, be",
    "efficiency": "eff, eta, motor efficiency, system efficiency, wirkungsgrad",
    "loss": "losses, power loss, loss power, total loss, p loss",
    "soc": "state of charge",
    "ocv": "open circuit voltage, voc, cell voltage, voltage, u",
    "temperature": "temp, cell temperature, cell temp, t",
    "c_rate": "rate, current rate",
    "severity": "severity factor, sigma, σ, factor",
    "r0": "resistance, internal resistance, series resistance, r",
    "kappa": "κ, weight, temperature weight",
    "distance": "position",
    "pedal": "pedal position, accelerator, accelerator pedal, throttle, brake pedal, position",
    "load": "engine load, torque",
    "wheel_torque": "wheel torque demand, torque demand, demand, torque",
    "brake_torque": "braking torque, torque",
}


def column_of(quantity: Quantity) -> Column:
    aliases = tuple(_ALIASES[quantity.name].split(", ")) if quantity.name in _ALIASES else ()
    # The cross-checks catch any other wrong guess at a unit, but not mph taken for km/h, or hp for kW.
    return Column(quantity.name, quantity.unit, aliases, needs_unit=quantity.unit in ("km/h", "kW"))


def header(key: str) -> str:
    return ",".join(column_of(quantity).header for quantity in KEYS[key].columns)


def read_table(path: Path, key: str) -> Table:
    quantities = KEYS[key].columns
    tolerance = _DYNO_NOISE if key == "engine.torque_limit" else _THINNING_TOLERANCE
    other, convert = OTHER_FORMS.get(key, (None, None))
    points = read_points(path, [column_of(quantity) for quantity in quantities], column_of(other) if other else None)
    if other and convert and other.name in points.values:
        is_map = len(quantities) == 3
        table = convert(
            path, _checked(points, (*quantities[:-1], other), MAX_TABLE_POINTS if is_map else _MAX_CURVE_ROWS)
        )
        return from_json(as_json(table if is_map else thinned(path, table, tolerance)), key, str(path))
    if len(quantities) == 3:
        return _checked(points, quantities, MAX_TABLE_POINTS)
    return thinned(path, _checked(points, quantities, _MAX_CURVE_ROWS), tolerance)


def _checked(points: Sheet, quantities: Sequence[Quantity], max_points: int) -> Table:
    for quantity in quantities:
        slack = 1e-12 * (quantity.high - quantity.low)  # for the rounding of a unit conversion
        for row, value in enumerate(points.values[quantity.name]):
            if value < quantity.low - slack or value > quantity.high + slack:
                raise InputError(f"{points.place(row)}: {_outside(quantity, value)} Check the unit in the header.")
    return tabulate(points, [column_of(quantity) for quantity in quantities], max_points)


def thinned(path: Path, curve: Table, tolerance: float = _THINNING_TOLERANCE) -> Table:
    """A long curve, cut to the size that the kernels hold by taking the worst-fitting point again and again."""
    if len(curve.x) <= MAX_TABLE_POINTS:
        return curve
    kept = {0, len(curve.x) - 1}
    while True:
        thin = Table(tuple(curve.x[each] for each in sorted(kept)), tuple(curve.y[each] for each in sorted(kept)))
        errors = [abs(curve_at(thin, x) - y) for x, y in zip(curve.x, curve.y, strict=True)]
        worst = errors.index(max(errors))
        if worst in kept or len(kept) == MAX_TABLE_POINTS:
            break
        kept.add(worst)
    if errors[worst] > tolerance * max(map(abs, curve.y)):
        raise InputError(
            f"{path}: the curve has {len(curve.x)} points, and is too rough to be cut to the {MAX_TABLE_POINTS} "
            "that a table holds. Smooth it."
        )
    return thin


def _outside(quantity: Quantity, value: float) -> str:
    unit = f" {quantity.unit}".rstrip()
    return f"{quantity.name} {value:g}{unit} is outside {quantity.low:g} to {quantity.high:g}{unit}."


def as_json(table: Table) -> dict[str, Any]:
    return {"x": list(table.x), "y": list(table.y)} | ({"z": [list(row) for row in table.z]} if table.z else {})


def as_csv(table: Table, key: str) -> str:
    rows = [(x, y, z) for x, row in zip(table.x, table.z, strict=False) for y, z in zip(table.y, row, strict=True)]
    points: Sequence[Sequence[float]] = rows or list(zip(table.x, table.y, strict=True))
    return "\n".join([header(key), *(",".join(repr(each).removesuffix(".0") for each in row) for row in points), ""])


def from_json(numbers: Mapping[str, Any], key: str, place: str) -> Table:
    """The inverse of `as_json`, checked like a file."""
    quantities = KEYS[key].columns
    is_map = len(quantities) == 3
    try:
        x, y = (tuple(float(value) + 0.0 for value in numbers[axis]) for axis in "xy")
        z = tuple(tuple(float(value) + 0.0 for value in row) for row in numbers["z"]) if is_map else ()
        fits = [len(row) for row in z] == [len(y)] * len(x) if is_map else len(x) == len(y)
    except (KeyError, TypeError, ValueError, OverflowError):
        fits = False
    if not fits:
        shape = "x and y, and a row of z for each x" if is_map else "x and y, of one length"
        raise InputError(f"{place}: {key} must hold lists of numbers: {shape}.")
    for quantity, values in zip(quantities, (x, y, [value for row in z for value in row]), strict=False):
        for value in values:
            if not quantity.low <= value <= quantity.high:
                raise InputError(f"{place}: in {key}, {_outside(quantity, value)}")
    for axis in (x, y) if is_map else (x,):
        if not 2 <= len(axis) <= MAX_TABLE_POINTS or any(a >= b for a, b in pairwise(axis)):
            raise InputError(f"{place}: each axis of {key} needs 2 to {MAX_TABLE_POINTS} values, in rising order.")
    return Table(x, y, z)


def curve_at(curve: Table, x: float) -> float:
    """Linear between the points, and held beyond them."""
    x = min(max(x, curve.x[0]), curve.x[-1])
    low = min(bisect_right(curve.x, x), len(curve.x) - 1) - 1
    share = (x - curve.x[low]) / (curve.x[low + 1] - curve.x[low])
    return curve.y[low] + share * (curve.y[low + 1] - curve.y[low])
