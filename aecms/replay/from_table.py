"""The mapped columns of a table: a battery tester's, a phone app's or a fleet's export. Rows stream."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import dropwhile, islice
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from aecms.errors import InputError, suggestion
from aecms.files.headers import Column, match_header
from aecms.files.numbers import decimal_mark, is_number
from aecms.files.rows import DELIMITERS, Row, head_rows, is_comment, is_summary, refuse_surplus_numbers, split_rows
from aecms.files.sheet import column_values
from aecms.files.text import open_text
from aecms.files.units import conversion
from aecms.logs.decoder import FrameCounts
from aecms.logs.wording import counted
from aecms.replay.columns import ColumnMap, Scaler, positions, unit_in
from aecms.replay.measured import Failure, Measured
from aecms.replay.series import Array, Series
from aecms.signals.catalogue import INPUTS

MAX_BYTES = 1 << 40
MAX_TRIPS = 100_000
CHUNK_ROWS = 10_000
DAY_S = 86400.0

_TIME = Column("time", "s", ("t", "test time", "total time", "elapsed time", "timestamp", "date time", "device time"))
_NAMED_MONTH = re.compile(r"\d\d?-[A-Za-z]{3}-\d{4} \d\d?:\d\d:\d\d(\.\d+)?")  # as the Torque app writes it


@dataclass(frozen=True)
class _Header:
    delimiter: str
    line: int
    cells: list[str]
    units: dict[int, str]
    position: dict[str, int]  # of each input, and of time, vehicle and trip


@dataclass
class _TripRows:
    """`falls` counts the rows whose time is less than that before. `counts` has the used rows under ""."""

    series: dict[str, Series]
    counts: Counter[str] = field(default_factory=Counter)
    first_s: float = np.inf
    last_s: float = -np.inf
    latest_s: float = -np.inf
    falls: int = 0
    restart: str = ""


def from_table(path: Path, text_path: Path, columns: ColumnMap, scratch: Path) -> list[Measured | Failure]:
    """One result for each vehicle and trip. `text_path` is `path`, or an unpacked copy."""
    trips: dict[tuple[str | None, str | None], _TripRows] = {}
    skipped: Counter[str] = Counter()
    with open_text(text_path, MAX_BYTES) as file:
        header = _find_header(path, file, columns)
        place, at = f"{path}, line {header.line}", header.position
        scalers = {
            name: Scaler(place, name, entry, _stated_units(header, name))
            for name, entry in columns.entries.items()
            if name in at
        }
        clock = _TimeColumn(path, header, columns.table.time_unit)
        rows, mark = _data_rows(path, file, header, skipped), None
        while chunk := list(islice(rows, CHUNK_ROWS)):
            lines = np.array([line for line, _ in chunk])
            cells = {name: [row[position] for _, row in chunk] for name, position in at.items()}
            mark = mark or decimal_mark({cell for name in (*scalers, "time") for cell in cells[name]}, header.delimiter)
            time_s = clock.seconds(lines, cells["time"], mark)
            values = {}
            for name, scale in scalers.items():
                column = Column(header.cells[at[name]], scale.unit)
                values[name] = scale(np.array(column_values(path, lines, cells[name], column, scale.unit, mark)))
            for key, members in _by_trip(cells, len(chunk)).items():
                if key not in trips and len(trips) == MAX_TRIPS:
                    raise InputError(f"{path}: the table has more than {MAX_TRIPS:,} trips. Check [table] in the map.")
                trip = trips.setdefault(key, _TripRows({name: Series() for name in scalers}))
                _add(trip, scratch, lines[members], time_s[members], {k: v[members] for k, v in values.items()})
    if not trips:
        raise InputError(f"{place}: there are no rows of numbers below the header.")
    warnings = [warning for scale in scalers.values() for warning in scale.warnings()] + clock.warnings
    if skipped["cut short"]:
        warnings.append("The table is cut short; its incomplete last row was ignored.")
    next(iter(trips.values())).counts.update(skipped)
    return [_measured(path, key, trip, columns, scratch, warnings) for key, trip in trips.items()]


def _stated_units(header: _Header, name: str) -> list[str | None]:
    position = header.position[name]
    return [unit_in(header.cells[position], "s" if name == "time" else INPUTS[name].unit), header.units.get(position)]


class _TimeColumn:
    """Reads the time column: numbers in a unit, dates, or times of day, which may pass midnight."""

    def __init__(self, path: Path, header: _Header, unit: str | None) -> None:
        self._path = path
        stated = unit or next((each for each in _stated_units(header, "time") if each and conversion(each, "s")), None)
        if stated and not conversion(stated, "s"):
            raise InputError(f'{path}: the map\'s time_unit, "{stated}", is not a unit of time.')
        self._unit = stated
        self._latest_s: list[float] = []
        self.warnings: list[str] = []

    def seconds(self, lines: NDArray[np.int64], cells: list[str], mark: str | None) -> Array:
        if _NAMED_MONTH.fullmatch(cells[0].strip()):
            cells = [_as_iso(cell.strip()) for cell in cells]
        time_s = np.array(column_values(self._path, lines, cells, _TIME, self._unit or "s", mark))
        known = ~np.isnan(time_s)
        if (np.abs(time_s[known]) > 1e11).any():
            raise InputError(
                f"{self._path}, line {lines[(np.abs(time_s) > 1e11).argmax()]}: this time is thousands of years away. "
                'If it counts milliseconds, add time_unit = "ms" under [table] in the map.'
            )
        if re.match(r"\s*\d\d?:", cells[0]) and known.any() and time_s[known].max() < DAY_S:
            unwrapped = np.unwrap([*self._latest_s, *time_s[known]], period=DAY_S)
            time_s[known], self._latest_s = unwrapped[len(self._latest_s) :], [unwrapped[-1]]
        if not self._unit and ":" not in cells[0] and known.sum() > 2 and np.median(np.diff(time_s[known])) >= 50:
            self.warnings = [
                'The time was read as seconds. If it is not, add time_unit = "ms" under [table] in the map.'
            ]
        return time_s


def _as_iso(cell: str) -> str:
    try:
        return (
            datetime.strptime(cell if "." in cell else f"{cell}.0", "%d-%b-%Y %H:%M:%S.%f")
            .replace(tzinfo=UTC)
            .isoformat()
        )
    except ValueError:
        return cell


def _find_header(path: Path, file: TextIO, columns: ColumnMap) -> _Header:
    wanted = {name: entry.signal or "" for name, entry in columns.entries.items()}
    wanted |= {key: name for key in ("time", "vehicle", "trip") if (name := getattr(columns.table, key))}
    best: tuple[tuple[int, int], str, Row, Row] | None = None
    for delimiter in DELIMITERS:
        head = head_rows(path, file, delimiter)
        for row, below in zip(head, [*head[1:], (0, [])], strict=False):
            score = (sum(bool(positions(name, row[1])) for name in wanted.values()), len(row[1]) * (delimiter != " "))
            if sum(map(is_number, row[1])) <= len(row[1]) / 2 and (best is None or score > best[0]):
                best = (score, delimiter, row, below)
    drive = [wanted.get(name, "") for name in ("vehicle_speed", "battery_current")]
    if best is None or not (columns.is_given or any(positions(name, best[2][1]) for name in drive)):
        raise InputError(
            f"{path}: this is not a CAN log in a known format. If it is a table, name its columns in a --map."
        )
    _, delimiter, (line, cells), below = best
    found = {key: positions(name, cells) for key, name in wanted.items()}
    if "time" not in found:
        ranks = {index: match.rank for index, cell in enumerate(cells) if (match := match_header(cell, _TIME))}
        found["time"] = [index for index, rank in ranks.items() if rank == min(ranks.values())]
    for key, indices in found.items():
        if len(indices) > 1:
            both = " and ".join(f'"{cells[index]}"' for index in indices[:2])
            raise InputError(f"{path}, line {line}: both {both} could be the {key}. Name one in full in the map.")
        if not indices and key not in wanted:
            raise InputError(f'{path}, line {line}: no column is clearly the time. Add time = "COLUMN" under [table].')
        if not indices and columns.is_given:
            advice = suggestion(wanted[key], [cell.strip()[:60] for cell in cells])
            neither = "" if best[0][0] else " Nor is this a CAN log in a known format."
            raise InputError(f"{path}, line {line}: there is no column {wanted[key]}. {advice}{neither}")
    position = {key: indices[0] for key, indices in found.items() if indices}
    units = {index: cell.strip() for index, cell in enumerate(below[1])}
    numeric = [units.get(index, "") for key, index in position.items() if key not in ("vehicle", "trip")]
    if any(map(is_number, set(numeric) - {"1"})) or not any(re.search(r"[^\W\d]|%", cell) for cell in numeric):
        return _Header(delimiter, line, cells, {}, position)
    return _Header(delimiter, below[0], cells, units, position)


def _data_rows(path: Path, file: TextIO, header: _Header, skipped: Counter[str]) -> Iterator[Row]:
    width, time = len(header.cells), header.position["time"]
    numeric = [index for key, index in header.position.items() if key not in ("vehicle", "trip")]
    short: list[Row] = []
    for line, cells in dropwhile(lambda row: row[0] <= header.line, split_rows(path, file, header.delimiter)):
        if not cells or (len(cells) == 1 and not cells[0].strip()):
            continue
        yield from short  # It was not the last row, so its writer leaves out empty cells.
        short = []
        is_short = len(cells) < width and any(cell.strip() for cell in header.cells[len(cells) :])
        if len(cells) != width or not cells[time][:1].isdigit() or cells[0][:1] == "#":
            cells += [""] * (width - len(cells))
            is_note = not any(is_number(cells[index]) or cells[index][:1].isdigit() for index in numeric)
            if is_note or is_comment(cells) or is_summary(cells):
                skipped["a note, a total or a repeated header"] += bool("".join(cells).strip())
                continue
            refuse_surplus_numbers(path, line, cells, width)
        if is_short:
            short = [(line, cells)]
        else:
            yield line, cells
    skipped["cut short"] += len(short)


def _by_trip(cells: dict[str, list[str]], count: int) -> dict[tuple[str | None, str | None], list[int]]:
    names = [[cell.strip() for cell in cells[key]] if key in cells else [None] * count for key in ("vehicle", "trip")]
    members: dict[tuple[str | None, str | None], list[int]] = {}
    for row, key in enumerate(zip(names[0], names[1], strict=True)):
        members.setdefault(key, []).append(row)
    return members


def _add(trip: _TripRows, scratch: Path, lines: NDArray[np.int64], time_s: Array, values: dict[str, Array]) -> None:
    is_timed = ~np.isnan(time_s)
    is_used = np.zeros(len(time_s), bool)
    for name, each in values.items():
        rows = is_timed & ~np.isnan(each)
        trip.series[name].append(scratch, time_s[rows], each[rows])
        is_used |= rows
    trip.counts.update({"": int(is_used.sum()), "no time": int((~is_timed).sum())})
    trip.counts["no usable value"] += int((is_timed & ~is_used).sum())
    if not is_used.any():
        return
    time_s, lines = time_s[is_used], lines[is_used]
    before_s = np.append(trip.latest_s, time_s[:-1])
    lowest_s = np.minimum.accumulate(np.append(trip.first_s, time_s))[:-1]
    falls = np.flatnonzero(time_s < before_s)
    trip.falls += len(falls)
    # Back by more than half of all the time so far.
    for row in falls[(before_s - time_s)[falls] > (before_s - lowest_s)[falls] / 2 + 1][:1]:
        trip.restart = (
            trip.restart or f"line {lines[row]}: time goes back from {before_s[row]:.12g} to {time_s[row]:.12g} s"
        )
    trip.first_s, trip.last_s = min(trip.first_s, time_s.min()), max(trip.last_s, time_s.max())
    trip.latest_s = time_s[-1]


def _measured(
    path: Path, key: tuple[str | None, str | None], trip: _TripRows, columns: ColumnMap, scratch: Path, said: list[str]
) -> Measured | Failure:
    name = ", ".join([str(path), *(f"{k} {v}" for k, v in zip(("vehicle", "trip"), key, strict=True) if v is not None)])
    used = trip.counts.pop("")
    if not used:
        return Failure(name, f"{name}: no row has a time and a value.")
    if trip.restart and used > 3 * (trip.falls + 1):  # Long rising runs, where shuffled rows have short ones.
        return Failure(
            name, f"{path}, {trip.restart}. If a new trip starts there, name the trip column under [table] in the map."
        )
    series = {}
    for input_name, each in trip.series.items():
        if not each:
            said = [*said, f"The column {columns.entries[input_name].signal} is empty."]
            continue
        if trip.falls:
            pairs, each = each.whole(), Series()
            each.append(scratch, *pairs[:, np.argsort(pairs[0], kind="stable")])
        series[input_name] = each.shifted(-float(trip.first_s))
    said = said + ["The rows are not in time order, and were sorted."] * bool(trip.falls)
    if untimed := trip.counts["no time"]:
        said.append(f"Skipped {counted(untimed, 'row')} with no time.")
    frames = FrameCounts(used + trip.counts.total(), used, trip.counts.total(), dict(+trip.counts))
    duration_s = float(trip.last_s - trip.first_s)
    return Measured(
        name, (path,), float(trip.first_s), duration_s, series, columns.constants, frames, tuple(said), *key
    )
