"""One time stamp as text: a date, a time of day or a duration, in the forms and languages that loggers write."""

import re
from datetime import UTC, date, datetime
from functools import cache, lru_cache
from typing import NamedTuple

DAY_S = 86400.0
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = range(3)

# The days since 1970 in each of those three readings, or None where a reading gives no date.
Days = tuple[int | None, ...]

_ENGLISH = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: number for number, name in enumerate(_ENGLISH.split(), 1) for length in (3, 4, 9)}
_LANGUAGES = "de fr es it pt nl sv da nb fi pl cs sk hu ro tr ru uk bg el sl sr_Latn hr lt lv et ca id ms he"
_FRACTION = r"(?:[.,](\d+)|:(\d{3,6}))?"
_DURATION = re.compile(rf"(-)?(?:(\d{{1,4}})(?: *d(?:ays?)?,? *|[-. ]))?(\d{{1,9}}):([0-5]?\d):([0-5]?\d){_FRACTION}")
_TWO_FIELDS = re.compile(r"(\d{1,9}):([0-5]\d)([.,]\d+)?")
_IN_WORDS = re.compile(r"(?:(\d+) ?d ?)?(?:(\d+) ?h ?)?(?:(\d+) ?m(?:in)? ?)?(?:(\d+(?:[.,]\d+)?) ?s)?")
_RUN_TOGETHER = re.compile(r"((?:19|20)\d\d)" + r"[-_ T]?(\d\d)" * 5 + r"(?:[.,_](\d+))?")
_TIME_OF_DAY = re.compile(rf"(?<![\d:+])(\d\d?):([0-5]\d)(?::([0-5]\d|60){_FRACTION})?(?![\d:])")
_DOTTED_TIME = re.compile(rf"(?<= )(\d\d?)\.([0-5]\d)\.([0-5]\d){_FRACTION}$")
_HALF_DAY = re.compile(r"(?i)(?<![^\W\d])(?:(a\.? ?m|vorm)|p\.? ?m|nachm)\b\.?|(上午|午前|오전)|下午|午後|오후")
_ZONE = re.compile(r" *(?:(?!OCT|OKT|SEPT)[A-Z]{2,4}T|UTC|Z)? ?(?:([+-])(\d\d?):?(\d\d)?(?!\d))?")
_PLAIN_NUMBER = re.compile(r"[+-]?\d*[.,]?\d*(?:[eE][+-]?\d+)?")


class Stamp(NamedTuple):
    """`seconds` count from the start of `days`, if there are any. A clock with no date turns over after `period_s`.

    `is_short` marks 10:11, which was read as minutes and seconds, but could be hours and minutes.
    """

    seconds: float
    days: Days | None = None
    period_s: float = 0.0
    is_short: bool = False


def parse_stamp(cell: str) -> Stamp | None:
    """None for a plain number, and for what is no time."""
    text = cell.strip()
    if not 3 < len(text) < 80:
        return None
    if text[4:5] == "-" or text[8:9] in ("T", ":"):
        try:
            moment = datetime.fromisoformat(text)
            return Stamp((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())
        except ValueError:
            pass
    if found := _DURATION.fullmatch(text):
        sign, days, hours, minutes, seconds, *fractions = found.groups()
        total_s = DAY_S * int(days or 0) + _seconds(int(hours), minutes, seconds, *fractions)
        return Stamp(-total_s if sign else total_s, None, 0.0 if days or sign or total_s >= DAY_S else DAY_S)
    if found := _TWO_FIELDS.fullmatch(text):
        total_s = _seconds(0, found[1], found[2], (found[3] or "")[1:])
        return Stamp(total_s, None, 3600.0 * (total_s < 3600), not found[3])
    if (found := _RUN_TOGETHER.fullmatch(text)) and (day := _day(*found.groups()[:3])) is not None:
        return Stamp(DAY_S * day + _seconds(int(found[4]), *found.groups()[4:]))
    if _PLAIN_NUMBER.fullmatch(text):
        return None
    if (found := _IN_WORDS.fullmatch(text)) and found.groups().count(None) < 3:
        parts = (float(each.replace(",", ".")) for each in found.groups("0"))
        return Stamp(sum(size * part for size, part in zip((DAY_S, 3600, 60, 1), parts, strict=True)))
    return _dated(" ".join(text.split()))


def clock_s(cell: str) -> float | None:
    """Seconds, for a stamp that can be read in one way only."""
    stamp = parse_stamp(cell) if ":" in cell else None
    if stamp is None or stamp.is_short:
        return None
    days = {day for day in stamp.days or (0,) if day is not None}
    return DAY_S * days.pop() + stamp.seconds if len(days) == 1 else None


def month_number(word: str) -> int | None:
    """Of a month's name or its abbreviation, in English or in one of the other languages."""
    word = word.casefold()
    return _MONTHS.get(word) or (_foreign_months().get(word) if len(word) > 2 else None)


@cache
def _foreign_months() -> dict[str, int]:
    """Whole names go before abbreviations of our own making, and an earlier language before a later one."""
    from babel import Locale

    names = [
        (words[-1], number)
        for language in _LANGUAGES.split()
        for widths in Locale.parse(language).months.values()
        for width in ("abbreviated", "wide")
        for number, name in widths[width].items()
        if (words := re.findall(r"[^\W\d_]+", name.casefold())) and not re.search(r"\d", name)
    ]
    return dict(reversed([("mrz", 3), *names, *((name[:length], n) for length in (4, 3) for name, n in names)]))


def _seconds(hours: int, minutes: str, seconds: str | None, *fractions: str | None) -> float:
    return 3600 * hours + 60 * int(minutes) + float(f"{seconds or 0}.{''.join(filter(None, fractions))}")


def _dated(text: str) -> Stamp | None:
    """A date, a time of day with AM or PM, or both, in either order."""
    half = _HALF_DAY.search(text)
    if half:
        text = f"{text[: half.start()]} {text[half.end() :]}".strip()
    clock = _TIME_OF_DAY.search(text) or _DOTTED_TIME.search(text)
    if clock is None:
        return Stamp(0.0, days) if not half and (days := _days(text)) else None
    hours, zone = int(clock[1]), _ZONE.match(text, clock.end())
    assert zone is not None
    if hours > 24:
        return None
    if half and hours <= 12:
        hours = hours % 12 + (0 if half[1] or half[2] else 12)
    seconds = _seconds(hours, *clock.groups()[1:])
    if zone[1]:
        seconds -= int(f"{zone[1]}1") * _seconds(int(zone[2]), zone[3] or "0", None)
    rest = f"{text[: clock.start()]} {text[zone.end() :]}".strip()
    if not rest:
        return Stamp(seconds, None, DAY_S)
    return Stamp(seconds, days) if (days := _days(rest)) else None


@lru_cache(maxsize=1024)
def _days(text: str) -> Days | None:
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(digits := numbers[0]) == 8:
        numbers = [digits[:4], digits[4:6], digits[6:]]
    readings: Days = ()
    if len(numbers) == 2:
        # The last such word, as a weekday comes first, and "mar." is also a Tuesday.
        month = next(filter(None, map(month_number, reversed(re.findall(r"[^\W\d_]+", text)))), 0)
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        readings = (_day(year, str(month), day),) * 3
    elif len(numbers) == 3 and len(numbers[0]) == 4:
        readings = (_day(*numbers),) * 3
    elif len(numbers) == 3:
        first, second, third = numbers
        readings = (_day(third, second, first), _day(third, first, second), _day(first, second, third))
        if readings[DAY_FIRST] is not None and re.search(r"\d\. ?\d+\. ?\d", text):
            readings = (readings[DAY_FIRST], None, None)  # Where dates have dots, the day comes first.
    return readings if any(each is not None for each in readings) else None


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
    try:
        return (date(century + int(year), int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return None
