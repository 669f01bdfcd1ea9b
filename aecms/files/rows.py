"""Splits delimited text into numbered rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, dropwhile, islice, pairwise
from pathlib import Path
from typing import TextIO

from aecms.errors import InputError
from aecms.files.numbers import is_number

Row = tuple[int, list[str]]

# In the order to try them: a tab or a semicolon is rarely anything else, a comma or a space often is.
DELIMITERS = "\t;|, "
HEAD_LINES = 100
PREAMBLE_LINES = 5000  # of a battery tester's settings

_SPACES = re.compile(r"\s+(?![\s(\[])")
_NAME_WITH_UNIT = re.compile(r"[^\s,][^,]{0,100}, ?\S+|[^\s(\[][^(\[]{0,100}[(\[][^)\]]*[)\]]")
_SPREADSHEET_ERROR = re.compile(r"#(\w[\w/]*[!?]|N/?[AVD])")  # as #DIV/0! or #N/A, in any language
_SUMMARY = re.compile(r"\s*(grand total|totals?|sum|summe|mean|average|avg|max|maximum|min|minimum)\W*", re.IGNORECASE)


def is_error(cell: str) -> bool:
    return cell.strip().isupper() and bool(_SPREADSHEET_ERROR.fullmatch(cell.strip()))


def is_comment(cells: list[str]) -> bool:
    """A row that starts with #, unless that is a spreadsheet's error value or the #### of a narrow column."""
    first, *others = [cell.strip() for cell in cells if cell.strip()] or [""]
    overflowed = set(first) == {"#"} and len(first) > 2 and bool(others) and all(map(is_number, others))
    return first.startswith("#") and not is_error(first) and not overflowed


def is_summary(cells: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(cells[0]))


def refuse_surplus_numbers(path: Path, line: int, cells: list[str], width: int) -> None:
    if any(is_number(cell) for cell in cells[width:]):
        raise InputError(
            f"{path}, line {line}: this row has {len(cells)} cells, but the header has {width}. "
            "If its numbers have decimal commas, separate the cells with semicolons."
        )


def split_rows(path: Path, file: TextIO, delimiter: str) -> Iterator[Row]:
    """Each row from the start of the file, with its line number."""
    file.seek(0)
    if delimiter == " ":
        for number, line in enumerate(file, 1):
            yield number, _SPACES.split(line.strip())
        return
    reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {start}: this row never ends. Look for a quote that is not closed.") from None


def rows_below(path: Path, file: TextIO, delimiter: str, line: int) -> Iterator[Row]:
    """The file is not touched until the first is asked for."""
    return dropwhile(lambda row: row[0] <= line, split_rows(path, file, delimiter))


def head_rows(path: Path, file: TextIO, delimiter: str) -> list[Row]:
    """The rows among which the header usually is, without the empty ones."""
    rows = islice(split_rows(path, file, delimiter), HEAD_LINES)
    # NumPy and gnuplot put "# " before a header, which is no column.
    skip = ["#"] if delimiter == " " else None
    head = [(line, cells[1:] if cells[:1] == skip else cells) for line, cells in rows if "".join(cells).strip()]
    for (_, cells), (_, below) in pairwise(head) if delimiter in "\t " else ():
        # In EPA's cycles a space parts the names, which have spaces of their own. Each ends with its unit.
        if len(cells) != len(below) > 1 and all(map(is_number, below)) and not any(map(is_number, cells)):
            names = _NAME_WITH_UNIT.findall(" ".join(cells)[:1000].replace('"', ""))
            cells[:] = names if len(names) == len(below) else cells
    return head


def late_rows(path: Path, file: TextIO, delimiter: str) -> list[Row]:
    """Those beyond the head that may be the header after a long preamble, each with the row below it."""
    found: list[Row] = []
    was_words = False
    with suppress(InputError):  # With the wrong delimiter, a quote may never end.
        for line, cells in islice(split_rows(path, file, delimiter), HEAD_LINES - 1, PREAMBLE_LINES):
            is_words = len(cells) > 1 and 4 * sum(cell[:1].isdigit() for cell in cells) < len(cells)
            if (is_words or was_words) and "".join(cells).strip():
                found.append((line, cells))
                was_words = is_words
    return found


def with_numbers(rows: Iterable[Row], positions: Sequence[int]) -> list[int]:
    """Those of the columns that are not empty."""
    empty = set(positions)
    for _, cells in rows:
        empty -= {position for position in empty if position < len(cells) and is_number(cells[position])}
        if not empty:
            break
    return [position for position in positions if position not in empty]


def are_copies(header: Sequence[str], rows: Iterable[Row], positions: Sequence[int]) -> bool:
    """Whether the columns have the same header and the same cells."""
    every = chain([header], (cells for _, cells in rows if len(cells) > max(positions)))
    return all(len({cells[position].strip() for position in positions}) == 1 for cells in every)
