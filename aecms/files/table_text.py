"""Opens a table as delimited text with a column for each quantity, whatever it was saved as."""

import csv
import itertools
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple, TextIO

from aecms.errors import InputError
from aecms.files.numbers import is_number
from aecms.files.rows import DELIMITERS, head_rows, split_rows
from aecms.files.text import open_text
from aecms.files.workbook import is_workbook, split_sheet, write_sheet

MAX_NAMES = 5000

_NAME = "pid|name|signal|signalname|parameter|parametername|sensor|sensorname|variable|channel|metric|item|key|tag"
_VALUE = "value|physicalvalue|reading|wert|valeur|valor"
_UNIT = "units?|einheit|unité|unidad"


class _Readings(NamedTuple):
    """The header of a table with one row for each reading, and the positions in it."""

    delimiter: str
    line: int
    cells: list[str]
    name: int
    value: int
    unit: int | None


@contextmanager
def open_table(path: Path, max_bytes: int, is_wanted: Callable[[str], bool] | None = None) -> Iterator[TextIO]:
    """Its lines are numbered as the file's, or as the sheet's rows.

    Of a table with one row for each reading, those become columns whose header `is_wanted`.
    """
    file_path, sheet = split_sheet(path)
    with ExitStack() as stack:

        def scratch() -> TextIO:
            return stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8", newline=""))

        if is_workbook(file_path):
            write_sheet(file_path, sheet, file := scratch(), max_bytes)
        else:
            file = stack.enter_context(open_text(file_path, max_bytes))
        if is_wanted and (readings := _readings(path, file)) and not is_wanted(readings.cells[readings.value]):
            _widen(path, file, readings, is_wanted, file := scratch())
        file.seek(0)
        yield file


def _readings(path: Path, file: TextIO) -> _Readings | None:
    file.seek(0)
    if not re.search(_VALUE, file.read(8192).lower()):
        return None
    for delimiter in DELIMITERS.strip(" "):
        head = head_rows(path, file, delimiter)
        for (line, cells), (_, below) in itertools.pairwise(head):
            words = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
            name, value, unit = (_position(words, each) for each in (_NAME, _VALUE, _UNIT))
            if name is None or value is None or max(name, value) >= len(below) or is_number(below[name]):
                continue
            if any(is_number(cell) for position, cell in enumerate(below) if position != value):  # its time
                return _Readings(delimiter, line, cells, name, value, unit)
    return None


def _position(words: list[str], names: str) -> int | None:
    return next((at for name in names.split("|") for at, word in enumerate(words) if re.fullmatch(name, word)), None)


def _widen(path: Path, file: TextIO, table: _Readings, is_wanted: Callable[[str], bool], wide: TextIO) -> None:
    def rows() -> Iterator[tuple[int, list[str], str, str]]:
        for line, cells in split_rows(path, file, table.delimiter):
            if line > table.line and len(cells) > max(table.name, table.value) and cells != table.cells:
                cells += [""] * (len(table.cells) - len(cells))
                name = " ".join(cells[table.name].split())
                yield line, cells, name, "" if table.unit is None else cells[table.unit].strip()

    units: dict[str, str] = {}
    for _, _, name, unit in rows():
        units[name] = units.get(name) or unit
        if len(units) > MAX_NAMES:
            raise InputError(f"{path}: the column {table.cells[table.name]} has more than {MAX_NAMES:,} names.")
    headers = {name: f"{name} ({unit})" if unit else name for name, unit in units.items()}
    wanted = [name for name, header in headers.items() if is_wanted(header)]
    kept = [at for at, cell in enumerate(table.cells) if at not in table[3:] and cell.strip()]
    writer, written = csv.writer(wide, delimiter=table.delimiter, lineterminator="\n"), table.line
    wide.write("\n" * (table.line - 1))
    # If none is wanted, the header lists them all, for the message that follows.
    writer.writerow([*(table.cells[at] for at in kept), *(headers[name] for name in wanted or headers)])
    for line, cells, name, unit in rows():
        value = cells[table.value] if unit in (units[name], "") else f"{cells[table.value]} {unit}"
        wide.write("\n" * (line - written - 1))
        writer.writerow([*(cells[at] for at in kept), *(value * (each == name) for each in wanted)])
        written = line
