"""A sheet's columns as NumPy arrays. It stands apart because the controller boots without NumPy."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aecms.errors import InputError, warn
from aecms.files.headers import Column
from aecms.files.sheet import MAX_BYTES, Sheet, read_sheet

# Testers log both sides of a step at one time. Rows that share a stamp more often than this have a coarse clock.
SHARED_STAMPS = 0.1
COARSEST_STAMPS_S = 60.0
LEAST_STAMPS = 10


@dataclass(frozen=True)
class Columns:
    path: Path
    values: dict[str, NDArray[np.float64]]
    lines: NDArray[np.int64]

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"


def as_columns(sheet: Sheet) -> Columns:
    return Columns(sheet.path, {name: np.asarray(each) for name, each in sheet.values.items()}, np.asarray(sheet.lines))


def as_sheet(table: Columns) -> Sheet:
    return Sheet(table.path, {name: each.tolist() for name, each in table.values.items()}, table.lines.tolist())


def read_columns(path: Path, wanted: Sequence[Column], max_bytes: int = MAX_BYTES) -> Columns:
    return as_columns(read_sheet(path, wanted, max_bytes))


def selected(table: Columns, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Columns:
    return Columns(table.path, {name: values[rows] for name, values in table.values.items()}, table.lines[rows])


def spread(time_s: NDArray[np.float64], tick_s: float) -> NDArray[np.float64]:
    """Times in order, with the rows that share a stamp spread evenly over the clock's tick."""
    starts = np.flatnonzero(np.diff(time_s, prepend=-np.inf))
    counts = np.diff(starts, append=len(time_s))
    spacing_s = np.minimum(np.diff(time_s[starts], append=np.inf), tick_s) / counts
    return time_s + (np.arange(len(time_s)) - starts.repeat(counts)) * spacing_s.repeat(counts)


def clock_tick_s(place: str, time_s: NDArray[np.float64]) -> float:
    """The usual step between stamps that rows share. Refuses those that say nothing of the rows' times."""
    steps_s = np.diff(np.unique(time_s))
    if len(steps_s) < 2:
        raise InputError(f"{place}: the time stamps do not advance. Give a column with the time since the start.")
    if (tick_s := float(np.median(steps_s))) > 1.01 * COARSEST_STAMPS_S and len(time_s) > 3 * len(steps_s):
        raise InputError(f"{place}: the rows share time stamps that are {tick_s:g} s apart. Give a finer time.")
    return tick_s


def shared_stamps_remark(tick_s: float) -> str:
    return f"Samples share their time stamps, and were spread evenly over each step of {tick_s:.3g} s."


def with_own_times(table: Columns, is_strict: bool = True) -> Columns:
    """Of a table in time order. Unless `is_strict`, a few rows may go on sharing a time."""
    time_s = table.values["time"]
    steps_s = np.diff(time_s)
    if len(time_s) < LEAST_STAMPS or (steps_s < 0).any() or (steps_s == 0).mean() <= SHARED_STAMPS * (not is_strict):
        return table
    tick_s = clock_tick_s(str(table.path), time_s)
    warn(f"{table.path}: {shared_stamps_remark(tick_s)}")
    return Columns(table.path, table.values | {"time": spread(time_s, tick_s)}, table.lines)
