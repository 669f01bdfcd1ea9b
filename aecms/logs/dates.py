"""The start times in logs' headers. They name no zone, and serve only to put a logger's files in order."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache

from aecms.files.stamps import DAY_S
from aecms.files.times import Turns

_MONTHS = "jan feb m(?:ar|rz|.{1,2}r) apr ma[iy] jun jul aug sep o[ck]t nov de[cz]".split()  # noqa: SIM905
_ASC_DATE = re.compile(r"(\S+)\s+(\d\d?)\s+(\d\d?):(\d\d):(\d\d(?:\.\d+)?)\s*([ap]m)?\s+(\d{4})")


def date_s(year: int, month: int, day: int, hour: int, minute: int, second: float) -> float:
    """Unix time, or 0 if there is no such date."""
    try:
        return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + second
    except ValueError:
        return 0.0


def asc_date_s(line: str) -> float:
    """From `date Sat Mar 9 04:00:00.000 pm 2024`, in English or German."""
    found = _ASC_DATE.search(line[:100].lower())
    if not found:
        return 0.0
    name, day, hour, minute, second, half, year = found.groups()
    month = next((number for number, pattern in enumerate(_MONTHS, 1) if re.match(pattern, name)), 0)
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return date_s(int(year), month, int(day), hours, int(minute), float(second))


def cl2000_clock(head: str) -> Callable[[str], float] | None:
    """For a CL1000 or CL2000, whose stamps are the last digits of the date and time that its header has in full."""
    found = re.search(r"(?m)^# Time: (\d{4})(\d\d)(\d\d)T", head)
    if not found or "# Logger type" not in head:
        return None
    start_s, turns = date_s(int(found[1]), int(found[2]), int(found[3]), 0, 0, 0), Turns()

    @lru_cache(maxsize=64)
    def midnight_s(date: str) -> float:
        for day_s in (start_s + DAY_S * days for days in range(367)):
            if datetime.fromtimestamp(day_s, UTC).strftime("%Y%m%d").endswith(date):
                return day_s
        raise ValueError

    def seconds(cell: str) -> float:
        digits = re.sub(r"\D", "", cell)
        if len(digits) not in range(3, 18, 2) or not re.fullmatch(r"\d[\dT :.,/_-]*", cell):
            raise ValueError
        clock = digits[-9:].zfill(9)
        time_s = 3600 * int(clock[:2]) + 60 * int(clock[2:4]) + int(clock[4:]) / 1000
        period_s = {3: 1, 5: 60, 7: 3600, 9: DAY_S}.get(len(digits), 0)
        return midnight_s(digits[:-9]) + turns.seconds(time_s, period_s)

    return seconds
