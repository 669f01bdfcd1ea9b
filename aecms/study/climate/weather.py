"""Hourly weather, from an EPW file, a TMY3 file or any table."""

import os
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aecms.errors import InputError
from aecms.files.columns import Columns, read_columns
from aecms.files.headers import Column
from aecms.files.rows import Row, split_rows
from aecms.files.sheet import cell_value
from aecms.files.text import open_text
from aecms.simulation.conditions import check_ambient

Array = NDArray[np.float64]

MAX_BYTES = 50_000_000
_AIRS = ("air temperature", "temp air", "dry bulb", "dry bulb temperature", "ambient temp", "ambient", "air temp")
_AIR = Column("temperature", "C", (*_AIRS, "ambient temperature", "temperature 2m", "t2m", "temp", "temperatur"))
_GHI = Column("ghi", "W/m2", ("global horizontal irradiance", "irradiance", "shortwave radiation"), required=False)
_DNI = Column("dni", "W/m2", required=False)
_HOUR = Column("hour", "h", ("hour of year", "hours"), required=False)
_TIME = Column("time", "h", ("timestamp", "date time"), required=False)
_RANGES = {"temperature": (-60, 70, "°C"), "ghi": (-20, 1500, "W/m²"), "dni": (-20, 1500, "W/m²")}


@dataclass(frozen=True)
class Location:
    latitude_deg: float
    noon_h: float  # the mean time of solar noon, on the file's clock


@dataclass(frozen=True, eq=False)
class Weather:
    """One value for each hour, repeated for ever. The first hour begins `start_h` after the start of 1 January."""

    name: str
    air_c: Array = field(repr=False)
    ghi_w_m2: Array | None = field(default=None, repr=False)
    dni_w_m2: Array | None = field(default=None, repr=False)
    start_h: float = 0.0
    site: Location | None = None


@dataclass(frozen=True)
class _Standard:
    """Where a standard format keeps things."""

    header_lines: int
    site: tuple[int, int, int]  # latitude, longitude and time zone, on the first line
    columns: tuple[int, int, int]  # air, GHI and DNI


_EPW, _TMY3 = _Standard(8, (6, 7, 8), (6, 13, 14)), _Standard(2, (4, 5, 3), (31, 4, 7))


def constant_weather(ambient_c: float) -> Weather:
    check_ambient(ambient_c)
    return Weather(f"{ambient_c:g} °C", np.full(24, float(ambient_c)))


def load_weather(path: str | os.PathLike[str]) -> Weather:
    """An EPW or TMY3 file, or a table of hourly air temperature and, optionally, global horizontal irradiance."""
    path = Path(path)
    table, site = _standard_table(path) or (_any_table(path), None)
    for name, (low, high, unit) in _RANGES.items():
        values = table.values.get(name, np.zeros(0))
        for row in np.flatnonzero(~((values >= low) & (values <= high)))[:1]:
            if np.isnan(values[row]):
                raise InputError(f"{table.place(row)}: the {name} is blank. Fill it in.")
            raise InputError(
                f"{table.place(row)}: the {name} is {values[row]:g} {unit}, but must lie between {low} and {high}. "
                "Check its unit, or fill in a missing value."
            )
    ghi, dni = (np.maximum(table.values[name], 0) if name in table.values else None for name in ("ghi", "dni"))
    return Weather(path.stem, table.values["temperature"], ghi, dni, _start_h(table), site)


def _standard_table(path: Path) -> tuple[Columns, Location] | None:
    with open_text(path, MAX_BYTES) as file:
        first, second = (line.lstrip('"').lower() for line in (file.readline(2000), file.readline(2000)))
        if first.startswith("location") and second.startswith("design conditions"):
            standard = _EPW
        elif second.startswith("date (mm/dd/yyyy)") and "ghi source" in second:
            standard = _TMY3
        else:
            return None
        rows = [row for row in split_rows(path, file, ";" if ";" in second[:20] else ",") if any(row[1])]
    hours = rows[standard.header_lines :]
    if len(hours) not in (8760, 8784):
        raise InputError(f"{path}: there are {len(hours):,} rows of weather, but a year of hours has 8,760.")
    latitude, longitude, zone_h = (_number(path, rows[0], at, Column("site", "")) for at in standard.site)
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(zone_h) <= 14):
        raise InputError(f"{path}, line 1: the latitude, longitude or time zone is missing or out of range.")
    values = {
        column.name: np.array([_number(path, row, at, column) for row in hours])
        for column, at in zip((_AIR, _GHI, _DNI), standard.columns, strict=True)
    }
    site = Location(latitude, (12 + zone_h - longitude / 15) % 24)
    return Columns(path, values, np.array([line for line, _ in hours])), site


def _number(path: Path, row: Row, position: int, column: Column) -> float:
    line, cells = row
    if position >= len(cells):
        raise InputError(f"{path}, line {line}: the row ends before the {column.name}.")
    cell = cells[position]
    return cell_value(f"{path}, line {line}", cell, column, column.unit, "," if "," in cell else ".")


def _any_table(path: Path) -> Columns:
    return read_columns(path, [_AIR, _GHI, _DNI, _HOUR, _TIME], MAX_BYTES)


def _start_h(table: Columns) -> float:
    """Also checks that the rows are hours. They may count the hours of the year, or of each day."""
    hours = table.values.get("hour", table.values.get("time"))
    if hours is None:
        return 0.0
    for row in np.flatnonzero(~(np.abs(np.diff(hours, prepend=hours[0] - 1) % 24 - 1) < 0.02))[:1]:
        raise InputError(f"{table.place(row)}: this row is not an hour after the one before. Give one for each hour.")
    if not -1e6 < hours[0] < 2e6:
        raise InputError(f"{table.place(0)}: the time is {hours[0]:g} h. Count hours from 1 January, or give dates.")
    if hours[0] > 8784:
        moment = datetime.fromtimestamp(round(hours[0] * 3600), UTC)
        return 24.0 * (moment.timetuple().tm_yday - 1) + moment.hour
    counts_from_one = hours[0] == 1 and len(hours) % 24 == 0 and 0 not in hours
    return 0.0 if counts_from_one else float(hours[0])
