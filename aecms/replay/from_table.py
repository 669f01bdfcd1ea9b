"""The mapped columns of a table: a battery tester's, a phone app's or a fleet's export. Rows stream."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from aecms.errors import InputError, suggestion
from aecms.files.cells import column_values
from aecms.files.column_order import ColumnOrder
from aecms.files.direction import find_direction
from aecms.files.headers import Column, candidates, positions, unit_in
from aecms.files.numbers import decimal_mark, is_number
from aecms.files.rows import (
    DELIMITERS,
    Row,
    are_copies,
    head_rows,
    is_comment,
    is_summary,
    late_rows,
    refuse_surplus_numbers,
    rows_below,
    with_numbers,
)
from aecms.files.table_text import open_table
from aecms.files.times import TEST_TIME, TIME, TimeColumn, date_position
from aecms.files.units import conversion
from aecms.logs.decoder import FrameCounts
from aecms.logs.wording import counted
from aecms.replay.columns import ColumnMap, Scaler
from aecms.replay.measured import Failure, Measured
from aecms.replay.series import Array, Series
from aecms.signals.catalogue import INPUTS

MAX_BYTES = 1 << 40
MAX_TRIPS = 100_000
CHUNK_ROWS = 10_000

_UNIT_ADVICE = 'add time_unit = "ms", or the right unit, under [table] in the map'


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
    names = [entry.signal or "" for entry in columns.entries.values()]
    with open_table(text_path, MAX_BYTES, lambda cell: any(positions(name, [cell]) for name in names)) as file:
        try:
            header = _find_header(path, file, columns)
        except InputError:
            with open_table(text_path, MAX_BYTES, lambda _: False) as unfiltered:  # to suggest any reading's name
                _find_header(path, unfiltered, columns)
            raise
        place, at = f"{path}, line {header.line}", dict(header.position)
        below = partial(rows_below, path, file, header.delimiter, header.line)
        scalers = {
            name: Scaler(place, name, entry, _stated_units(header, name))
            for name, entry in columns.entries.items()
            if name in at
        }
        direction = find_direction(header.cells, below(), at["battery_current"]) if "battery_current" in at else None
        beside = {
            "date": date_position(header.cells, at["time"]),
            "direction": direction.position if direction else None,
        }
        at |= {key: position for key, position in beside.items() if position is not None}
        clock = _time_column(path, header, at.get("date"), columns.table.time_unit)
        order = ColumnOrder(header.cells, header.units, at.values())
        rows, mark = _data_rows(path, below(), header, order, skipped), None
        while chunk := list(islice(rows, CHUNK_ROWS)):
            lines = np.array([line for line, _ in chunk])
            cells = {name: [row[position] for _, row in chunk] for name, position in at.items()}
            mark = mark or decimal_mark({cell for name in (*scalers, "time") for cell in cells[name]}, header.delimiter)
            time_s = np.array(clock.seconds(lines.tolist(), cells["time"], mark, cells.get("date", ())))
            values = {}
            for name, scale in scalers.items():
                column = Column(header.cells[at[name]], scale.unit)
                numbers = np.array(column_values(path, lines, cells[name], column, scale.unit, mark))
                if direction and name == "battery_current":  # The map's scale must not turn it round again.
                    numbers *= np.sign(columns.entries[name].scale) * np.array(direction.signs(cells["direction"]))
                values[name] = scale(numbers)
            for key, members in _by_trip(cells, len(chunk)).items():
                if key not in trips and len(trips) == MAX_TRIPS:
                    raise InputError(f"{path}: the table has more than {MAX_TRIPS:,} trips. Check [table] in the map.")
                trip = trips.setdefault(key, _TripRows({name: Series() for name in scalers}))
                _add(trip, scratch, lines[members], time_s[members], {k: v[members] for k, v in values.items()})
    if not trips:
        raise InputError(f"{place}: there are no rows of numbers below the header.")
    warnings = [warning for scale in scalers.values() for warning in scale.warnings()]
    warnings += [*clock.warnings, *order.warnings, *([direction.remark] if direction else [])]
    if skipped["cut short"]:
        warnings.append("The table is cut short; its incomplete last row was ignored.")
    next(iter(trips.values())).counts.update(skipped)
    is_unsure = clock.stamps.date_is_unsure
    return [_measured(path, key, trip, columns, scratch, warnings, is_unsure) for key, trip in trips.items()]


def _stated_units(header: _Header, name: str) -> list[str | None]:
    position = header.position[name]
    return [unit_in(header.cells[position], "s" if name == "time" else INPUTS[name].unit), header.units.get(position)]


def _time_column(path: Path, header: _Header, date: int | None, unit: str | None) -> TimeColumn:
    position = header.position["time"]
    named = [match.unit for match in candidates([header.cells[position]], TIME).values()]
    units = (each for each in (*_stated_units(header, "time"), *named) if each and conversion(each, "s"))
    if unit and not conversion(unit, "s"):
        raise InputError(f'{path}: the map\'s time_unit, "{unit}", is not a unit of time.')
    said = " ".join(f"{header.cells[at]} {header.units.get(at, '')}" for at in (position, date) if at is not None)
    return TimeColumn(path, said, unit or next(units, None), _UNIT_ADVICE)


def _find_header(path: Path, file: TextIO, columns: ColumnMap) -> _Header:
    wanted = {name: entry.signal or "" for name, entry in columns.entries.items()}
    wanted |= {key: name for key in ("time", "vehicle", "trip") if (name := getattr(columns.table, key))}
    time = TIME if "vehicle_speed" in wanted else TEST_TIME
    best: tuple[tuple[int, bool, int], str, Row, Row] | None = None
    for rows_of in (head_rows, late_rows):
        for delimiter in DELIMITERS:
            head = rows_of(path, file, delimiter)
            for row, below in zip(head, [*head[1:], (0, [])], strict=False):
                if sum(map(is_number, row[1])) > len(row[1]) / 2:
                    continue
                if delimiter == " " and sum(bool(re.search(r"\S[;,]\S", cell)) for cell in row[1]) > 1:
                    continue  # Its spaces lie within names, whose parts could pass for others.
                count = sum(bool(positions(name, row[1])) for name in wanted.values())
                score = (count, bool(count and candidates(row[1], time)), len(row[1]) * (delimiter != " "))
                if best is None or score > best[0]:
                    best = (score, delimiter, row, below)
        if best and best[0][0] >= (len(wanted) if columns.is_given else 1) and (best[0][1] or "time" in wanted):
            break
    drive = [wanted.get(name, "") for name in ("vehicle_speed", "battery_current")]
    if best is None or not (columns.is_given or any(positions(name, best[2][1]) for name in drive)):
        raise InputError(
            f"{path}: this is not a CAN log in a known format. If it is a table, name its columns in a --map."
        )
    _, delimiter, (line, cells), below = best
    rows = partial(rows_below, path, file, delimiter, line)
    found = {key: positions(name, cells) for key, name in wanted.items()}
    if "time" not in found:
        ranks = {index: match.rank for index, match in candidates(cells, time).items()}
        found["time"] = [index for index, rank in ranks.items() if rank == min(ranks.values())]
    for key, indices in found.items():
        if len(indices) > 1:
            filled = with_numbers(rows(), indices) or indices
            found[key] = filled[:1] if are_copies(cells, rows(), filled) else filled
    for key, indices in found.items():
        if len(indices) > 1:
            both = " and ".join(f'"{cells[index]}"' for index in indices[:2])
            advice = f'Name one in full in the map; "{cells[indices[1]].strip()}#2" is the second of that name.'
            raise InputError(f"{path}, line {line}: both {both} could be the {key}. {advice}")
        if not indices and key not in wanted:
            raise InputError(f'{path}, line {line}: no column is clearly the time. Add time = "COLUMN" under [table].')
        if not indices and columns.is_given:
            advice = suggestion(wanted[key], [cell.strip()[:60] for cell in cells])
            neither = "" if best[0][0] else " Nor is this a CAN log in a known format."
            raise InputError(f"{path}, line {line}: there is no column {wanted[key]}. {advice}{neither}")
    position = {key: indices[0] for key, indices in found.items() if indices}
    units = {index: cell.strip() for index, cell in enumerate(below[1])}
    numeric = [units.get(index, "") for key, index in position.items() if key not in ("vehicle", "trip")]
    if any(map(is_number, set(numeric) - {"1"})) or not any(re.match(r"\W*([^\W\d]|%)", cell) for cell in numeric):
        return _Header(delimiter, line, cells, {}, position)
    return _Header(delimiter, below[0], cells, units, position)


def _data_rows(
    path: Path, rows: Iterator[Row], header: _Header, order: ColumnOrder, skipped: Counter[str]
) -> Iterator[Row]:
    width, time = len(header.cells), header.position["time"]
    numeric = [index for key, index in header.position.items() if key not in ("vehicle", "trip")]
    short: list[Row] = []
    for line, cells in rows:
        if not cells or (len(cells) == 1 and not cells[0].strip()):
            continue
        yield from short  # It was not the last row, so its writer leaves out empty cells.
        short = []
        is_short = False
        if len(cells) != width or not cells[time][:1].isdigit() or cells[0][:1] == "#" or order.is_active:
            is_filled = bool("".join(cells).strip())
            is_note = order.takes(line, cells) or is_comment(cells) or is_summary(cells)
            cells = cells if is_note else order.restored(cells)
            is_short = any(cell.strip() for cell in header.cells[len(cells) :])
            cells += [""] * (width - len(cells))
            if is_note or not any(cells[index][:1].isdigit() or is_number(cells[index]) for index in numeric):
                skipped["a note, a total or a repeated header"] += is_filled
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
    path: Path,
    key: tuple[str | None, str | None],
    trip: _TripRows,
    columns: ColumnMap,
    scratch: Path,
    said: list[str],
    date_is_unsure: bool,
) -> Measured | Failure:
    name = ", ".join([str(path), *(f"{k} {v}" for k, v in zip(("vehicle", "trip"), key, strict=True) if v is not None)])
    used = trip.counts.pop("")
    if not used:
        causes = "; ".join(f"{count:,} with {reason}" for reason, count in trip.counts.items() if count)
        return Failure(name, f"{name}: no row has a time and a value ({causes}). {' '.join(said)}".strip())
    if trip.falls > used / 5 > 4 and trip.first_s >= 0 and trip.last_s < used / 200:
        return Failure(name, f"{name}: the time stamps look like steps from row to row. Give the time since the start.")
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
        name,
        (path,),
        float(trip.first_s),
        duration_s,
        series,
        columns.constants,
        frames,
        tuple(said),
        *key,
        date_is_unsure=date_is_unsure,
    )
