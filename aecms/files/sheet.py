"""Reads named columns of numbers from a table as people and spreadsheets save it. Long files stream."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import NamedTuple, TextIO

from aecms.errors import InputError, suggestion, warn
from aecms.files.cells import column_values
from aecms.files.column_order import ColumnOrder
from aecms.files.direction import find_direction
from aecms.files.headers import Column, Match, candidates
from aecms.files.numbers import decimal_mark, is_number
from aecms.files.rows import (
    DELIMITERS,
    Row,
    are_copies,
    head_rows,
    is_comment,
    is_error,
    is_summary,
    late_rows,
    refuse_surplus_numbers,
    rows_below,
    with_numbers,
)
from aecms.files.table_text import open_table
from aecms.files.times import TimeColumn, date_position, is_time_format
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
    date_is_unsure: bool = False  # whether the day and the month could be swapped

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"


class _Heading(NamedTuple):
    delimiter: str
    header: list[str]
    units: dict[int, str]  # from the row below
    last_header_line: int
    found: dict[Column, tuple[int, str | None]]  # position, and the unit if one is stated


def read_sheet(path: Path, wanted: Sequence[Column], max_bytes: int) -> Sheet:
    def is_wanted(header: str) -> bool:
        return any(candidates([header], column) for column in wanted if not column.is_time)

    with open_table(path, max_bytes, is_wanted if any(column.is_time for column in wanted) else None) as file:
        heading = _find_heading(path, file, wanted)
        rows = partial(rows_below, path, file, heading.delimiter, heading.last_header_line)
        readers = [_ColumnReader(path, heading, column, rows()) for column in heading.found]
        order = ColumnOrder(heading.header, heading.units, [at for each in readers for at in each.positions])
        rows_left = _data_rows(path, rows(), heading, order)
        lines = array("q")
        mark = None
        while chunk := list(islice(rows_left, _CHUNK_ROWS)):
            if len(lines) >= MAX_ROWS:
                raise InputError(f"{path}: the table has more than {MAX_ROWS:,} rows. Split it.")
            lines.extend(numbers := [line for line, _ in chunk])
            cells = {at: [row[at] for _, row in chunk] for each in readers for at in each.positions}
            if not mark:
                mark = decimal_mark({cell for at, _ in heading.found.values() for cell in cells[at]}, heading.delimiter)
            for reader in readers:
                reader.add(numbers, cells, mark)
    if not lines:
        raise InputError(f"{path}: there are no rows of numbers below the header on line {heading.last_header_line}.")
    values = {reader.column.name: reader.finished() for reader in readers}
    for remark in [*order.warnings, *(remark for reader in readers for remark in reader.warnings)]:
        warn(f"{path}: {remark}")
    return Sheet(path, values, lines, any(each.clock and each.clock.stamps.date_is_unsure for each in readers))


class _ColumnReader:
    """`positions` has the column's own and, if there is one, that which holds its date or its direction."""

    def __init__(self, path: Path, heading: _Heading, column: Column, rows: Iterator[Row]) -> None:
        self._path, self.column, self._values = path, column, array("d")
        position, self._unit = heading.found[column]
        self.positions, self.clock = [position], None
        self._direction = find_direction(heading.header, rows, position) if column.unit == "A" else None
        self.warnings: list[str] = []
        if self._direction:
            self.positions.append(self._direction.position)
            self.warnings.append(self._direction.remark)
        if column.is_time:
            self.positions += [at for at in [date_position(heading.header, position)] if at is not None]
            said = " ".join(f"{heading.header[at]} {heading.units.get(at, '')}" for at in self.positions)
            self.clock = TimeColumn(path, said, self._unit, "put its unit in the header, as in time_ms", column.unit)
            self.warnings = self.clock.warnings

    def add(self, lines: list[int], cells: Mapping[int, list[str]], mark: str | None) -> None:
        own, *beside = (cells[position] for position in self.positions)
        if self.clock:
            values = self.clock.seconds(lines, own, mark, *beside)
            values = values if self.column.unit == "s" else [value / 3600 for value in values]
        else:
            values = column_values(self._path, lines, own, self.column, self._unit or self.column.unit, mark)
        if self._direction:
            values = [value * sign for value, sign in zip(values, self._direction.signs(*beside), strict=True)]
        self._values.fromlist(values)

    def finished(self) -> Sequence[float]:
        """A stray value, as a code for a missing one, does not make a column Fahrenheit."""
        values, hottest_c = self._values, self.column.hottest_c
        if hottest_c is None or self._unit is not None:
            return values
        hot = [value for value in values if value > hottest_c]
        if len(hot) <= len(values) / 20 or max(hot) > 1.8 * hottest_c + 32:
            return values
        self.warnings.append(
            f"The {self.column.name} has no unit and reaches {max(hot):g}, so it was read as Fahrenheit. "
            "Put (°F) or (°C) in its header."
        )
        return [(value - 32) / 1.8 for value in values]


def _data_rows(path: Path, rows: Iterator[Row], heading: _Heading, order: ColumnOrder) -> Iterator[Row]:
    """Leaves out empty rows, comments, a repeated header, and notes or totals below the table."""
    positions = [position for position, _ in heading.found.values()]
    first, width = min(positions), len(heading.header)
    footer: list[Row] = []
    for line, cells in rows:
        if len(cells) != width or not cells[first][:1].isdigit() or cells[0][:1] == "#" or order.is_active:
            if not "".join(cells).strip() or order.takes(line, cells) or is_comment(cells):
                continue
            is_total, cells = is_summary(cells), order.restored(cells)
            cells += [""] * (width - len(cells))
            if is_total or _is_note(cells, positions):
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
    is_empty = True
    for rows_of, delimiter in product((head_rows, late_rows), DELIMITERS):
        tried, head = head, rows_of(path, file, delimiter)
        is_empty &= not head
        if head == tried:
            continue
        for index, (line, cells) in enumerate(head):
            if sum(map(is_number, cells)) > len(cells) / 2:
                continue
            matches = {column: candidates(cells, column) for column in wanted}
            missing = [column for column in wanted if (column.required or column.named) and not matches[column]]
            below = head[index + 1] if index + 1 < len(head) else (line, [])
            if not missing and _parts_the_numbers(delimiter, cells, below[1]):
                return _heading(path, file, delimiter, (line, cells), below, matches)
            score = (-len(missing), len(cells))
            if missing and delimiter != " " and (nearest is None or score > nearest[0]):
                nearest = (score, line, cells, missing)
    example = ",".join(column.header for column in wanted if column.required)
    if nearest is None or len(nearest[3]) == sum(column.required for column in wanted):
        problem = "the file is empty" if is_empty else "no row names the columns"
        raise NoHeaderError(f"{path}: {problem}. Start the table with a header such as {example}.")
    _, line, cells, missing = nearest
    if named := missing[0].named:
        advice = suggestion(named[0], [cell.strip()[:60] for cell in cells])
        raise InputError(f"{path}, line {line}: there is no column {named[0]}. {advice}")
    shown = ", ".join(cell.strip()[:30] for cell in cells[:12] if cell.strip())
    raise NoHeaderError(
        f"{path}, line {line}: there is no {missing[0].name} column with a known unit among {shown}. "
        f"Head it like {missing[0].header}."
    )


def _parts_the_numbers(delimiter: str, header: list[str], below: list[str]) -> bool:
    """Names have commas and spaces of their own, so the row below must show that these are the delimiter."""
    if delimiter == " ":
        return any(map(is_number, below))
    words = below[0].split() if len(below) == 1 < len(header) else []
    return len(words) < 2 or not all(map(is_number, words))


def _heading(
    path: Path, file: TextIO, delimiter: str, header: Row, below: Row, matches: dict[Column, dict[int, Match]]
) -> _Heading:
    line, cells = header
    has_units = not any(map(is_number, set(below[1]) - {"1"})) and any(
        cell.strip() and conversion(cell, column.unit) for cell in below[1] for column in matches
    )
    has_units = has_units and not all(is_number(cell) or not cell.strip() for cell in below[1])
    has_units = has_units or set("".join(below[1])) - {" "} == {"-"}  # a rule below the header, or no units at all
    units = {at: cell.strip() if cell.strip(" -") else "" for at, cell in enumerate(below[1])} if has_units else {}
    last_line = below[0] if has_units else line
    rows, place = partial(rows_below, path, file, delimiter, last_line), f"{path}, line {line}"
    found: dict[Column, tuple[int, str | None]] = {}
    for column, matched in matches.items():
        stated = {position: match.unit or units.get(position) or None for position, match in matched.items()}
        if column.is_time:
            stated = {position: None if is_time_format(unit or "") else unit for position, unit in stated.items()}
        if len(stated) > 1:
            stated = {position: stated[position] for position in with_numbers(rows(), list(stated)) or stated}
        order = {
            position: (not conversion(unit or column.unit, column.unit), matched[position].rank, unit is None)
            for position, unit in stated.items()
        }
        if not order:
            continue
        best, *rivals = (position for position in order if order[position] == min(order.values()))
        if rivals and not are_copies(cells, rows(), [best, *rivals]):
            raise InputError(
                f'{place}: both "{cells[best]}" and "{cells[rivals[0]]}" could be the {column.name}. '
                "Remove or rename one."
            )
        checked_unit(place, column, stated[best])
        found[column] = (best, stated[best])
    return _Heading(delimiter, cells, units, last_line, found)


def checked_unit(place: str, column: Column, stated: str | None) -> str:
    """The unit that a column's numbers are in, given what the file states."""
    if stated is None and column.needs_unit:
        raise InputError(f"{place}: the {column.name} has no unit. Put one in its header, as in {column.header}.")
    if stated is not None and conversion(stated, column.unit) is None:
        raise InputError(
            f'{place}: "{stated}" is not a known unit for the {column.name}. Convert it, and head it {column.header}.'
        )
    return column.unit if stated is None else stated
