"""Measured points, as the fits take them: complete, and within the range of their quantity."""

from collections.abc import Iterable

import numpy as np

from aecms.calibration.schema import Quantity
from aecms.errors import InputError
from aecms.files.columns import Columns, selected


def usable(points: Columns, quantities: Iterable[Quantity]) -> Columns:
    """Without the rows in which one of `quantities` is blank, as where a machine could not reach."""
    for quantity in (each for each in quantities if each.name in points.values):
        points = selected(points, ~np.isnan(points.values[quantity.name]))
        if not len(points.lines):
            raise InputError(f"{points.path}: the {quantity.name} is blank in every row. Fill it in.")
        values, unit = points.values[quantity.name], f" {quantity.unit}".rstrip()
        if (outside := (values < quantity.low) | (values > quantity.high * (1 + 1e-9))).any():
            row = int(outside.argmax())
            is_pct = not unit and quantity.high == 1 and 1 < values.max() <= 100
            advice = "If it is in per cent, put % after its name." if is_pct else "Check the unit in the header."
            raise InputError(
                f"{points.place(row)}: {quantity.name} {values[row]:g}{unit} is outside {quantity.low:g} to "
                f"{quantity.high:g}{unit}. {advice}"
            )
    return points
