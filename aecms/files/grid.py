"""Reads the tables that run across a sheet: a map as a grid, and a curve as two rows."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from aecms.errors import InputError
from aecms.files.cells import cell_value, column_values
from aecms.files.headers import Column, bracketed_units, match_header, mentions
from aecms.files.numbers import decimal_mark, is_blank, is_number
from aecms.files.rows import DELIMITERS, HEAD_LINES, Row, head_rows, is_comment, is_error, is_summary, split_rows
from aecms.files.sheet import Sheet, checked_unit
from aecms.files.table_text import open_table


def read_grid(path: Path, x: Column, y: Column, z: Column, max_bytes: int, instead: Column | None) -> Sheet | None:
    """The grid's points as three columns, or None if the file holds no grid. Its labels may name `instead` for `z`."""
    with open_table(path, max_bytes) as file:
        for delimiter in DELIMITERS:
            rows = [row for row in split_rows(path, file, delimiter) if "".join(row[1]).strip()]
            for top in range(min(len(rows) - 1, HEAD_LINES)):
                if (corner := _corner(rows[top][1], rows[top + 1 : top + 3], (x, y))) is not None:
                    labels = [" ; ".join(cells) for _, cells in rows[: top + 1]]
                    z = _quantity(path, rows[top][0], labels, z, instead) if instead else z
                    return _points(path, rows, top, corner, delimiter, (x, y, z))
    return None


def read_across(path: Path, wanted: Sequence[Column], max_bytes: int) -> Sheet | None:
    """A curve whose rows are each a name and then numbers, or None if the file holds none."""
    with open_table(path, max_bytes) as file:
        for delimiter in DELIMITERS:
            rows = [row for row in head_rows(path, file, delimiter) if len(_numbers(row[1])) > 1]
            found = {column: named for column in wanted if (named := _named_row(path, rows, column))}
            if len({line for line, _, _ in found.values()}) == len(wanted):
                mark = decimal_mark([cell for _, cells, _ in found.values() for cell in cells], delimiter)
                table = [each for each in zip_longest(*(row[1] for row in found.values()), fillvalue="") if any(each)]
                values = {
                    column.name: column_values(path, [line] * len(table), list(cells), column, unit, mark)
                    for (column, (line, _, unit)), cells in zip(found.items(), zip(*table, strict=True), strict=True)
                }
                return Sheet(path, values, [found[wanted[-1]][0]] * len(table))
    return None


def _named_row(path: Path, rows: list[Row], column: Column) -> tuple[int, list[str], str] | None:
    """The line, cells and unit of the row with the likeliest name."""
    named = []
    for line, cells in rows:
        first = _numbers(cells)[0]
        if match := match_header(" ".join(cells[:first]), column):
            named.append((match.rank, line, [""] * first + cells[first:], match.unit))
    if not named:
        return None
    (rank, line, cells, unit), *others = sorted(named)
    if others and others[0][0] == rank:
        raise InputError(f"{path}: both line {line} and line {others[0][1]} could be the {column.name}. Remove one.")
    return line, cells, checked_unit(f"{path}, line {line}", column, unit)


def _quantity(path: Path, line: int, labels: list[str], z: Column, instead: Column) -> Column:
    """Which of the two a grid holds, by its labels or else by the file's name. The numbers alone cannot tell."""
    for said in (labels, [path.stem]):
        if _names(said, instead) and not _names(said, z, with_unit=True):
            return instead
        if _names(said, z):
            return z
    raise InputError(
        f"{path}, line {line}: the grid does not say what its values are. "
        f"Write {z.header} or {instead.header} in a row above it, or the same with another unit."
    )


def _names(labels: list[str], column: Column, with_unit: bool = False) -> bool:
    return any(unit or not with_unit for label in labels for unit in mentions(label, (column,)).values())


def _numbers(cells: list[str]) -> list[int]:
    return [position for position, cell in enumerate(cells) if is_number(cell)]


def _corner(cells: list[str], following: list[Row], axes: tuple[Column, ...]) -> int | None:
    """The position of the corner cell, if `cells` is the top of a grid: a label or nothing, then mostly numbers.

    The row below may hold no more than its value of the axis, as where an engine reaches that torque at no speed.
    """
    numbers = _numbers(cells)
    if len(numbers) < 2 or numbers[0] == 0:
        return None
    below = following[-1 if _is_axis_label(following[0][1], axes) else 0][1]
    numbers_below = _numbers(below)
    if not numbers_below or numbers_below[0] >= len(cells):
        return None
    if numbers_below[0] >= numbers[0] and (len(numbers_below) < 2 or mentions(below[numbers_below[0] - 1], axes)):
        return None  # a title that holds numbers
    corner = numbers[0] - 1
    if is_blank(cells[corner]) or not mentions(cells[corner], axes) or mentions(cells[numbers_below[0]], axes):
        corner = min(corner, numbers_below[0])  # what stands before the first number is a damaged value of the axis
    return corner if 2 * len(numbers) > sum(bool(cell.strip()) for cell in cells[corner + 1 :]) else None


def _is_axis_label(cells: list[str], axes: tuple[Column, ...]) -> bool:
    """A row below the top that only heads the first column."""
    filled = [cell for cell in cells if cell.strip()]
    return len(filled) == 1 and not is_number(filled[0]) and any(match_header(filled[0], axis) for axis in axes)


def _points(path: Path, rows: list[Row], top: int, corner: int, delimiter: str, wanted: tuple[Column, ...]) -> Sheet:
    top_line, top_cells = rows[top]
    place = f"{path}, line {top_line}"
    heading = rows[top + 1][1] if _is_axis_label(rows[top + 1][1], wanted[:2]) else []
    body = [(line, cells[corner:]) for line, cells in rows[top + 1 + bool(heading) :] if not is_comment(cells)]
    while body and (not any(is_number(cell) or is_error(cell) for cell in body[-1][1]) or is_summary(body[-1][1])):
        body.pop()
    axis = {position: cell for position, cell in enumerate(top_cells[corner:]) if position and cell.strip()}

    titles = [" ; ".join(cells) for _, cells in rows[:top]]
    # A spreadsheet's merged cell puts the label of the first column to the left of it.
    left = (cell for _, cells in rows[top + 1 :] for cell in cells[:corner])
    label = " ; ".join(filter(None, [*heading, *top_cells[: corner + 1], *left]))
    above = " ; ".join(rows[top - 1][1][corner + 1 :]) if top else ""
    down, across = _axes(place, label, above, [*axis.values()], wanted[:2])
    units = _units(place, [*titles, label], wanted)

    mark = decimal_mark([*axis.values(), *(cell for _, cells in body for cell in cells)], delimiter)
    along_top = {position: cell_value(place, cell, across, units[across], mark) for position, cell in axis.items()}
    if any(map(math.isnan, along_top.values())):
        raise InputError(f"{place}: a {across.name} along the top is blank. Fill it in.")
    points, lines = [], []
    for line, cells in body:
        place = f"{path}, line {line}"
        if any(is_number(cell) for position, cell in enumerate(cells) if position and position not in axis):
            raise InputError(f"{place}: this row has a number with no {across.name} above it on line {top_line}.")
        cells += [""] * (max(axis) + 1 - len(cells))
        first = cell_value(place, cells[0], down, units[down], mark)
        for position, second in along_top.items():
            points.append((first, second, cell_value(place, cells[position], wanted[2], units[wanted[2]], mark)))
            lines.append(line)
    names = (down.name, across.name, wanted[2].name)
    return Sheet(path, {name: [point[index] for point in points] for index, name in enumerate(names)}, lines)


def _units(place: str, labels: list[str], wanted: tuple[Column, ...]) -> dict[Column, str]:
    """A later label goes before an earlier one, and a known unit before one that is to be refused."""
    stated: dict[Column, str] = {}
    for label in labels:
        stated |= bracketed_units(label, wanted)
    for label in labels:
        stated |= {column: unit for column, unit in mentions(label, wanted).items() if unit}
    return {column: checked_unit(place, column, stated.get(column)) for column in wanted}


def _axes(place: str, corner: str, above: str, top: list[str], axes: tuple[Column, ...]) -> tuple[Column, Column]:
    """Which axis runs down and which across.

    The top has units, or the corner names the first column first, or a label stands above the top.
    """
    x, y = axes
    for is_down in (
        lambda _, across: match_header(top[0].lstrip("+-0123456789., "), across),
        lambda down, _: [*mentions(corner, axes)][:1] == [down],
        lambda _, across: [*mentions(above, axes)] == [across],
    ):
        for down, across in ((x, y), (y, x)):
            if is_down(down, across):
                return down, across
    raise InputError(
        f"{place}: the grid does not say which axis is which. "
        f"Write `{x.header} \\ {y.header}` in its corner if {x.name} runs down the first column, or else the reverse."
    )
