"""Writes what the journal's ring carries: as our own recording, or as a CAN log in one of python-can's formats."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from aecms.bus.wiring import Wiring, channel_of
from aecms.calibration import Calibration
from aecms.ecu.node import EcuNode
from aecms.ecu.ring import Ring
from aecms.errors import InputError
from aecms.files.atomic import check_writable
from aecms.recording.event import Event
from aecms.recording.journal import FILE_HEAD, MAGIC, RECORD_HEAD, VERSION, parse_tick, record
from aecms.recording.stored_names import STATE, WIRING
from aecms.version import VERSION as PROGRAM_VERSION

if TYPE_CHECKING:
    from aecms.recording.journal_reader import FrameLog

KEPT_FILES = 9
_LOG_SUFFIXES = (".log", ".asc", ".blf", ".trc", ".csv")
_RETRY_S = 10.0


def check_record_path(path: Path, wiring: Wiring) -> None:
    if path.suffix.lower() == ".trc" and any(bus.fd for bus in wiring.buses):
        raise InputError(f"{path}: python-can would leave the CAN FD frames out of a .trc file. Use .aecms or .blf.")
    if path.suffix.lower() not in (".aecms", *_LOG_SUFFIXES):
        raise InputError(f"{path}: a recording is .aecms or, for the frames alone, one of {', '.join(_LOG_SUFFIXES)}.")
    check_writable(path)


class Recorder:
    """With `rotate_bytes`, a full or earlier file becomes NAME.1.SUFFIX, and so on up to `KEPT_FILES`.

    If writing fails, records are thrown away. A rotating recorder then tries again with a new file.
    """

    def __init__(
        self,
        path: Path,
        rotate_bytes: float | None,
        node: EcuNode,
        calibration: Calibration,
        wiring: Wiring,
        transmit: bool,
    ) -> None:
        self.path, self.rotate_bytes, self.node = path, rotate_bytes, node
        self.ring = node.journal = Ring(21)
        self.failure: str | None = None
        self.header: dict[str, Any] = {
            "program": PROGRAM_VERSION,
            "started": time.time(),
            "transmit": transmit,
            "channels": [channel_of(bus, wiring.buses) for bus in wiring.buses],
            "fingerprint": calibration.fingerprint,
            "calibration": calibration.flat(),
            "wiring": WIRING.stored(wiring.as_json()),
        }
        self._file: IO[bytes] | None = None
        self._log: FrameLog | None = None
        self._size, self._retry_at, self._swaps = 0, 0.0, 0

    def write(self, events: Sequence[Event] = ()) -> None:
        """Empties the ring. A file always starts at a snapshot."""
        records, start = self.ring.drain(), 0
        try:
            while start < len(records):
                kind, length = RECORD_HEAD.unpack_from(records, start)
                end = start + RECORD_HEAD.size + length
                if kind != b"T":
                    self._follow_swaps(int.from_bytes(records[end - 8 : end], "little"))
                    if self._needs_new_file():
                        self._start_file()
                self._write_record(kind, records[start:end])
                start = end
            if self._file:
                self._size += self._file.write(b"".join(record(b"E", asdict(each)) for each in events))
                self._file.flush()
        except OSError as error:
            self._give_up(error)
        if records and self._needs_new_file():
            self.node.snapshot_wanted = True

    def close(self) -> None:
        try:
            self._close_file()
        except OSError as error:
            self._give_up(error)

    def _follow_swaps(self, swaps: int) -> None:
        """The open file gets the values that changed, and later files start with them."""
        if swaps == self._swaps:
            return
        calibration, before = self.node.calibrations[swaps], self.header["calibration"]
        for earlier in range(self._swaps, swaps):
            self.node.calibrations.pop(earlier, None)
        self._swaps = swaps
        self.header |= {"fingerprint": calibration.fingerprint, "calibration": calibration.flat()}
        changes = {key: value for key, value in self.header["calibration"].items() if value != before[key]}
        if self._file and not self._needs_new_file():
            self._size += self._file.write(record(b"C", changes))

    def _needs_new_file(self) -> bool:
        if self._file or self._log:
            return self.rotate_bytes is not None and self._size >= self.rotate_bytes
        return self.failure is None or (self.rotate_bytes is not None and time.monotonic() >= self._retry_at)

    def _write_record(self, kind: bytes, whole: bytes) -> None:
        if self._file:
            payload = whole[RECORD_HEAD.size :]
            self._size += self._file.write(whole if kind == b"T" else record(kind, self._state(payload)))
        elif self._log and kind == b"T":
            self._log.write(parse_tick(whole[RECORD_HEAD.size :]))
            if self.rotate_bytes is not None:
                self._size = self._log.writer.file_size()

    def _state(self, recorded: bytes) -> dict[str, Any]:
        return STATE.stored(self.node.snapshot(recorded))

    def _start_file(self) -> None:
        self._close_file()
        if self.rotate_bytes is not None and self.path.is_file() and self.path.stat().st_size:
            names = [self.path, *(self.path.with_suffix(f".{n + 1}{self.path.suffix}") for n in range(KEPT_FILES))]
            for newer, older in reversed(list(pairwise(names))):
                with suppress(FileNotFoundError):
                    newer.replace(older)
        self._size = 0
        if self.path.suffix.lower() == ".aecms":
            self._file = self.path.open("wb")
            self._size += self._file.write(FILE_HEAD.pack(MAGIC, VERSION) + record(b"H", self.header))
        else:
            from aecms.recording.journal_reader import FrameLog

            self._log = FrameLog(self.path, self.header)

    def _close_file(self) -> None:
        file, log, self._file, self._log = self._file, self._log, None, None
        if file:
            file.close()
        if log:
            log.writer.stop()

    def _give_up(self, error: OSError) -> None:
        self.failure = f"{self.path}: part of the run is not recorded: {error.strerror}."
        self._retry_at = time.monotonic() + _RETRY_S
        with suppress(OSError):
            self._close_file()
