"""Writes a new calibration set, for a person to edit."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from aecms.calibration.calibration import Calibration, default_of
from aecms.calibration.estimated import estimate_note
from aecms.calibration.keys import KEYS, SECTIONS, value_of
from aecms.calibration.laws import SET_BY_LAW
from aecms.calibration.load import FILE_NAME, load_calibration, shipped_sets
from aecms.calibration.pack_size import PER_AH, PER_KWH
from aecms.calibration.schema import NEUTRAL_TABLES
from aecms.calibration.tables import as_csv
from aecms.errors import InputError
from aecms.files.atomic import atomic_write
from aecms.files.toml import FORMAT

_OFTEN_CHANGED = (
    "vehicle.mass_kg",
    "battery.series",
    "battery.parallel",
    "battery.cell_capacity_ah",
    "control.aging",
    "control.severity_threshold",
    "control.wear_price_g_per_ah",
    "control.soc_target",
)
_HOW_TO_EXTEND = """
# Only what differs belongs here. To change a value below, remove its # and edit it; `aecms calib show` lists all keys.
# To replace a table, put a file of the same name in this folder, such as engine-fuel.csv."""


def write_set(folder: Path, base: str, overrides: Sequence[str], full: bool, description: str = "") -> list[Path]:
    """A set that extends `base`, or with `full` a copy that stands alone. Returns the files written."""
    return write_calibration(folder, base, load_calibration(base, overrides), full, description)


def write_calibration(
    folder: Path,
    base: str,
    calibration: Calibration,
    full: bool,
    description: str = "",
    replacing: Sequence[Path] = (),
    notes: Mapping[str, str] | None = None,
) -> list[Path]:
    """No file is overwritten but `replacing`, those of an earlier call. `notes` head the tables, by key."""
    original = load_calibration(base)
    before, after = original.flat(), calibration.flat()
    given = [key for key in KEYS if (full and after[key] != NEUTRAL_TABLES.get(key)) or after[key] != before[key]]
    law = calibration.values.aging.law  # what it sets is left to it, so that another law can take its place
    given = [key for key in given if key not in SET_BY_LAW and not (key == PER_AH and after[PER_KWH])]
    for key in SET_BY_LAW:
        inherited = before[key] if key in original.places and not full else default_of(key, law)
        given += [key] * (after[key] != inherited)
    lines = [f"format = {FORMAT}", f"description = {toml_value(description or f'Based on {original.name}')}"]
    if not full:
        lines += [f"extends = {toml_value(_reference_to(base, folder))}", _HOW_TO_EXTEND]
    texts = {}
    for key in (key for key in calibration.tables if key in given):
        note = (notes or {}).get(key) or estimate_note(calibration, key)
        texts[KEYS[key].default] = f"# {note}\n" * bool(note) + as_csv(calibration.tables[key], key)
    texts[FILE_NAME] = "\n".join([*lines, *_sections(calibration, given, SET_BY_LAW * full), ""])
    return _create(folder, texts, replacing)


def toml_value(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")


def _reference_to(base: str, folder: Path) -> str:
    if base in shipped_sets():
        return base
    return os.path.relpath(os.path.realpath(base), os.path.realpath(folder))


def _sections(calibration: Calibration, given: Sequence[str], also_shown: Sequence[str]) -> list[str]:
    lines = []
    for section in SECTIONS:
        keys = [key for key in KEYS if key.startswith(f"{section}.") and key in (*given, *_OFTEN_CHANGED, *also_shown)]
        lines += ["", f"[{section}]"] if keys else []
        for key in keys:
            line = f"{key.partition('.')[2]} = {toml_value(value_of(calibration.values, key))}"
            choices = f" One of: {', '.join(KEYS[key].choices)}." if len(KEYS[key].choices) > 1 else ""
            lines.append(f"{line if key in given else f'# {line}':<38}  # {KEYS[key].description}{choices}")
    return lines


def check_folder(folder: Path, names: Iterable[str] = (FILE_NAME,)) -> None:
    """Refuses a folder in which a new set would replace a file, or that cannot be made."""
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists already, and is left as it is. Choose another folder.")
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: the folder cannot be made: {nearest} is not a folder that you may write in.")


def _create(folder: Path, texts: Mapping[str, str], replacing: Sequence[Path]) -> list[Path]:
    check_folder(folder, (name for name in reversed(list(texts)) if folder / name not in replacing))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made: {error.strerror}.") from None
    for name, text in texts.items():
        with atomic_write(folder / name) as file:
            file.write(text)
    for path in replacing:
        if path.name not in texts:
            path.unlink(missing_ok=True)
    return [folder / name for name in texts]
