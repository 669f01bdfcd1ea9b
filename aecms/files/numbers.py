"""Numbers as spreadsheets write them: either decimal mark, thousands separators, a unit or a time of day."""

import math
import re
from collections.abc import Iterable

from aecms.files.stamps import parse_stamp

_INFINITIES = [sign + word for sign in ("", "+", "-") for word in ("∞", "âˆž", "inf", "infinity")]
_BLANKS = frozenset(["", "-", "–", "--", "nan", "na", "n/a", "#n/a", "null", "none", *_INFINITIES])
_NUMBER = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*((?:[^\W\d_]|[%°‰])\D*)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_OTHER = {".": ",", ",": "."}


def _tidy(cell: str) -> str:
    text = " ".join(cell.split()).replace("−", "-").replace("–", "-").strip("'\"")
    return _SPACED_THOUSANDS.sub("", text)


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in _BLANKS


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_tidy(cell))) or (":" in cell and parse_stamp(cell) is not None)


def _mark_shown(digits: str) -> str | None:
    """The decimal mark that a number proves; 1,234 proves none."""
    marks = [character for character in digits if character in ".,"]
    if not marks:
        return None
    if _GROUPED[marks[-1]].fullmatch(digits):
        return _OTHER[marks[-1]] if len(marks) > 1 else None
    return marks[-1]


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark of a file with these cells, or None if they leave it open."""
    numbers = (_NUMBER.fullmatch(_tidy(cell)) for cell in cells if "." in cell or "," in cell)
    shown = {_mark_shown(number[1]) for number in numbers if number} - {None}
    if len(shown) == 1:
        return shown.pop()
    return "" if not shown and delimiter != ";" else None


def parse_number(cell: str, mark: str | None) -> tuple[float, str | None]:
    """A cell's value, and the unit written in it, if any. The ValueError says what is wrong.

    `mark` is from `decimal_mark`, where "" means that a point is decimal but a comma is in doubt.
    """
    number = _NUMBER.fullmatch(_tidy(cell))
    if not number:
        raise ValueError("is not a number.")
    digits = number[1]
    decimal = _mark_shown(digits) or mark or ("." if mark == "" and "," not in digits else None)
    if decimal is None and ("." in digits or "," in digits):
        whole, fraction = re.split("[.,]", digits)
        raise ValueError(f"could mean {whole}{fraction} or {whole}.{fraction}0. Write the one that you mean.")
    if decimal:
        whole, point, fraction = digits.partition(decimal)
        if _GROUPED[_OTHER[decimal]].fullmatch(whole):
            whole = whole.replace(_OTHER[decimal], "")
        digits = f"{whole}{'.' if point else ''}{fraction}"
    try:
        value = float(digits)
    except ValueError:
        raise ValueError("is not a number.") from None
    if not math.isfinite(value):
        raise ValueError("is too large.")
    return value, number[2]
