"""Recognises a column, and its unit, from the way that people head it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from aecms.files.units import conversion, is_unit

_BRACKETED = re.compile(r"(.*?)[(\[{\uff08]([^()\[\]{}\uff08\uff09]*)[)\]}\uff09]\W*")  # also full-width ones
_LABEL = re.compile(r"([^()\[\];]+)[(\[]([^()\[\]]+)[)\]]")
_WORD = re.compile(r"[^\s_,:;/\\#\"'()\[\]{}=<>~-]+|(?<=\w)-1")
_NOT_THE_QUANTITY = re.compile(r"(?i)av(era)?g|mean|m(ax|in)|limit|wind|diff|vertical|error")
_NO_NAMES = ("ms", "min", "ns", "day", "days")


@dataclass(frozen=True)
class Column:
    """A column that a reader wants: its values come back in `unit`.

    `aliases` are other names for it, the likeliest first. A header without a unit is taken to be in `unit`, unless
    `needs_unit` says that a guess would be unsafe.

    `preferred` names go before its own. With `by_unit`, any header in such a unit will do if none has one of the names.
    `named` is the header that the user gave, and its unit if they gave one. A temperature without a unit that passes
    `hottest_c` can only be Fahrenheit.
    """

    name: str
    unit: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    needs_unit: bool = False
    is_time: bool = False
    preferred: tuple[str, ...] = ()
    by_unit: bool = False
    named: tuple[str, str | None] | None = None
    hottest_c: float | None = None

    @property
    def header(self) -> str:
        """The header as we write it."""
        unit = {"%": "pct", "km/h": "kmh"}.get(self.unit, self.unit.lower().replace("/", "_"))
        return f"{self.name}_{unit}" if unit else self.name

    @cached_property
    def spellings(self) -> list[str]:
        """The name and the aliases, in the form in which headers are compared."""
        return [_squeezed(_words(name)) for name in (*self.preferred, self.name, *self.aliases)]


class Match(NamedTuple):
    """`rank` is lower for a likelier name. `unit` is None if the header gives none, and may be one that is unknown."""

    rank: int
    unit: str | None


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text.replace("Â", "").replace("º", "°")).replace("%", " % ")
    return _WORD.findall(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))


def _squeezed(words: list[str]) -> str:
    return "".join(words).lower().replace(".", "")


def _unit_in(words: list[str], column: Column) -> str | None:
    """The unit that the words spell, if it suits the column. In a name, `_` stands for `/` as well as for nothing."""
    if words[0].lower() == "in":
        words = words[1:] or words
    spellings = [" ".join(words), "/".join(words), *(["m/s"] if _squeezed(words) == "ms" else [])]
    return next((unit for unit in spellings if conversion(unit, column.unit)), None)


def match_header(header: str, column: Column) -> Match | None:
    """How `header` names `column`, as in speed_mph, Speed (m/s), "Speed, km/h" or plain mph."""
    if len(header) > 100 or not header.strip("0123456789+-.,; \t"):
        return None
    names = column.spellings
    bracketed = _BRACKETED.fullmatch(header.strip())
    if bracketed and (name := _squeezed(_words(bracketed[1]))) in names:
        return Match(names.index(name), bracketed[2].strip() or None)
    words = _words(header)
    for length in range(len(words), 0, -1):
        if (name := _squeezed(words[:length])) in names:
            if length == len(words):
                return Match(names.index(name), None)
            if (unit := _unit_in(words[length:], column)) and unit != "1":
                return Match(names.index(name), unit)
            if not column.required:  # an unknown unit is to be refused, rather than the column passed over
                return Match(names.index(name), " ".join(words[length:]))
    # A unit alone names a column, unless it could as well be a name (v, h) or belong to any column (%).
    is_telling = len(_squeezed(words)) > 1 and _squeezed(words) not in _NO_NAMES
    if is_telling and column.unit != "h" and not conversion(column.unit, ""):
        unit = _unit_in(words, column)
        return None if unit is None else Match(len(names), unit)
    return None


def candidates(headers: Sequence[str], column: Column) -> dict[int, Match]:
    """The headers that may be the column, by position."""
    if column.named:
        name, unit = column.named
        return {at: Match(0, unit or unit_in(headers[at], column.unit)) for at in positions(name, headers)}
    found = {at: match for at, header in enumerate(headers) if (match := match_header(header, column))}
    if found or not column.by_unit:
        return found
    units = {at: unit_in(each, column.unit) for at, each in enumerate(headers) if not _NOT_THE_QUANTITY.search(each)}
    return {at: Match(0, unit) for at, unit in units.items() if unit and conversion(unit, column.unit)}


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.replace("Â", "").casefold())


def positions(name: str, headers: Sequence[str]) -> list[int]:
    """The headers that `name` means: exactly, or else whatever their case and spacing, or else without their unit.

    NAME#2 is the second of that name.
    """
    exact = [index for index, header in enumerate(headers) if header.strip() == name.strip()]
    alike = [index for index, header in enumerate(headers) if _letters(header) == _letters(name) != ""]
    bare = [(index, _BRACKETED.fullmatch(header.strip()[:200])) for index, header in enumerate(headers)]
    if not exact and (nth := re.fullmatch(r"(.+)#([1-9])", name)):
        return positions(nth[1], headers)[int(nth[2]) - 1 :][:1] or alike
    return exact or alike or [index for index, found in bare if found and _letters(found[1]) == _letters(name)]


def unit_in(header: str, unit: str) -> str | None:
    """The unit in brackets at a header's end or, if it converts to `unit`, in its last words."""
    if bracketed := _BRACKETED.fullmatch(header.strip()[:200]):
        return bracketed[2].strip() or None
    words = [word for word in re.split(r"[\s_/,]+", header.replace("%", " %")) if word]
    endings = ["/".join(words[-2:])] * (len(words) > 2) + words[1:][-1:]
    return next((ending for ending in endings if conversion(ending, unit) and ending != "1"), None)


def name_and_unit(header: str) -> tuple[str, str]:
    """The name in a form for comparing, and the unit, which is empty if there is none."""
    if bracketed := _BRACKETED.fullmatch(header.strip()[:200]):
        return _letters(bracketed[1]), bracketed[2].strip()
    words = _words(header[:200])
    for count in (2, 1):
        if len(words) > count and is_unit(unit := "/".join(words[-count:])) and unit != "1":
            return _letters("".join(words[:-count])), unit
    return _letters(header), ""


def mentions(text: str, columns: tuple[Column, ...]) -> dict[Column, str | None]:
    """The columns that a title or a grid's corner names, in its order, with their units."""
    found: dict[Column, str | None] = {}
    words = _words(text[:300])
    start = 0
    while start < len(words):
        phrases = ((end, " ".join(words[start:end])) for end in range(min(start + 6, len(words)), start, -1))
        hits = ((end, each, match) for end, text in phrases for each in columns if (match := match_header(text, each)))
        start, column, match = next(hits, (start + 1, None, None))
        if column and match and found.get(column) is None:
            found[column] = match.unit
    return found


def bracketed_units(text: str, columns: tuple[Column, ...]) -> dict[Column, str]:
    """What stands in brackets after each column's name in a title or a grid's corner, be it a known unit or not."""
    return {
        column: unit
        for before, unit in _LABEL.findall(text[:300])
        for column in columns
        if any(match_header(" ".join(_words(before)[-length:]), column) for length in (1, 2, 3))
    }
