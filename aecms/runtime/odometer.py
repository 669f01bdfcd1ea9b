"""The wear odometer on disk: two checksummed copies, written one after the other, so that one is always whole."""

import fcntl
import json
import math
import os
import time
import zlib
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from aecms.errors import InputError
from aecms.recording.stored_names import WEAR

FORMAT = 1
SAVE_INTERVAL_S = 60.0
_COPIES = ("wear-a.json", "wear-b.json")


@dataclass(frozen=True)
class Wear:
    equivalence_factor_g: float = math.nan
    ah_eff: float = 0.0
    distance_m: float = 0.0
    life: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Pack:
    """The law that `Wear.ah_eff` is counted under, with its Γ. The rest is for a law with three mechanisms.

    `counted_to_s` is the clock's time up to which the calendar has been counted.
    """

    law: str = ""
    life_ah: float = 0.0
    history: dict[str, Any] = field(default_factory=dict)
    last_soc: float = 0.0
    counted_to_s: float = 0.0
    car: str = ""  # in words: its layout and its pack


class Odometer:
    """Holds a lock on its folder until it is closed."""

    def __init__(self, folder: Path) -> None:
        self.warnings: list[str] = []
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise InputError(f"--state {folder}: this cannot be used as a folder: {error.strerror}.") from None
        try:
            self._load(folder)
        except BaseException:
            self.close()
            raise

    def _load(self, folder: Path) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"--state {folder}: another controller is using it. Give each its own.") from None
        if not os.access(folder, os.W_OK):
            raise InputError(f"--state {folder}: the folder is read-only.")
        copies = {folder / name: _read(folder / name) for name in _COPIES}
        # The worse copy is written first, so that the better one is never at risk alone.
        self._paths = sorted(copies, key=lambda path: copies[path][0])
        self._saves, self._content = copies[self._paths[-1]]
        known, unknown = WEAR.read(self._content)
        self.pack = Pack(**known.pop("pack", {}))
        self.trip: dict[str, Any] = known.pop("trip", {})
        self.wear = Wear(**known)
        if unknown:
            self.warnings.append(
                f"{self._paths[-1]}: {', '.join(unknown)} is unknown to this aecms. It is kept, unused."
            )
        if not self._saves:
            for path in self._paths:
                if path.is_file() and not path.stat().st_size:
                    self.warnings.append(f"{path} is empty, so the odometer starts from zero and has learned nothing.")
                elif path.is_file():
                    aside = path.with_suffix(f".damaged-{int(time.time())}")
                    path.rename(aside)
                    self.warnings.append(
                        f"{path} is damaged, so the odometer starts from zero. It is kept as {aside.name}."
                    )

    def save(self, wear: Wear, pack: Pack | None = None, trip: dict[str, Any] | None = None) -> None:
        """Writes nothing if nothing has changed."""
        if wear == self.wear:
            return
        kept = asdict(wear) | ({"pack": asdict(pack)} if pack else {}) | ({"trip": trip} if trip else {})
        content = {"format": FORMAT, "saves": self._saves + 1, **_over(self._content, WEAR.stored(kept))}
        if math.isnan(wear.equivalence_factor_g):  # which JSON cannot hold
            del content["equivalence_factor_g"]
        text = json.dumps(content | {"crc32": _checksum(content)}, indent=1) + "\n"
        try:
            for path in list(self._paths):
                _overwrite(path, text.encode())
                self._paths.reverse()
            if not self._saves:
                os.fsync(self._lock)
        except OSError as error:
            warning = f"{self._paths[0]}: the odometer could not be saved: {error.strerror}."
            self.warnings += [] if warning in self.warnings else [warning]
        else:
            self.wear = wear
        self._saves += 1

    def close(self) -> None:
        os.close(self._lock)


def _over(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    return old | {key: _over(old.get(key, {}), each) if isinstance(each, dict) else each for key, each in new.items()}


def _overwrite(path: Path, data: bytes) -> None:
    """In place and at a fixed length, which needs no new block, and so works on a full disk."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as file:
        file.write(data.ljust(2048))
        file.truncate()
        file.flush()
        os.fdatasync(file.fileno())


def _checksum(content: dict[str, float]) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def _read(path: Path) -> tuple[int, dict[str, Any]]:
    """The number of saves so far, which is 0 for a copy that is missing or damaged, and what was saved."""
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(1 << 16))
        if content.pop("crc32") != _checksum(content):
            return 0, {}
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return 0, {}
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if content["format"] > FORMAT:
        raise InputError(
            f"{path}: format {content['format']} is newer than this aecms reads ({FORMAT}). Upgrade aecms."
        )
    return content["saves"], {name: each for name, each in content.items() if name not in ("format", "saves")}
