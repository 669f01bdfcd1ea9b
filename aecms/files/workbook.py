"""One sheet of an Excel workbook, written out as delimited text with a line for each row."""

import csv
import re
import warnings
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, TextIO

from aecms.errors import AecmsError, InputError, suggestion

MAX_RATIO, ALLOWANCE_BYTES = 200, 16 << 20
MAX_ROWS = 1 << 20  # Excel's own
_LOOK_ROWS = 300
_WITH_SHEET = re.compile(r"(?i)(.*?\.xls[xm])#(.+)")


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet of book.xlsx#Sheet."""
    found = _WITH_SHEET.fullmatch(path.name)
    return (path.with_name(found[1]), found[2]) if found else (path, None)


def is_workbook(path: Path) -> bool:
    """By its content. A pipe is none, since a look would use it up."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            if file.read(4) != b"PK\x03\x04":
                return False
            file.seek(max(0, path.stat().st_size - (1 << 18)))  # An archive ends with the list of its parts.
            return b"xl/workbook.xml" in file.read()
    except OSError:
        return False


def write_sheet(path: Path, name: str | None, text: TextIO, max_bytes: int) -> None:
    """Without a name, the only sheet that holds numbers. A formula gives the value that was saved with it."""
    from zipfile import ZipFile

    from openpyxl import load_workbook

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            if sum(each.file_size for each in ZipFile(file).infolist()) > (
                MAX_RATIO * path.stat().st_size + ALLOWANCE_BYTES
            ):
                raise InputError(f"{path}: the workbook unpacks to over {MAX_RATIO} times its size. It is damaged.")
            sheets = {each.title: each for each in load_workbook(file, read_only=True, data_only=True).worksheets}
            for sheet in sheets.values():
                sheet.reset_dimensions()  # Some programs state too few rows.
            writer, size = csv.writer(text, delimiter="\t", lineterminator="\n"), 0
            width = 0
            for number, row in enumerate(_chosen(path, sheets, name).iter_rows()):
                width = max(width, len(row))
                size += writer.writerow([*map(_text, row), *[""] * (width - len(row))])
                if size > max_bytes or number > MAX_ROWS:
                    raise InputError(f"{path}: the sheet is larger than the limit of {max_bytes / 1e6:g} MB.")
    except AecmsError:
        raise
    except Exception as error:  # openpyxl lets errors of every kind out of a damaged file.
        raise InputError(f"{path}: the workbook is damaged ({str(error)[:100]!a}). Save it again.") from None


def _chosen(path: Path, sheets: dict[str, Any], name: str | None) -> Any:
    if name is not None:
        for title, sheet in sheets.items():
            if title.strip().casefold() == name.strip().casefold():
                return sheet
        raise InputError(f"{path}: there is no sheet {name}. {suggestion(name, sheets)}")
    shown = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    tables = shown if len(shown) == 1 else [title for title in shown if _holds_numbers(sheets[title])]
    if len(tables) != 1:
        titles = tables or list(sheets)
        raise InputError(
            f'{path}: the workbook has the sheets {", ".join(titles)}. Name one, as in "{path}#{titles[0]}".'
        )
    return sheets[tables[0]]


def _holds_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=_LOOK_ROWS)
    return sum(sum(bool(re.match(r"-?\d", _text(cell))) for cell in row) > 1 for row in rows) > 1


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.year <= 1900:  # a duration of more than a day
        value -= datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        return f"{value.days}d {(datetime.min + value % timedelta(1)).time()}"
    if isinstance(value, datetime):
        return str(value.date() if value.time() == time() else value)
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * value:.15g}%"
    return "" if value is None else " ".join(str(value).split())
