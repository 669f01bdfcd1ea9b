"""Hourly weather, from an EPW or TMY3 file, a weather service's download, or any table."""

import io
import os
import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import accumulate, product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aecms.errors import InputError, warn
from aecms.files.cells import column_values
from aecms.files.columns import Columns, as_columns
from aecms.files.headers import Column, positions
from aecms.files.numbers import decimal_mark
from aecms.files.rows import HEAD_LINES, Row, split_rows
from aecms.files.sheet import read_sheet
from aecms.files.table_text import open_table
from aecms.simulation.conditions import check_ambient
from aecms.study.climate.services import Origin, nsrdb_origin, pvgis_origin, read_pvgis_json

Array = NDArray[np.float64]

MAX_BYTES = 50_000_000
_AIRS = ("air temperature", "temp air", "dry bulb", "dry bulb temperature", "ambient temp", "ambient", "air temp")
_AIR = Column(
    "temperature", "C", (*_AIRS, "ambient temperature", "temperature 2m", "t2m", "temp", "temperatur"), hottest_c=57
)
_GHI = Column("ghi", "W/m2", ("global horizontal irradiance", "irradiance", "shortwave radiation"), required=False)
_DNI = Column("dni", "W/m2", required=False)
_HOUR = Column("hour", "h", ("hour of year", "hours", "hr", "hrs"), required=False, is_time=True)
_TIME = Column("time", "h", ("timestamp", "date time"), required=False, is_time=True)
_DATE = (Column("month", "", ("mo",)), Column("day", "", ("dy",)), Column("minute", "", required=False))
_OF_PVGIS = {_GHI: "G(h)", _DNI: "Gb(n)"}
_OF_TMY3 = {_AIR: "Dry-bulb (C)", _GHI: "GHI (W/m^2)", _DNI: "DNI (W/m^2)"}
_MONTH_STARTS = np.array([0, *accumulate([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])])
_SITE = tuple(Column(name, "") for name in ("latitude", "longitude", "time zone"))
_ZONE = re.compile(r"\d:\d\d(?:\.\d+)?(?: ?[A-Z]{3})? ?([+-]\d\d):?(\d\d)(?!\d)")
_MISSING = {"temperature": (99.9, -9900), "ghi": (9999, -9900), "dni": (9999, -9900)}  # in EPW, and in TMY3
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

    header_rows: int
    site: tuple[int, int, int]  # latitude, longitude and time zone, in the first row
    columns: dict[Column, int]


_EPW = _Standard(8, (6, 7, 8), {_AIR: 6, _GHI: 13, _DNI: 14})


def constant_weather(ambient_c: float) -> Weather:
    check_ambient(ambient_c)
    return Weather(f"{ambient_c:g} °C", np.full(24, float(ambient_c)))


def load_weather(path: str | os.PathLike[str]) -> Weather:
    """An EPW or TMY3 file, or a table of hourly air temperature and, optionally, global horizontal irradiance."""
    path = Path(path)
    with open_table(path, MAX_BYTES) as file:
        text = file.read()
    head = text.split("\n", HEAD_LINES)[:HEAD_LINES]
    origin, site = None, None
    if standard := _standard_table(path, text, head):
        table, site = standard
    else:
        table, origin = read_pvgis_json(path, text) or _any_table(path, head)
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
    if (hottest_c := table.values["temperature"].max()) > 57:
        warn(
            f"{path}: the air reaches {hottest_c:g} °C, hotter than any on earth. If that is Fahrenheit, head it (°F)."
        )
    weather = Weather(path.stem, table.values["temperature"], ghi, dni, _start_h(table), site)
    weather = _in_local_time(weather, origin) if origin else weather
    if ghi is not None and len(ghi) >= 24 and ghi.any() and abs((noon_h := middle_of_light_h(weather, ghi)) - 12) > 3:
        warn(f"{path}: the sun is highest at about {noon_h:.0f}:00. If the times are UTC, give them in local time.")
    return weather


def middle_of_light_h(weather: Weather, ghi: Array) -> float:
    middles_h = weather.start_h + np.arange(len(weather.air_c)) + 0.5
    return float(np.angle(np.sum(ghi * np.exp(2j * np.pi * middles_h / 24))) * 12 / np.pi % 24)


def _in_local_time(weather: Weather, origin: Origin) -> Weather:
    shift_h = round(origin.local_zone_h - origin.file_zone_h)
    site = Location(origin.latitude_deg, (12 + origin.file_zone_h + shift_h - origin.longitude_deg / 15) % 24)
    if len(weather.air_c) < 8760:
        return replace(weather, start_h=weather.start_h + shift_h, site=site)
    ghi, dni = (None if each is None else np.roll(each, shift_h) for each in (weather.ghi_w_m2, weather.dni_w_m2))
    return Weather(weather.name, np.roll(weather.air_c, shift_h), ghi, dni, weather.start_h, site)


def _filled(table: Columns) -> Columns:
    """A missing value is taken from the same hour of the days before and after."""
    values = dict(table.values)
    for name, codes in _MISSING.items():
        by_hour, is_missing = values[name].reshape(-1, 24).T, np.isin(values[name], codes)
        said = (
            f"{table.place(int(is_missing.argmax()))}: the {name} is marked as missing, in {is_missing.sum():,} hours"
        )
        if is_missing.mean() > 0.1 and name == "temperature":
            raise InputError(f"{said}, which are too many to fill in.")
        if is_missing.mean() > 0.1:
            warn(f"{said}, so it is not used.")
            del values[name]
        elif is_missing.any():
            warn(f"{said}, which were filled in from the days around them.")
            for days, gaps in zip(by_hour, is_missing.reshape(-1, 24).T, strict=True):
                if not gaps.all():
                    days[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), days[~gaps])
    return Columns(table.path, values, table.lines)


def _standard_table(path: Path, text: str, head: list[str]) -> tuple[Columns, Location] | None:
    """EPW and TMY3 are known by their second line."""
    found = (re.match(r'(?i)\W*design conditions|.*ghi source"?', line[:5000]) for line in head[1:])
    line, mark = next(((line, each) for line, each in enumerate(found, 2) if each), (0, None))
    if mark is None:
        return None
    delimiter = next((each for each in ";\t" if each in mark.string[mark.end() :][:2]), ",")
    rows = [row for row in split_rows(path, io.StringIO(text), delimiter) if "".join(row[1]).strip()]
    rows = rows[max(0, sum(number < line for number, _ in rows) - 1) :]
    standard = _tmy3(path, rows) if "ghi source" in mark[0].lower() else _EPW
    hours = [row for row in rows[standard.header_rows :] if len(row[1]) > 1]
    if len(hours) not in (8760, 8784):
        raise InputError(f"{path}: there are {len(hours):,} rows of weather, but a year of hours has 8,760.")
    in_points = (rows[0][0], [cell.replace(",", ".") for cell in rows[0][1]])  # No latitude has thousands.
    place = _numbers(path, [in_points], dict(zip(_SITE, standard.site, strict=True)), ",")
    latitude, longitude, zone_h = (float(each[0]) for each in place.values.values())
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(zone_h) <= 14):
        raise InputError(f"{place.place(0)}: the latitude, longitude or time zone is missing or out of range.")
    site = Location(latitude, (12 + zone_h - longitude / 15) % 24)
    return _filled(_numbers(path, hours, standard.columns, delimiter)), site


def _tmy3(path: Path, rows: list[Row]) -> _Standard:
    line, header = rows[:2][-1]
    found = {column: positions(name, header) for column, name in _OF_TMY3.items()}
    for column in (column for column in found if not found[column]):
        raise InputError(f"{path}, line {line}: this TMY3 file has no column {_OF_TMY3[column]}.")
    return _Standard(2, (4, 5, 3), {column: at[0] for column, at in found.items()})


def _numbers(path: Path, rows: list[Row], columns: dict[Column, int], delimiter: str) -> Columns:
    for (line, row), (column, position) in product(rows, columns.items()):
        if position >= len(row):
            raise InputError(f"{path}, line {line}: the row ends before the {column.name}.")
    lines, cells = [line for line, _ in rows], {each: [row[at] for _, row in rows] for each, at in columns.items()}
    mark = decimal_mark({cell for each in cells.values() for cell in each}, delimiter)
    values = {each.name: np.array(column_values(path, lines, cells[each], each, each.unit, mark)) for each in cells}
    return Columns(path, values, np.array(lines))


def _any_table(path: Path, head: list[str]) -> tuple[Columns, Origin | None]:
    """NSRDB's is one too, with its date in five columns, and so is PVGIS's."""
    origin = pvgis_origin(path, head)
    rows = [[name.strip("\"' ") for name in re.split("[,;|\t]", line[:5000].lower())] for line in head]
    light = [
        replace(column, named=(name, column.unit)) if origin and any(positions(name, row) for row in rows) else column
        for column, name in _OF_PVGIS.items()
    ]
    words = ({*row, *row[0].split()} for row in rows)
    has_date = any(each & {"month", "mo"} and each & {"day", "dy"} and each & {"hour", "hr"} for each in words)
    sheet = read_sheet(path, [_AIR, *light, _HOUR, *(_DATE if has_date else [_TIME])], MAX_BYTES)
    if origin and len(sheet.lines) < 8760:
        raise InputError(f"{path}: there are {len(sheet.lines):,} rows of weather, but a year of hours has 8,760.")
    if sheet.date_is_unsure:
        warn(f"{path}: the day was taken to come before the month. If it does not, put (mm/dd/yyyy) in the header.")
    table = as_columns(sheet)
    values = table.values
    if has_date and "hour" in values:
        for name, (low, high) in {"month": (1, 12), "day": (1, 31), "minute": (0, 60)}.items():
            for row in np.flatnonzero(~np.isin(values.get(name, low), range(low, high + 1)))[:1]:
                raise InputError(f"{table.place(row)}: the {name} must be a number from {low} to {high}.")
        days = _MONTH_STARTS[values["month"].astype(int) - 1] + values["day"] - 1
        values["hour"] = 24 * days + values["hour"] - (values["hour"].max() == 24)
        if "minute" in values and np.ptp(values["minute"]):
            values["hour"] += values["minute"] / 60
    if "time" in values and (zone := _ZONE.search("".join(head[table.lines[0] - 1 :][:1]))):
        values["time"] += int(zone[1]) + int(f"{zone[1][0]}{zone[2]}") / 60  # The car leaves by the local clock.
    return _hourly(table), origin or nsrdb_origin(head)


def _hourly(table: Columns) -> Columns:
    """Rows that part each hour evenly give their means."""
    hours = table.values.get("hour", table.values.get("time", np.zeros(0)))
    steps_h = np.diff(hours) % 24
    count = round(1 / steps_h[0]) if len(steps_h) and steps_h[0] > 0.01 else 0
    if not 1 < count <= len(hours) or not (np.abs(steps_h * count - 1) < 0.02).all():
        return table
    rows = np.arange(len(hours) // count * count).reshape(-1, count)
    values = {
        name: each[rows].mean(axis=1) if name in _RANGES else each[rows[:, 0]] for name, each in table.values.items()
    }
    return Columns(table.path, values, table.lines[rows[:, 0]])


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
