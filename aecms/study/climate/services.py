"""The downloads of two weather services, NSRDB and PVGIS, whose clocks may be UTC."""

import io
import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aecms.errors import InputError
from aecms.files.columns import Columns


class Origin(NamedTuple):
    """The zones are hours east of UTC: that of the file's clock, and that of the place."""

    latitude_deg: float
    longitude_deg: float
    file_zone_h: float
    local_zone_h: float


def nsrdb_origin(head: list[str]) -> Origin | None:
    """From the two lines above its table."""
    first, second = next((pair for pair in pairwise(head) if "latitude" in pair[0].lower()), ("", ""))
    names, cells = (re.split("[;\t]" if re.search("[;\t]", first) else ",", each.strip()) for each in (first, second))
    given = {name.strip('" ').lower(): cell.strip('" ') for name, cell in zip(names, cells, strict=False)}
    given.setdefault("local time zone", given.get("time zone", ""))
    try:
        keys = ("latitude", "longitude", "time zone", "local time zone")
        origin = Origin(*(float(given[key].replace(",", ".")) for key in keys))
    except (KeyError, ValueError):
        return None
    return origin if abs(origin[0]) <= 90 and all(abs(each) <= 180 for each in origin) else None


def pvgis_origin(path: Path, head: list[str]) -> Origin | None:
    """From the lines above its table, which pvlib reads only as long as no spreadsheet has saved it."""
    found = re.findall(r"(?i)(?:lat|long)itude .decimal degrees.:\s*(-?\d+(?:[.,]\d+)?)", "\n".join(head))
    return _in_utc(path, *(float(each.replace(",", ".")) for each in found)) if len(found) == 2 else None


def read_pvgis_json(path: Path, text: str) -> tuple[Columns, Origin] | None:
    """Its typical year."""
    if not (text.lstrip().startswith("{") and '"tmy_hourly"' in text):
        return None
    try:
        from pvlib.iotools import read_pvgis_tmy
    except ImportError:
        raise InputError(f"{path}: PVGIS's JSON needs the weather extra: pip install 'aecms[weather]'") from None
    try:
        data, *others = read_pvgis_tmy(io.BytesIO(text.encode()), "json", map_variables=True)
        place = others[-1]["inputs"] if len(others) == 1 else others[1]  # as pvlib gave it before 0.13
        latitude, longitude = (float(place["location"][key]) for key in ("latitude", "longitude"))
        values = {name: np.array(data[name], float) for name in ("ghi", "dni")}
        values["temperature"] = np.array(data["temp_air"], float)
    except Exception as error:  # pvlib lets errors of every kind out of a changed file.
        raise InputError(f"{path}: this is not PVGIS's file as it was downloaded ({str(error)[:100]!a}).") from None
    first_line = text.partition("time(UTC)")[0].count("\n") + 2
    return Columns(path, values, first_line + np.arange(len(data))), _in_utc(path, latitude, longitude)


def _in_utc(path: Path, latitude_deg: float, longitude_deg: float) -> Origin:
    """The zone of the place is that of its longitude."""
    if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180):
        raise InputError(f"{path}: the latitude or the longitude is out of range.")
    return Origin(latitude_deg, longitude_deg, 0, round(longitude_deg / 15))
