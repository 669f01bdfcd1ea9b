"""Our own `.aecms` recording, as a log like any other."""

import math
import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from aecms.errors import InputError
from aecms.logs.log import READERS, Log
from aecms.logs.reading import RECORD, Notes, Records
from aecms.logs.source import Source
from aecms.recording.journal import MAGIC, Journal, Tick

_CHUNK_TICKS = 1000
_TIME = struct.Struct("=q")


def open_log(path: Path) -> Log:
    return Log(path, (_read_recording, *READERS))


def is_recording(head: bytes) -> bool:
    return head.startswith(MAGIC)


def channels_of(journal: Journal) -> tuple[str, ...]:
    channels = journal.header["channels"]
    if not isinstance(channels, list) or not isinstance(journal.header["started"], int | float):
        raise InputError(f"{journal.name}: the recording's header is damaged.")
    return tuple(map(str, channels))


def _read_recording(source: Source, notes: Notes) -> Iterator[Records] | None:
    return _frames(source, notes) if is_recording(source.head) else None


def _frames(source: Any, notes: Notes) -> Iterator[Records]:
    """Those that were on the bus, each at the time of its tick."""
    journal = Journal(source, str(notes.path))
    buses = np.array([notes.bus(channel) for channel in channels_of(journal)])
    notes.epoch_s, was_sending = journal.header["started"], journal.header["transmit"]
    ticks = (entry for entry in journal if isinstance(entry, Tick))
    while chunk := list(islice(ticks, _CHUNK_TICKS)):
        pieces = []
        for tick in chunk:
            if not math.fabs(tick.now_s) < 4e9:
                raise InputError(f"{notes.path}: the recording is damaged: a tick has the time {tick.now_s:g} s.")
            stamp = _TIME.pack(round(tick.now_s * 1e9))
            pieces += [stamp + frame for frame in tick.received + (tick.produced if was_sending else [])]
        records = np.frombuffer(bytearray().join(pieces), RECORD)
        records["bus"] = buses[records["bus"] % len(buses)]
        yield records
    notes.is_cut |= journal.cut_short
