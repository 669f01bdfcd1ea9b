"""One log file as a stream of frames in time order, in constant memory. The content decides the format."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from aecms.errors import InputError
from aecms.logs.blf import read_blf
from aecms.logs.clock import LogClock
from aecms.logs.mf4 import read_mf4
from aecms.logs.reading import RECORD, Notes, Records, joined
from aecms.logs.source import Source
from aecms.logs.text import read_text
from aecms.logs.timing import Timing
from aecms.logs.wording import counted, duration

# Gives a log's frames, or None if the log is not in its format.
Reader = Callable[[Source, Notes], Iterator[Records] | None]

READERS: tuple[Reader, ...] = (read_blf, read_mf4, read_text)
SORTING_WINDOW = 4096  # frames
BATCH_FRAMES, MOST_PARTS = 20_000, 16
CUT_SHORT = "The log is cut short; its incomplete end was ignored."

_ARCHIVES = (b"PK\x03\x04", b"\xfd7zXZ", b"BZh", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!", b"\x1f\x8b")


@contextmanager
def open_source(notes: Notes) -> Iterator[Source]:
    try:
        file = notes.path.open("rb")
    except OSError as error:
        raise InputError(f"{notes.path}: cannot be read: {error.strerror or error}.") from None
    with file:
        yield Source(file, notes)


def _gathered(arrays: Iterator[Records]) -> Iterator[list[Records]]:
    """Enough at a time that the work on each array outweighs the calls."""
    parts: list[Records] = []
    count = 0
    for records in filter(len, arrays):
        parts.append(records)
        count += len(records)
        if count >= BATCH_FRAMES or len(parts) == MOST_PARTS:
            yield parts
            parts, count = [], 0
    if parts:
        yield parts


class Log:
    """Iterate once, for arrays of records. Times count from the first frame. The other members are final after that."""

    def __init__(self, path: Path, readers: tuple[Reader, ...] = READERS) -> None:
        self.path = path
        self.notes = Notes(path)
        self.frames = 0
        self._readers = readers
        self._clock = LogClock(path)
        self._timing = Timing(self.notes)
        self._origin_ns: int | None = None
        self._given_until_ns = 0
        self._unsorted = 0

    def __iter__(self) -> Iterator[Records]:
        # Once it has freed a block this large, glibc keeps each batch's pages for the next, and faults none in anew.
        np.empty(8 << 20, np.uint8)
        with open_source(self.notes) as source:
            held = np.zeros(0, RECORD)  # The last of them still has its stamp.
            for parts in _gathered(self._recognised(source)):
                self.frames += sum(map(len, parts))
                done, held = len(held) - 1, joined([held, *parts])
                self._timing.take(held[done + 1 :])
                self._mend(held, done, len(held) - 1)
                if len(held) > SORTING_WINDOW:
                    yield self._given(held[:-SORTING_WINDOW])
                    held = held[-SORTING_WINDOW:]
        if not self.frames:
            cause = f" It stumbles at {self.notes.first_damage}." if self.notes.damaged else ""
            raise InputError(
                f"{self.path}: the log holds no CAN frames.{cause or ' It is cut short.' * self.notes.is_cut}"
            )
        self._mend(held, len(held) - 1, len(held))
        yield self._given(held)

    @property
    def start_s(self) -> float:
        """The first frame's time by the logger's clock."""
        return self.notes.epoch_s + (self._clock.first_stamp_ns + (self._origin_ns or 0)) / 1e9

    @property
    def duration_s(self) -> float:
        return (self._clock.newest_ns - (self._origin_ns or 0)) / 1e9

    @property
    def warnings(self) -> list[str]:
        notes, clock = self.notes, self._clock
        said = notes.warnings + self._timing.warnings(self.frames, self.duration_s)
        if notes.is_cut:
            said.append(CUT_SHORT)
        if notes.damaged:
            said.append(f"Skipped {counted(notes.damaged, 'damaged record')}, first at {notes.first_damage}.")
        for events, sentence in (
            (clock.forward, "The clock jumped forward by {size} at {at}{more}; the gap was closed up."),
            (clock.backward, "The clock jumped back by {size} at {at}{more}; the log was joined up there."),
            (clock.strays, "A lone time stamp is off by {size} at {at}{more}; its frame got the time before it."),
            (clock.late, "A frame is out of order by {size} at {at}{more}; it was sorted into place."),
            (clock.pauses, "There is a gap of {size} with no frames at {at}{more}; it was kept."),
        ):
            if events.count:
                more = f", and {counted(events.count - 1, 'more time')}" if events.count > 1 else ""
                said.append(
                    sentence.format(size=duration(events.first_size_s), at=f"{events.first_at_s:.1f} s", more=more)
                )
        if self._unsorted:
            said.append(
                f"The channels are not in time order: {counted(self._unsorted, 'frame')} came too late to sort."
            )
        return said

    def _recognised(self, source: Source) -> Iterator[Records]:
        for reader in self._readers:
            if (frames := reader(source, self.notes)) is not None:
                return frames
        if not source.head.strip():
            raise InputError(f"{self.path}: the file is empty.")
        if source.head.startswith(_ARCHIVES):
            raise InputError(
                f"{self.path}: this is an archive or a workbook. Unpack an archive, unless it is gzip, and save a "
                "workbook's sheet as CSV."
            )
        raise InputError(
            f"{self.path}: this is not a CAN log in a known format: "
            "candump, Vector ASC or BLF, PEAK TRC, MF4, CRTD, BusMaster, CAN-Hacker, or a table with columns of "
            "time, id and data."
        )

    def _mend(self, records: Records, start: int, stop: int) -> None:
        self._clock.mend(records, start, stop)
        if self._clock.needs_sorting:
            whole = records[:stop].view(f"V{RECORD.itemsize}")
            whole[:] = whole[np.argsort(records["time_ns"][:stop], kind="stable")]
            self._clock.needs_sorting = False

    def _given(self, records: Records) -> Records:
        times_ns = records["time_ns"]
        if self._origin_ns is None:
            self._origin_ns = int(times_ns[0])
        times_ns -= self._origin_ns
        self._unsorted += int(np.count_nonzero(times_ns < self._given_until_ns))
        self._given_until_ns = max(self._given_until_ns, int(times_ns[-1]))
        return records
