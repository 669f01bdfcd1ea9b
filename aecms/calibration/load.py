"""Finds a calibration set, follows `extends`, and applies overrides."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from aecms.calibration.calibration import REFERENCE, Calibration, Setting, build
from aecms.calibration.keys import KEYS, SECTIONS, TABLE_KEYS
from aecms.errors import InputError, WrongTypeError, suggestion
from aecms.files.shipped import shipped
from aecms.files.toml import Document, read_toml
from aecms.files.workbook import split_sheet

CalibrationLike = Calibration | str | os.PathLike[str]
FILE_NAME = "calibration.toml"
_PACK = {"battery", "aging"}
_TOP_LEVEL = ("extends", "description")
_TABLE_SUFFIXES = (
    ".csv",
    ".csv.txt",
    ".csv.csv",
    ".csv.xlsx",
    ".tsv",
    ".txt",
    ".dat",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
)


def shipped_sets() -> list[str]:
    return sorted(path.parent.name for path in shipped("calib").glob(f"*/{FILE_NAME}"))


def load_calibration(
    name_or_path: str | os.PathLike[str] = REFERENCE, overrides: Iterable[str] | Mapping[str, Any] = ()
) -> Calibration:
    """A shipped set, a folder or its TOML file. `overrides` are "KEY=VALUE" strings or a mapping."""
    documents = _lineage(name_or_path)
    if len(documents) == 1 and set() < _sections(documents[0]) <= _PACK:
        raise InputError(
            f"{documents[0].path} describes only a pack, which is enough only for `aecms replay`. Put it in a car: "
            f'add the line extends = "NAME" at its top, with one of {", ".join(shipped_sets())}.'
        )
    return _built(documents, overrides)


def as_calibration(given: CalibrationLike) -> Calibration:
    if isinstance(given, str | os.PathLike):
        return load_calibration(given)
    if not isinstance(given, Calibration):
        raise WrongTypeError(f"A calibration is a name, a path or a Calibration, not a {type(given).__name__}.")
    return given


def load_changed(name_or_path: str, changes: Mapping[str, Setting], overrides: Iterable[str]) -> Calibration:
    """With `changes` on top of the set, and `overrides` on top of those. Only the whole is checked."""
    return _built(_lineage(name_or_path), overrides, changes)


def load_for_audit(name_or_path: str, overrides: Iterable[str]) -> Calibration:
    """Also takes a set that describes only a pack, and puts that in the reference car."""
    documents = _lineage(name_or_path)
    if not _sections(documents[0]) - _PACK:
        documents = _lineage(REFERENCE) + documents
    return _built(documents, overrides)


def _sections(document: Document) -> set[str]:
    return document.data.keys() & set(SECTIONS)


def overridden(overrides: Iterable[str]) -> dict[str, Any]:
    """The keys that `overrides` give, each with its number. Any other value is left for the loading to judge."""
    given = {key: setting.value for key, setting in _overrides(overrides).items()}
    for key, value in given.items():
        with suppress(ValueError):
            given[key] = float(value)
    return given


def with_overrides(calibration: Calibration, overrides: Iterable[str]) -> Calibration:
    changes = {key: setting.value for key, setting in _overrides(overrides).items()}
    return calibration.with_values(changes) if changes else calibration


def _built(
    documents: list[Document], overrides: Iterable[str] | Mapping[str, Any], *changes: Mapping[str, Setting]
) -> Calibration:
    settings: dict[str, Setting] = {}
    for layer in [*_layers(documents), *map(dict, changes), _overrides(overrides)]:
        settings = {key: setting for key, setting in settings.items() if key not in layer} | layer
    path = documents[-1].path
    name = path.resolve().parent.name if path.name == FILE_NAME else path.stem
    return build(name, _text(documents[-1], "description") or "", settings, str(path))


def _lineage(name_or_path: str | os.PathLike[str]) -> list[Document]:
    """The set's file and those that it extends, the base first."""
    documents = [read_toml(_locate(name_or_path, Path(), ""))]
    while (base := _text(documents[0], "extends")) is not None:
        place = documents[0].place("extends")
        path = _locate(base, documents[0].path.parent, f"{place}: ")
        if any(path.samefile(document.path) for document in documents):
            raise InputError(f"{place}: extends leads in a circle, back to {path}. Extend another set.")
        documents.insert(0, read_toml(path))
    return documents


def table_files(calibration: Calibration) -> list[Path]:
    return [split_sheet(Path(calibration.places[key]))[0] for key in TABLE_KEYS if key in calibration.places]


def unused_tables(name_or_path: str, calibration: Calibration) -> list[Path]:
    """Tables in the set's own folder that it does not read: misnamed, perhaps."""
    used = {path.resolve() for path in table_files(calibration)}
    usual_names = {KEYS[key].default for key in TABLE_KEYS}  # if unread, a key or --set has replaced them on purpose
    folder = _locate(name_or_path, Path(), "").parent
    beside = sorted(path for path in folder.glob("*") if path.name not in usual_names)
    return [path for path in beside if ".csv" in path.name.lower() and path.resolve() not in used]


def _locate(name_or_path: str | os.PathLike[str], folder: Path, prefix: str) -> Path:
    if isinstance(name_or_path, str) and name_or_path in shipped_sets():
        return shipped("calib", name_or_path, FILE_NAME)
    path = folder / name_or_path
    if not os.path.exists(path) or name_or_path == "":  # noqa: PTH110 (Path.exists raises on an overlong name)
        advice = suggestion(Path(name_or_path).name, shipped_sets())
        raise InputError(f'{prefix}"{name_or_path}" is neither a shipped calibration set nor a path. {advice}')
    if not path.is_dir():
        return path
    if not os.path.exists(path / FILE_NAME):  # noqa: PTH110
        raise InputError(f"{prefix}the folder {path} holds no {FILE_NAME}. `aecms calib new` makes one.")
    return path / FILE_NAME


def _text(document: Document, *keys: str) -> str | None:
    value: Any = document.data
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    if value is not None and not isinstance(value, str):
        raise InputError(f"{document.place(*keys)}: {'.'.join(keys)} must be text in quotes.")
    if value == "" and keys != ("description",):
        raise InputError(f"{document.place(*keys)}: {'.'.join(keys)} must not be empty. Fill it in, or remove it.")
    return value


def _layers(documents: list[Document]) -> list[dict[str, Setting]]:
    """What each file gives, with every table in the layer whose folder holds it."""
    layers = [_settings(document) for document in documents]
    for key in TABLE_KEYS:
        named = [(depth, name) for depth, each in enumerate(documents) if (name := _text(each, *key.split(".")))]
        named_at, name = named[-1] if named else (-1, KEYS[key].default)
        for layer in layers:
            layer.pop(key, None)
        for depth in reversed(range(len(documents))):
            folder = documents[depth].path.parent
            path = _file_in(folder, name)
            if not path and depth > named_at and folder != documents[named_at].path.parent:
                path = _file_in(folder, KEYS[key].default)
            if path:
                layers[depth][key] = Setting(path, str(path))
                break
        else:
            if named:
                folder = documents[named_at].path.parent
                advice = suggestion(name, sorted(path.name for path in folder.glob("*.csv")))
                raise InputError(f"{documents[named_at].place(*key.split('.'))}: there is no file {name}. {advice}")
    return layers


def _file_in(folder: Path, name: str) -> Path | None:
    """Letter case, `_` for `-` and the suffix do not matter: a table that is silently passed over is worse."""
    path = folder / name.replace("\\", "/")
    if os.path.lexists(split_sheet(path)[0]):
        return path
    beside = {each.name.lower().replace("_", "-"): each for each in sorted(folder.glob("*"), reverse=True)}
    names = [name.lower(), *(name.lower().removesuffix(".csv") + suffix for suffix in _TABLE_SUFFIXES)]
    return next((beside[each] for each in names if each in beside), None)


def _settings(document: Document) -> dict[str, Setting]:
    settings = {}
    for section, content in document.data.items():
        place = document.place(section)
        if section in _TOP_LEVEL:
            continue
        if isinstance(content, dict) and section in SECTIONS:
            for name, value in content.items():
                if name in _TOP_LEVEL:
                    raise InputError(f"{document.place(section, name)}: {name} belongs above the first [section].")
                settings[f"{section}.{name}"] = Setting(value, document.place(section, name))
        elif section in SECTIONS:
            raise InputError(f"{place}: {section} is a section. Write [{section}] once, with its keys below it.")
        elif isinstance(content, dict):
            raise InputError(f"{place}: [{section}] is not a known section. {suggestion(section, SECTIONS)}")
        elif (advice := suggestion(section, _TOP_LEVEL)).endswith("?"):
            raise InputError(f"{place}: {section} is not a known key. {advice}")
        else:
            settings[section] = Setting(content, place)
    return settings


def _overrides(overrides: Iterable[str] | Mapping[str, Any]) -> dict[str, Setting]:
    if isinstance(overrides, Mapping):
        return {key: Setting(value, "overrides") for key, value in overrides.items()}
    settings = {}
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise InputError(f"--set {text}: write KEY=VALUE, as in control.aging=off.")
        settings[key] = Setting(value.strip("\"'"), f"--set {text}")
    return settings
