"""The start times in logs' headers. They name no zone, and serve only to put a logger's files in order."""

import re
from datetime import UTC, datetime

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
