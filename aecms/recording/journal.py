"""The `.aecms` recording: which tick saw which frame, and what it sent. docs/running.md gives the layout."""

import json
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from aecms.bus.packed import FRAME_SIZE, HEADER
from aecms.errors import InputError
from aecms.recording.event import Event, event_from

MAGIC, VERSION = b"\x89aecms\r\n", 2
FILE_HEAD = struct.Struct("<8sI")
RECORD_HEAD = struct.Struct("<cI")
TICK_HEAD = struct.Struct("<d4sHH")
_LONGEST_RECORD = 1 << 24


class Snapshot(NamedTuple):
    """The state before the next tick. `after_gap` marks that ticks before it are missing.

    `changes` are the calibration values, by key, that hold from here on.
    """

    state: dict[str, Any]
    after_gap: bool
    changes: dict[str, Any]


class Tick(NamedTuple):
    """Frames are whole `Frame` structs. `events` are those of tick.pxd."""

    now_s: float
    events: bytes
    received: list[bytes]
    produced: list[bytes]


def record(kind: bytes, content: Any) -> bytes:
    payload = json.dumps(content, separators=(",", ":")).encode()
    return RECORD_HEAD.pack(kind, len(payload)) + payload


def parse_tick(payload: bytes) -> Tick:
    now_s, events, received, produced = TICK_HEAD.unpack_from(payload)
    frames, start = [], TICK_HEAD.size
    for _ in range(received + produced):
        end = start + HEADER.size + payload[start + 4]
        if end - start > FRAME_SIZE or end > len(payload):
            raise ValueError("a frame is too long")
        frames.append(payload[start:end].ljust(FRAME_SIZE, b"\0"))
        start = end
    return Tick(now_s, events, frames[:received], frames[received:])


class Journal:
    """Reads an open file once. A file that ends in mid-record, as after a power cut, is whole up to there."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.name, self.cut_short, self._file, self._offset = name, False, file, FILE_HEAD.size
        magic, version = FILE_HEAD.unpack(file.read(FILE_HEAD.size).ljust(FILE_HEAD.size, b"\0"))
        if magic != MAGIC:
            raise InputError(f"{name}: this is not an aecms recording. Make one with --record FILE.aecms.")
        if version > VERSION:
            raise InputError(f"{name}: format {version} is newer than this aecms reads ({VERSION}). Upgrade aecms.")
        self.version: int = version
        self.events: list[Event] = []  # those that were read so far
        try:
            self.header: dict[str, Any] = json.loads(next(self._records())[1])
            if not (self.header["channels"] and {"started", "transmit", "calibration", "wiring"} <= set(self.header)):
                raise ValueError("keys are missing")
        except (StopIteration, ValueError, KeyError, TypeError):
            raise InputError(f"{name}: the recording's header is cut short or damaged.") from None

    def __iter__(self) -> Iterator[Snapshot | Tick]:
        changes: dict[str, Any] = {}
        for kind, payload in self._records():
            try:
                if kind == b"C":  # a snapshot follows
                    changes = dict(json.loads(payload))
                    continue
                if kind == b"E":
                    self.events.append(event_from(json.loads(payload)))
                    continue
                if kind not in b"TSG":
                    raise ValueError("an unknown kind of record")
                entry = parse_tick(payload) if kind == b"T" else Snapshot(json.loads(payload), kind == b"G", changes)
                changes = {}
            except (ValueError, TypeError, IndexError, struct.error):
                raise InputError(f"{self.name}, byte {self._offset}: the recording is damaged from here on.") from None
            yield entry

    def _records(self) -> Iterator[tuple[bytes, bytes]]:
        while head := self._file.read(RECORD_HEAD.size):
            kind, length = RECORD_HEAD.unpack(head.ljust(RECORD_HEAD.size, b"\0"))
            payload = self._file.read(min(length, _LONGEST_RECORD))
            # A file system may leave zeros where the last blocks never reached the disk.
            if len(head) < RECORD_HEAD.size or len(payload) < length or kind == b"\0":
                self.cut_short = True
                return
            self._offset += RECORD_HEAD.size + length
            yield kind, payload


def open_recording(path: str | os.PathLike[str]) -> IO[bytes]:
    try:
        return Path(path).open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
