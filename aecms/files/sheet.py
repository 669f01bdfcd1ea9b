"""Reads named columns of numbers from a table as people and spreadsheets save it. Long files stream."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import dropwhile, islice
from pathlib import Path
from typing import NamedTuple, TextIO

from aecms.errors import InputError
from aecms.files.headers import Column, Match, match_header
from aecms.files.numbers import clock_s, decimal_mark, is_blank, is_number, parse_number
from aecms.files.rows import (
    DELIMITERS,
    Row,
    head_rows,
    is_comment,
    is_error,
    is_summary,
    refuse_surplus_numbers,
    split_rows,
)
from aecms.files.text import open_text
from aecms.files.units import conversion

MAX_BYTES = 4_000_000_000
MAX_ROWS = 20_000_000
_CHUNK_ROWS = 5000


class NoHeaderError(InputError):
    """No row names all the required columns."""


@dataclass(frozen=True)
class Sheet:
    """The columns found, by name, in the wanted units and the file's order. A blank cell is NaN."""

    path: Path
    values: Mapping[str, Sequence[float]]
    lines: Sequence[int]

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"


class _Heading(NamedTuple):
    delimiter: str
    header: list[str]
    last_header_line: int
    found: dict[Column, tuple[int, str]]  # position and unit


def read_sheet(path: Path, wanted: Sequence[Column], max_bytes: int) -> Sheet:
    with open_text(path, max_bytes) as file:
        heading = _find_heading(path, file, wanted)
        rows = dropwhile(lambda row: row[0] <= heading.last_header_line, split_rows(path, file, heading.delimiter))
        rows_left = _data_rows(path, rows, heading)
        values = {column.name: array("d") for column in heading.found}
        lines = array("q")
        mark = None
        while chunk := list(islice(rows_left, _CHUNK_ROWS)):
            if len(lines) >= MAX_ROWS:
                raise InputError(f"{path}: the table has more than {MAX_ROWS:,} rows. Split it.")
            lines.extend(numbers := [line for line, _ in chunk])
            cells = {column: [row[position] for _, row in chunk] for column, (position, _) in heading.found.items()}
            mark = mark or decimal_mark({cell for each in cells.values() for cell in each}, heading.delimiter)
            for column, (_, unit) in heading.found.items():
                values[column.name].fromlist(column_values(path, numbers, cells[column], column, unit, mark))
    if not lines:
        raise InputError(f"{path}: there are no rows of numbers below the header on line {heading.last_header_line}.")
    return Sheet(path, values, lines)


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
        raise InputError(f'{place}: {column.name} "{cell.strip()[:40]}" {error}') from None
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
                return [value * gain + offset for value in values]
        except ValueError:
            pass  # Something here is not a plain number, so each cell is looked at.
    places = (f"{path}, line {line}" for line in lines)
    return [cell_value(place, cell, column, unit, mark) for place, cell in zip(places, cells, strict=True)]


def _data_rows(path: Path, rows: Iterator[Row], heading: _Heading) -> Iterator[Row]:
    """Leaves out empty rows, comments, a repeated header, and notes or totals below the table."""
    positions = [position for position, _ in heading.found.values()]
    first, width = min(positions), len(heading.header)
    footer: list[Row] = []
    for line, cells in rows:
        if len(cells) != width or not cells[first][:1].isdigit() or cells[0][:1] == "#":
            if not "".join(cells).strip() or is_comment(cells) or cells == heading.header:
                continue
            cells += [""] * (width - len(cells))
            if is_summary(cells) or _is_note(cells, positions):
                footer.append((line, cells))
                continue
            refuse_surplus_numbers(path, line, cells, width)
        if footer:
            yield from (row for row in footer if any(row[1][position].strip() for position in positions))
            footer.clear()
        yield line, cells


def _is_note(cells: list[str], positions: list[int]) -> bool:
    return not any(is_number(cells[position]) or is_error(cells[position]) for position in positions)


def _find_heading(path: Path, file: TextIO, wanted: Sequence[Column]) -> _Heading:
    nearest: tuple[tuple[int, int], int, list[str], list[Column]] | None = None
    head: list[Row] = []
    for delimiter in DELIMITERS:
        tried, head = head, head_rows(path, file, delimiter)
        if head == tried:
            continue
        for index, (line, cells) in enumerate(head):
            if sum(map(is_number, cells)) > len(cells) / 2:
                continue
            matches = {column: _candidates(cells, column) for column in wanted}
            missing = [column for column in wanted if column.required and not matches[column]]
            below = head[index + 1] if index + 1 < len(head) else (line, [])
            if not missing and (delimiter != " " or any(map(is_number, below[1]))):
                return _heading(path, delimiter, (line, cells), below, matches)
            score = (-len(missing), len(cells))
            if missing and delimiter != " " and (nearest is None or score > nearest[0]):
                nearest = (score, line, cells, missing)
    example = ",".join(column.header for column in wanted if column.required)
    if nearest is None or len(nearest[3]) == sum(column.required for column in wanted):
        problem = "no row names the columns" if head else "the file is empty"
        raise NoHeaderError(f"{path}: {problem}. Start the table with a header such as {example}.")
    _, line, cells, missing = nearest
    shown = ", ".join(cell.strip()[:30] for cell in cells[:12] if cell.strip())
    raise NoHeaderError(
        f"{path}, line {line}: there is no {missing[0].name} column with a known unit among {shown}. "
        f"Head it like {missing[0].header}."
    )


def _candidates(cells: list[str], column: Column) -> dict[int, Match]:
    return {position: match for position, cell in enumerate(cells) if (match := match_header(cell, column))}


def _heading(path: Path, delimiter: str, header: Row, below: Row, matches: dict[Column, dict[int, Match]]) -> _Heading:
    line, cells = header
    has_units = not any(map(is_number, set(below[1]) - {"1"})) and any(
        cell.strip() and conversion(cell, column.unit) for cell in below[1] for column in matches
    )
    has_units = has_units and not all(is_number(cell) or not cell.strip() for cell in below[1])
    units = dict(enumerate(cell.strip() for cell in below[1])) if has_units else {}
    found: dict[Column, tuple[int, str]] = {}
    for column, candidates in matches.items():
        stated = {position: match.unit or units.get(position) or None for position, match in candidates.items()}
        order = {
            position: (not conversion(unit or column.unit, column.unit), candidates[position].rank, unit is None)
            for position, unit in stated.items()
        }
        if not order:
            continue
        best, *rivals = (position for position in order if order[position] == min(order.values()))
        place = f"{path}, line {line}"
        if rivals:
            raise InputError(
                f'{place}: both "{cells[best]}" and "{cells[rivals[0]]}" could be the {column.name}. '
                "Remove or rename one."
            )
        found[column] = (best, checked_unit(place, column, stated[best]))
    return _Heading(delimiter, cells, below[0] if has_units else line, found)


def checked_unit(place: str, column: Column, stated: str | None) -> str:
    """The unit that a column's numbers are in, given what the file states."""
    if stated is None and column.needs_unit:
        raise InputError(f"{place}: the {column.name} has no unit. Put one in its header, as in {column.header}.")
    if stated is not None and conversion(stated, column.unit) is None:
        raise InputError(
            f'{place}: "{stated}" is not a known unit for the {column.name}. Convert it, and head it {column.header}.'
        )
    return column.unit if stated is None else stated
