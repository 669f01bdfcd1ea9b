"""Finds a cycle by name or path, reads it, and refuses nonsense."""

import os
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aecms.cycle.altitude import grade_from
from aecms.cycle.cycle import MAX_DURATION_S, Cycle
from aecms.cycle.logged import mended
from aecms.cycle.track import is_track, read_track
from aecms.errors import InputError, suggestion
from aecms.files.columns import Columns, read_columns
from aecms.files.headers import Column
from aecms.files.shipped import shipped
from aecms.files.times import TIME

MAX_SPEED_KMH = 400.0
MAX_GRADE = 0.5
MAX_BLANK_S = 1.0

_LOG_SUFFIXES = {".log", ".asc", ".blf", ".trc", ".mf4", ".mdf", ".crtd", ".aecms"}
_SPEEDS = ("vehicle speed", "veh speed", "velocity", "v", "target speed", "cycle speed", "speed obd", "obd speed")
_OTHER_SPEEDS = ("vehicle speed sensor", "gps speed", "speed gps", "spd", "vel", "geschwindigkeit", "cyc")
_GRADES = ("road grade", "slope", "gradient", "road slope", "road gradient", "incline", "inclination")
_COLUMNS = (
    TIME,
    Column("speed", "m/s", (*_SPEEDS, *_OTHER_SPEEDS), needs_unit=True, by_unit=True),
    Column("grade", "", (*_GRADES, "grad", "steigung", "cyc grade"), required=False),
    Column("altitude", "m", ("elevation", "ele", "alt", "gps altitude", "altitude gps", "höhe"), required=False),
)


def shipped_cycles() -> list[str]:
    return sorted(path.stem for path in shipped("calib", "cycles").glob("*.csv"))


def load_cycle(name_or_path: str | os.PathLike[str]) -> Cycle:
    """A shipped cycle, a GPX track, or any table of time, speed and optionally grade or altitude."""
    path = _locate(name_or_path)
    table = _without_blanks(mended(_read(path), MAX_SPEED_KMH / 3.6, MAX_BLANK_S))
    time_s, speed_m_s = table.values["time"], table.values["speed"]
    grade = table.values.get("grade", np.zeros_like(time_s))
    if (row := _first(time_s[1:] <= time_s[:-1])) is not None:
        raise InputError(
            f"{table.place(row + 1)}: time {time_s[row + 1]:.12g} s does not come after {time_s[row]:.12g} s "
            f"on line {table.lines[row]}. Time must rise from row to row."
        )
    if (row := _first(speed_m_s < 0)) is not None:
        raise InputError(f"{table.place(row)}: the speed is negative. A cycle drives forwards only.")
    if (row := _first(speed_m_s > MAX_SPEED_KMH / 3.6)) is not None:
        raise InputError(
            f"{table.place(row)}: the speed is {speed_m_s[row] * 3.6:g} km/h, above the limit of {MAX_SPEED_KMH:g}. "
            "Check the unit in the header."
        )
    if "altitude" in table.values and "grade" not in table.values and time_s[-1] - time_s[0] <= MAX_DURATION_S:
        grade = grade_from(time_s, speed_m_s, table.values["altitude"])
        if (row := _first(np.abs(grade) > MAX_GRADE)) is not None:
            raise InputError(
                f"{table.place(row)}: no road is as steep as the altitudes here. Check them and their unit."
            )
    if (row := _first(np.abs(grade) > MAX_GRADE)) is not None:
        raise InputError(
            f"{table.place(row)}: the grade is {grade[row]:g} as rise over run, beyond the limit of ±{MAX_GRADE:g}. "
            "If the column is in percent, head it grade_pct."
        )
    if not 1 <= time_s[-1] - time_s[0] <= MAX_DURATION_S:
        raise InputError(
            f"{path}: the cycle lasts {time_s[-1] - time_s[0]:g} s, but must last from a second to a week. "
            "Check the unit of time in the header."
        )
    return Cycle(path.stem, time_s - time_s[0], speed_m_s + 0.0, grade)


def _read(path: Path) -> Columns:
    try:
        return read_track(path) if is_track(path) else read_columns(path, _COLUMNS)
    except InputError as error:
        if path.is_file() and set(map(str.lower, path.suffixes)) & _LOG_SUFFIXES:
            raise InputError(f"{error} To drive a log, give the table from `aecms replay --trace FILE.csv`.") from None
        raise


def _locate(name_or_path: str | os.PathLike[str]) -> Path:
    names = shipped_cycles()
    path = Path(name_or_path)
    if isinstance(name_or_path, str) and (name_or_path in names or not os.path.isfile(path)):  # noqa: PTH113
        for name in names:
            if re.sub("[-_ ]", "", name_or_path.lower()) == name.replace("-", ""):
                return shipped("calib", "cycles", f"{name}.csv")
        if not path.suffix and len(path.parts) < 2:
            raise InputError(f'"{name_or_path}" is neither a shipped cycle nor a file. {suggestion(path.name, names)}')
    return path


def _first(flags: NDArray[np.bool_]) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def _without_blanks(table: Columns) -> Columns:
    """Drops the rows without a speed, which a trace has before the first frame arrives and in short drop-outs."""
    values = {name: each for name, each in table.values.items() if name != "grade" or not np.isnan(each).all()}
    rows = np.flatnonzero(~np.isnan(values["speed"]))
    if len(rows) < 2:
        raise InputError(f"{table.path}: a cycle needs at least two rows with a speed.")
    kept = Columns(table.path, {name: each[rows] for name, each in values.items()}, table.lines[rows])
    for name, each in kept.values.items():
        if name != "altitude" and (row := _first(~np.isfinite(each))) is not None:
            raise InputError(f"{kept.place(row)}: the {name} is blank. Fill it in, or remove the row.")
    if (row := _first((np.diff(rows) > 1) & (np.diff(kept.values["time"]) > MAX_BLANK_S))) is not None:
        raise InputError(f"{table.place(rows[row] + 1)}: the speed is blank. Fill it in, or remove the row.")
    return kept
