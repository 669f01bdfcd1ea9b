"""Tables as they are usually measured, turned into the ones that the models read."""

from collections.abc import Callable
from pathlib import Path

from aecms.calibration.schema import Quantity
from aecms.errors import InputError
from aecms.files.tables import Table
from aecms.files.units import RAD_S_PER_RPM

_J_PER_KWH = 3.6e6


def _working(path: Path, table: Table) -> Table:
    """Without zero speed and zero torque, where a figure per unit of work means nothing."""
    rows, columns = ([index for index, value in enumerate(axis) if value] for axis in (table.x, table.y))
    if len(rows) < 2 or len(columns) < 2:
        raise InputError(f"{path}: this map needs at least two speeds and two torques other than zero.")
    z = tuple(tuple(table.z[row][column] for column in columns) for row in rows)
    return Table(tuple(table.x[row] for row in rows), tuple(table.y[column] for column in columns), z)


def _converted(path: Path, table: Table, name: str, convert: Callable[[float, float], float]) -> Table:
    """`convert` takes the shaft power in W, and the map's value there."""
    table = _working(path, table)
    z = []
    for rpm, row in zip(table.x, table.z, strict=True):
        points = list(zip(table.y, row, strict=True))
        for nm, value in points:
            if value == 0:
                raise InputError(f"{path}: the {name} at {rpm:g} rpm and {nm:g} Nm is 0. Copy its neighbour's.")
        z.append(tuple(convert(rpm * RAD_S_PER_RPM * nm, value) for nm, value in points))
    return Table(table.x, table.y, tuple(z))


def fuel_g_s(shaft_w: float, bsfc_g_kwh: float) -> float:
    return bsfc_g_kwh * shaft_w / _J_PER_KWH


def loss_w(shaft_w: float, efficiency: float) -> float:
    return shaft_w * (1 / efficiency - 1) if shaft_w > 0 else -shaft_w * (1 - efficiency)


def _fuel_from_bsfc(path: Path, bsfc: Table) -> Table:
    return _converted(path, bsfc, "bsfc", fuel_g_s)


def _loss_from_efficiency(path: Path, efficiency: Table) -> Table:
    return _converted(path, efficiency, "efficiency", loss_w)


def _torque_from_power(path: Path, power: Table) -> Table:
    points = [(rpm, 1000 * kw / (rpm * RAD_S_PER_RPM)) for rpm, kw in zip(power.x, power.y, strict=True) if rpm * kw]
    if len(points) < 2:
        raise InputError(f"{path}: the curve needs a power at two speeds or more.")
    return Table(tuple(rpm for rpm, _ in points), tuple(float(f"{nm:.6g}") for _, nm in points))


# For a table's key: the column that may stand in for its last one, and the way from there.
OTHER_FORMS = {
    "engine.fuel_map": (Quantity("bsfc", "g/kWh", 0, 100000), _fuel_from_bsfc),
    "engine.torque_limit": (Quantity("power", "kW", 0, 3000), _torque_from_power),
    "motor.loss_map": (Quantity("efficiency", "", 0, 1), _loss_from_efficiency),
    "generator.loss_map": (Quantity("efficiency", "", 0, 1), _loss_from_efficiency),
}
