"""The engine's and the electric machines' maps and limits, from test points on a grid or scattered."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aecms.calibration import Calibration
from aecms.calibration.conversions import OTHER_FORMS, fuel_g_s, loss_w
from aecms.calibration.keys import KEYS
from aecms.calibration.layout_checks import shares_engine_shaft
from aecms.calibration.schema import Driveline
from aecms.calibration.tables import as_json, column_of, read_table
from aecms.errors import InputError
from aecms.files.columns import Columns, as_columns, as_sheet, selected
from aecms.files.sheet import MAX_ROWS
from aecms.files.tables import Table, read_points, tabulate
from aecms.files.units import RAD_S_PER_RPM
from aecms.study.fit.points import usable
from aecms.study.fit.result import Array, Fit, Residuals, rounded
from aecms.study.fit.surface import Surface, axis, fit_surface, looked_up

_LEAST_POINTS = 12
_STRAY_PCT = 25.0
_SLOWEST_TOP_RPM = 700
_MOTORWAY_KMH = 130


def fit_engine(path: Path, limit_path: Path | None, line: Driveline) -> Fit:
    points = _read(path, "engine.fuel_map")
    points = _enough(selected(points, (points.values["speed"] > 0) & (points.values["torque"] >= 0)))
    limit = read_table(limit_path, "engine.torque_limit") if limit_path else _envelope(points)
    points = _within(points, limit)
    rpm, nm = points.values["speed"], points.values["torque"]
    if max(limit.y) > 1.5 * nm.max():
        raise InputError(
            f"{path}: the points reach {nm.max():g} Nm, but full load in {limit_path} is {max(limit.y):g} Nm. "
            "Check the units of torque, and that both describe the same engine."
        )
    xs, ys = axis(rpm), axis(nm, 0, max(limit.y))
    # Willans lines whose friction and slope grow with speed, and some enrichment.
    surface = fit_surface(
        rpm, nm, points.values["fuel"], xs, ys, lambda w, t: (w**0, w, w**2, w**3, w * t, w * w * t, w * t * t)
    )
    surface = replace(surface, z=np.maximum.accumulate(surface.z, axis=1))
    changes: dict[str, Any] = {"engine.torque_limit": as_json(limit)}
    warnings = [] if limit_path else ["Full load is taken to be the highest points measured. --engine-limit gives it."]
    if (lowest := round(max(xs[0], limit.x[0]))) > line.shaft_min_rpm:
        changes["driveline.shaft_min_rpm"] = lowest
    if (highest := round(min(xs[-1], limit.x[-1]))) < line.shaft_max_rpm:
        changes["driveline.shaft_max_rpm"] = highest
    return _fit("engine.fuel_map", points, xs, ys, surface, changes, warnings)


def fit_machine(part: str, path: Path, limit_path: Path | None, speed_max_rpm: float = 0) -> Fit:
    """`part` is motor or generator. Its speed limit, if it has one, is narrowed to what was measured."""
    points, warnings = _enough(_read(path, f"{part}.loss_map")), []
    limit = _motor_limit(limit_path) if limit_path else _envelope(points)
    if not limit_path:
        warnings.append(f"The {part}'s limits are taken from the highest points measured. --{part}-limit gives them.")
    points = _within(points, limit)
    if not points.values["torque"].min() < 0 < points.values["torque"].max():
        warnings.append(f"{path} has one sign of torque, so the losses are taken to be the same for the other.")
        both = {name: np.r_[each, -each if name == "torque" else each] for name, each in points.values.items()}
        points = Columns(path, both, np.tile(points.lines, 2))
    rpm, nm, top_nm = points.values["speed"], points.values["torque"], max(limit.y)
    reach_nm = min(top_nm, 1.5 * np.abs(nm).max())
    xs, ys = axis(rpm, 0), axis(nm, 0, -reach_nm, reach_nm)
    # Iron and friction, conduction and copper, and the inverter's switching.
    surface = fit_surface(
        rpm, nm, points.values["loss"], xs, ys, lambda w, t: (w, w**2, w**3, abs(t), t * t, w * abs(t), w * t * t)
    )
    # The model's limit is one power: the least that the motor gives from its corner speed on.
    powers_w = np.multiply(limit.x, limit.y) * RAD_S_PER_RPM
    power_w = powers_w[np.argmax(powers_w >= 0.98 * powers_w.max()) :].min() if limit_path else powers_w.max()
    changes = {f"{part}.torque_max_nm": rounded(top_nm), f"{part}.power_max_kw": round(power_w / 1000, 2)}
    if xs[-1] < speed_max_rpm:
        changes[f"{part}.speed_max_rpm"] = round(xs[-1])
    return _fit(f"{part}.loss_map", points, xs, ys, surface, changes, warnings)


def motor_speed_warnings(calibration: Calibration) -> Iterator[str]:
    """A motor that is geared to the wheels may turn faster than it was measured."""
    values, top_rpm = calibration.values, calibration.tables["motor.loss_map"].x[-1]
    line = values.driveline
    top_kmh = 3.6 * top_rpm * RAD_S_PER_RPM * values.vehicle.wheel_radius_m / (line.final_drive * line.motor_ratio)
    if not shares_engine_shaft(values) and top_kmh < _MOTORWAY_KMH:
        yield (
            f"The motor's map ends at {top_rpm:g} rpm, which this car reaches at {top_kmh:.0f} km/h; beyond, the "
            f"losses are held. Check driveline.motor_ratio ({line.motor_ratio:g}) and driveline.final_drive "
            f"({line.final_drive:g})."
        )


def _read(path: Path, key: str) -> Columns:
    """Speed, torque and the map's own quantity. Points in reverse are folded onto those that run forwards."""
    speed, torque, result = KEYS[key].columns
    other = OTHER_FORMS[key][0]
    points = as_columns(read_points(path, [column_of(each) for each in (speed, torque, result)], column_of(other)))
    top_rpm, top_nm = (np.nan_to_num(np.abs(points.values[each.name])).max(initial=0) for each in (speed, torque))
    if top_rpm < _SLOWEST_TOP_RPM <= top_nm:
        raise InputError(
            f"{path}: the speeds reach only {top_rpm:g} rpm, and the torques {top_nm:g} Nm. Are they swapped? A grid's "
            "corner first names what runs down, as in `Torque (Nm) \\ Speed (rpm)` for speeds along the top."
        )
    points = usable(points, (replace(speed, low=-speed.high), replace(torque, low=-torque.high), result, other))
    rpm, nm = points.values["speed"], points.values["torque"]
    points.values.update(speed=np.abs(rpm), torque=np.where(rpm < 0, -nm, nm))
    if other.name in points.values:
        # A figure per unit of work means nothing without work, and 0 is how tables mark a point not reached.
        points = selected(points, rpm * nm * points.values[other.name] != 0)
        shaft_w = points.values["speed"] * points.values["torque"] * RAD_S_PER_RPM
        convert = np.vectorize(fuel_g_s if result.name == "fuel" else loss_w, otypes=[float])
        points.values[result.name] = convert(shaft_w, points.values.pop(other.name))
    return selected(points, points.values[result.name] > 0)


def _motor_limit(path: Path) -> Table:
    speed, torque = KEYS["engine.torque_limit"].columns
    points = as_columns(read_points(path, [column_of(speed), column_of(torque)]))
    points = usable(points, (replace(speed, low=-speed.high), torque))
    tabulate(as_sheet(points), [column_of(speed), column_of(torque)], MAX_ROWS)  # refuses a speed with two torques
    rpm, first = np.unique(np.abs(points.values["speed"]), return_index=True)
    working = points.values["torque_max"][first] > 0
    if working.sum() < 2:
        raise InputError(f"{path}: the limit needs a torque at two speeds or more.")
    return Table(tuple(rpm[working].tolist()), tuple(points.values["torque_max"][first][working].tolist()))


def _enough(points: Columns) -> Columns:
    speeds, torques = (len(np.unique(np.abs(points.values[name]))) for name in ("speed", "torque"))
    if len(points.lines) < _LEAST_POINTS or min(speeds, torques) < 3:
        raise InputError(
            f"{points.path}: a map needs at least {_LEAST_POINTS} points within the torque limit, at 3 speeds and 3 "
            f"torques. This one has {len(points.lines)}, at {speeds} and {torques}."
        )
    return points


def _within(points: Columns, limit: Table) -> Columns:
    """What a table holds beyond the limit is padding."""
    reach_nm = 1.02 * np.interp(points.values["speed"], limit.x, limit.y)
    return _enough(selected(points, np.abs(points.values["torque"]) <= reach_nm))


def _envelope(points: Columns) -> Table:
    """At each speed of the map, the highest torque that was measured nearby."""
    rpm, nm = points.values["speed"], np.abs(points.values["torque"])
    xs = axis(rpm)
    nearest = np.abs(rpm[:, None] - xs).argmin(axis=1)
    used = np.unique(nearest)
    return Table(tuple(xs[used].tolist()), tuple(rounded(nm[nearest == each].max()) for each in used))


def _fit(
    key: str, points: Columns, xs: Array, ys: Array, surface: Surface, changes: dict[str, Any], warnings: list[str]
) -> Fit:
    part, quantity = key.partition(".")[0], KEYS[key].columns[-1].name
    table, measured = np.vectorize(rounded)(surface.z), points.values[quantity]
    fitted = looked_up(points.values["speed"], points.values["torque"], xs, ys, table)
    written, left_out = (100 * (each - measured) / surface.scale for each in (fitted, surface.left_out))
    residuals = (
        Residuals(part, f"{part} {quantity}", "%", written),
        Residuals(f"{part}_left_out", f"{part} {quantity}, each point left out", "%", left_out),
    )
    changes = {key: {"x": xs.tolist(), "y": ys.tolist(), "z": table.tolist()}} | changes
    return Fit(
        part.capitalize(), points.path, changes, points.values, residuals, (*warnings, *_stray(points, left_out))
    )


def _stray(points: Columns, errors_pct: Array) -> Iterator[str]:
    row = int(np.abs(errors_pct).argmax())
    if abs(errors_pct[row]) > max(_STRAY_PCT, 10 * np.median(np.abs(errors_pct))):
        yield (
            f"{points.place(row)}: the point at {points.values['speed'][row]:.0f} rpm and "
            f"{points.values['torque'][row]:.4g} Nm is {abs(errors_pct[row]):.0f} % from what the others predict."
        )
