"""A column of time, as seconds. Cycles, logs, tests and weather all read theirs here."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from pathlib import Path
from statistics import median_low

from aecms.errors import InputError
from aecms.files.cells import cell_value, column_values
from aecms.files.headers import Column
from aecms.files.numbers import is_blank
from aecms.files.stamps import DAY_FIRST, DAY_S, MONTH_FIRST, YEAR_FIRST, Days, Stamp, parse_stamp
from aecms.files.units import conversion

_NAMES = (
    "t, test time, total time, elapsed time, cycle time, elapsed, timestamp, zeit, run time, prog time, date time, "
    "device time, date and time, time of day, abs time, absolute time, relative time, time offset, timestamps, "
    "timestamp epoch, unix time, unix timestamp, epoch time, epoch, time utc, utc time, utc, local time, gps time, "
    "log time, system time, ts, uhrzeit, zeitstempel, temps, tiempo, tempo, date, datum, test, cyc"
)
TIME = Column("time", "s", tuple(_NAMES.split(", ")), is_time=True)
# A battery tester's plain "time" is that of the step.
TEST_TIME = Column("time", "s", TIME.aliases, is_time=True, preferred=("test time", "total time", "prog time"))

_UNIX_S = (6e8, 4.2e9)  # from 1989 to 2103
_SPREADSHEET_DAYS = (29221, 55000)  # from 1980 to 2050
_SPREADSHEET_1970 = 25569
_FARTHEST_S = 1e11
_SAMPLE_ROWS = 200
_NO_UNIT = re.compile(r"(?i).*(utc|gmt|local|unix|epoch|iso|hh|mm|yy|:).*")


def is_time_format(unit: str) -> bool:
    """Whether what stands in a unit's place tells the form or the zone, as in Time (hh:mm:ss) or Time (UTC)."""
    return bool(_NO_UNIT.fullmatch(unit))


def unix_unit_s(number: float) -> float | None:
    """The unit in which a number is a Unix time of our age, if there is one."""
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if _UNIX_S[0] < number * unit < _UNIX_S[1]), None)


def date_position(header: Sequence[str], time: int) -> int | None:
    """The column that holds the date, beside one that holds the time of day."""
    names = [re.sub(r"[(\[].*|[\W_]", "", cell.lower()) for cell in header]
    if names[time] not in ("time", "timeofday", "localtime", "zeit", "uhrzeit"):
        return None
    return next((position for position, name in enumerate(names) if name in ("date", "datum")), None)


class Turns:
    """Counts how often a clock has turned over, as at midnight."""

    def __init__(self) -> None:
        self._latest_s, self._turned_s = math.nan, 0.0

    def seconds(self, shown_s: float, period_s: float) -> float:
        step_s = shown_s - self._latest_s
        if period_s and -period_s < step_s < -period_s / 2:
            self._turned_s += period_s
        elif period_s and 0.95 * period_s < step_s < period_s:  # The newest row comes first.
            self._turned_s -= period_s
        elif period_s == DAY_S and (self._latest_s // 3600, shown_s // 3600) == (12, 1):  # a clock of twelve hours
            self._turned_s += period_s / 2
        self._latest_s = shown_s
        return shown_s + self._turned_s


class StampReader:
    """Reads stamps in their order, and learns from them which way round the dates are. `header` may tell that too."""

    def __init__(self, header: str = "", counts_hours: bool = False) -> None:
        self.warnings: list[str] = []
        self._orders = [DAY_FIRST, MONTH_FIRST, YEAR_FIRST]
        for order, pattern in enumerate((r"(?<!y\W)\bdd?\Wmm?\Wyy", r"\bmm?\Wdd?\Wyy", r"yy\Wmm?\Wdd?")):
            self._orders = [order] if re.search(pattern, header.lower()) else self._orders
        self._first: Days | None = None
        self._first_order = DAY_FIRST
        self._turns = Turns()
        self._short_is_hours = False if "mm:ss" in header.lower() else None
        if counts_hours or re.search(r"h:mm(?!:)", header.lower()):
            self._short_is_hours = True

    @property
    def date_is_unsure(self) -> bool:
        """Whether the first date may have its day and month swapped. Within the column, that changes nothing."""
        orders = {self._first_order, *self._orders} - {YEAR_FIRST}
        return self._first is not None and len({self._first[order] for order in orders}) > 1

    def look_ahead(self, stamps: Sequence[Stamp]) -> None:
        if self._short_is_hours is None and (short := [each for each in stamps if each.is_short]):
            self._short_is_hours = len(short) > 20 * len(set(short))
            read, other = ("hh:mm", "mm:ss") if self._short_is_hours else ("mm:ss", "hh:mm")
            self.warnings.append(f"The time was read as {read}. If it is not, put ({other}) in its header.")
        dates = list(dict.fromkeys(each.days for each in stamps if each.days))
        for days in dates:
            self._orders = [order for order in self._orders if days[order] is not None] or self._orders
        if not dates:
            return
        if self._first is None:
            self._first, self._first_order = dates[0], self._orders[0]
        first = self._first
        spans = {order: max(abs((days[order] or 0) - (first[order] or 0)) for days in dates) for order in self._orders}
        if len(set(spans.values())) > 1:
            self._orders = [min(spans, key=spans.__getitem__)]
            if DAY_FIRST in spans and MONTH_FIRST in spans:
                self.warnings.append(
                    f"The dates do not show which is the day and which the month. The "
                    f"{('day', 'month', 'year')[self._orders[0]]} was taken to come first, which puts them closest "
                    "together. Put (dd/mm/yyyy) or (mm/dd/yyyy) in the header."
                )

    def seconds(self, stamp: Stamp) -> float:
        """Of a stamp that was looked ahead to. The ValueError says what is wrong."""
        if stamp.days and self._first:
            day, first = stamp.days[self._orders[0]], self._first[self._orders[0]]
            if day is None or first is None:
                raise ValueError("has its day and month the other way round than the other dates.")
            return DAY_S * ((self._first[self._first_order] or 0) + day - first) + stamp.seconds
        if stamp.is_short and self._short_is_hours:
            return self._turns.seconds(60 * stamp.seconds, DAY_S)
        return self._turns.seconds(stamp.seconds, stamp.period_s) if stamp.period_s else stamp.seconds


class TimeColumn:
    """Takes a column's cells, a stretch at a time. Numbers that show no other unit are in `usual_unit`.

    `unit` is the one that the file or the user states, and `advice` says how to state one.
    """

    def __init__(self, path: Path, header: str, unit: str | None, advice: str, usual_unit: str = "s") -> None:
        self._path, self._advice, self._is_stated = path, advice, unit is not None
        self._column = Column("time", unit or usual_unit)
        self._gain, self._offset_s = (conversion(self._column.unit, "s") or (1.0, 0.0))[0], 0.0
        self._is_text: bool | None = None
        self.stamps = StampReader(header, counts_hours=usual_unit == "h")
        self.warnings = self.stamps.warnings

    def seconds(
        self, lines: Sequence[int], cells: list[str], mark: str | None, dates: Sequence[str] = ()
    ) -> list[float]:
        """NaN for a blank. `dates` are the cells of the column that `date_position` found."""
        found = self._seconds(lines, cells, mark, dates)
        if not -_FARTHEST_S <= min(found) <= max(found) <= _FARTHEST_S:  # or the first is blank
            for line in (line for line, each in zip(lines, found, strict=True) if abs(each) > _FARTHEST_S):
                raise InputError(
                    f"{self._place(line)}: this time is thousands of years away. Mend it, or {self._advice}."
                )
        return found

    def _seconds(self, lines: Sequence[int], cells: list[str], mark: str | None, dates: Sequence[str]) -> list[float]:
        is_first = self._is_text is None
        if is_first and (cell := next((each for each in cells if not is_blank(each)), None)):
            self._is_text = parse_stamp(cell) is not None
        if self._is_text:
            return self._from_text(lines, cells, mark, dates)
        numbers = column_values(self._path, lines, cells, self._column, self._column.unit, mark)
        if is_first:
            self._find_unit(list(islice(filter(math.isfinite, numbers), _SAMPLE_ROWS)))
        gain, offset_s = self._gain, self._offset_s
        return numbers if (gain, offset_s) == (1, 0) else [number * gain + offset_s for number in numbers]

    def _from_text(self, lines: Iterable[int], cells: list[str], mark: str | None, dates: Sequence[str]) -> list[float]:
        stamps = list(map(parse_stamp, cells))
        for row, date in enumerate(dates):
            if (stamp := stamps[row]) and stamp.period_s and ":" not in date:
                stamps[row] = parse_stamp(f"{date.strip()} {cells[row].strip()}") or stamp
        self.stamps.look_ahead([each for each in stamps if each])
        found = []
        for line, cell, stamp in zip(lines, cells, stamps, strict=True):
            if stamp is None:
                found.append(self._gain * cell_value(self._place(line), cell, self._column, self._column.unit, mark))
                continue
            try:
                found.append(self.stamps.seconds(stamp))
            except ValueError as error:
                raise InputError(f'{self._place(line)}: time "{cell.strip()}" {error}') from None
        return found

    def _place(self, line: int) -> str:
        return f"{self._path}, line {line}"

    def _find_unit(self, numbers: list[float]) -> None:
        if not numbers:
            return
        usual = median_low(numbers)
        steps = [abs(later - earlier) for earlier, later in pairwise(numbers) if later != earlier]
        step = median_low(steps) if steps else math.inf
        if not self._is_stated:
            if unit_s := unix_unit_s(usual):
                self._gain = unit_s
            elif _are_days(usual, step, self._gain):
                self._gain = DAY_S
                self.warnings.append(f"The time was read as a spreadsheet's day numbers. If it is not, {self._advice}.")
            elif self._gain == 1 and len(steps) > 1 and step >= 50:
                self.warnings.append(f"The time was read as seconds. If it is not, {self._advice}.")
        if self._gain == DAY_S and _SPREADSHEET_DAYS[0] < usual < _SPREADSHEET_DAYS[1]:
            self._offset_s = -_SPREADSHEET_1970 * DAY_S


def _are_days(usual: float, step: float, usual_unit_s: float) -> bool:
    """Seconds since midnight are numbers of the same size, so the step decides: as a day's part, it is a round time."""
    step_s = step * DAY_S
    is_round = any(abs(step_s / each - 1) < 0.01 for each in (0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600))
    if _SPREADSHEET_DAYS[0] < usual < _SPREADSHEET_DAYS[1]:
        return step < 0.05 if usual_unit_s > 1 else step_s < 40 or is_round
    return 0 <= usual < 2 and step_s < 40 and is_round and usual_unit_s == 1
