"""The cells of one column, as numbers in the unit that its reader wants."""

import math
from collections.abc import Iterable
from pathlib import Path

from aecms.errors import InputError
from aecms.files.headers import Column
from aecms.files.numbers import is_blank, parse_number
from aecms.files.stamps import clock_s
from aecms.files.units import conversion


def cell_value(place: str, cell: str, column: Column, unit: str, mark: str | None) -> float:
    """One cell in the column's unit. A unit in the cell itself, as in 50%, goes before the header's."""
    if is_blank(cell):
        return math.nan
    if column.unit in ("s", "h") and (seconds := clock_s(cell)) is not None:
        return seconds if column.unit == "s" else seconds / 3600
    try:
        value, own_unit = parse_number(cell, mark)
        scale = conversion(own_unit or unit, column.unit)
        if scale is None:
            raise ValueError("is not a number.")
    except ValueError as error:
        advice = " Nor is it a date or a clock's time." * (column.name == "time" and "number" in str(error))
        raise InputError(f'{place}: {column.name} "{cell.strip()[:40]}" {error}{advice}') from None
    return value * scale[0] + scale[1]


def column_values(
    path: Path, lines: Iterable[int], cells: list[str], column: Column, unit: str, mark: str | None
) -> list[float]:
    text = "\0".join(cells)
    gain, offset = conversion(unit, column.unit) or (math.nan, math.nan)
    if "_" not in text and (mark in (".", "") or "." not in text):
        try:
            values = list(map(float, text.replace(",", ".").split("\0") if mark == "," else cells))
            if len(values) == len(cells) and math.isfinite(sum(values)):
                return values if (gain, offset) == (1, 0) else [value * gain + offset for value in values]
        except ValueError:
            pass  # Something here is not a plain number, so each cell is looked at.
    places = (f"{path}, line {line}" for line in lines)
    return [cell_value(place, cell, column, unit, mark) for place, cell in zip(places, cells, strict=True)]
