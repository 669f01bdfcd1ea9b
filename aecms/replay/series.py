"""A signal's samples, kept in a scratch file so that a log of any length fits in memory."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aecms.errors import RunError
from aecms.files.columns import spread
from aecms.simulation.audit.gaps import NEIGHBOURS, is_gap

Array = NDArray[np.float64]

CHUNK_SAMPLES = 1 << 15
_BLOCKS_AT_ONCE = 8


class Chunk(NamedTuple):
    """`step_s` leads to the next sample, and is 0 for the last of all."""

    time_s: Array
    value: Array
    step_s: Array
    is_gap: NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class _Block:
    path: Path
    offset: int
    count: int
    first_s: float
    last_s: float
    repeats: int  # the samples with the time of the one before
    shift_s: float = 0.0

    def read(self) -> Array:
        pairs = np.fromfile(self.path, count=2 * self.count, offset=self.offset).reshape(2, -1)
        pairs[0] += self.shift_s
        return pairs


@dataclass
class Series:
    """Samples are read back in the order in which they were appended, which must be that of time."""

    blocks: list[_Block] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(block.count for block in self.blocks)

    @property
    def first_s(self) -> float:
        return self.blocks[0].first_s + self.blocks[0].shift_s

    @property
    def last_s(self) -> float:
        return self.blocks[-1].last_s + self.blocks[-1].shift_s

    def append(self, scratch: Path, time_s: Array, value: Array) -> None:
        if not len(time_s):
            return
        ends_s, repeats = (float(time_s[0]), float(time_s[-1])), int(np.count_nonzero(time_s[1:] == time_s[:-1]))
        try:
            with scratch.open("ab") as file:
                self.blocks.append(_Block(scratch, file.tell(), len(time_s), *ends_s, repeats))
                file.write(np.array([time_s, value], np.float64).data)
        except OSError as error:
            raise RunError(f"{scratch}: {error.strerror}. Set TMPDIR to a folder with more room.") from None

    def shifted(self, by_s: float) -> "Series":
        return Series([replace(block, shift_s=block.shift_s + by_s) for block in self.blocks])

    @property
    def repeats(self) -> int:
        return sum(block.repeats for block in self.blocks)

    def spread(self, scratch: Path, tick_s: float) -> "Series":
        """With the samples that share a stamp spread evenly over the clock's tick."""
        result, held = Series(), np.empty((2, 0))
        for block in self.blocks:
            time_s, value = held = np.concatenate([held, block.read()], axis=1)
            # The next block may go on with the last stamp.
            done = len(time_s) if block is self.blocks[-1] else int(np.searchsorted(time_s, time_s[-1]))
            result.append(scratch, spread(time_s, tick_s)[:done], value[:done])
            held = held[:, done:]
        return result

    def whole(self) -> Array:
        """Rows of times and values."""
        return np.concatenate([block.read() for block in self.blocks], axis=1)

    def chunks(self) -> Iterator[Chunk]:
        held, given = [np.empty((2, 0))], 0  # The first `given` samples are held only as neighbours.
        count = 0
        for block in self.blocks:
            held.append(block.read())
            count += block.count
            if count < CHUNK_SAMPLES and block is not self.blocks[-1]:
                continue
            time_s, value = pairs = np.concatenate(held, axis=1)
            steps_s = np.diff(time_s)
            rows = slice(given, len(time_s) if block is self.blocks[-1] else len(time_s) - NEIGHBOURS - 1)
            yield Chunk(time_s[rows], value[rows], np.append(steps_s, 0)[rows], np.append(is_gap(steps_s), False)[rows])
            held, given, count = [pairs[:, -2 * NEIGHBOURS - 1 :]], NEIGHBOURS, 0

    def at(self, time_s: Array) -> Array:
        """Linear between samples, and held beyond the ends. `time_s` must not fall."""
        first = bisect_right(self.blocks, time_s[0], key=lambda block: block.first_s + block.shift_s)
        last = bisect_right(self.blocks, time_s[-1], key=lambda block: block.last_s + block.shift_s)
        if last - first > _BLOCKS_AT_ONCE and len(time_s) > 1:
            return np.concatenate([self.at(half) for half in np.array_split(time_s, 2)])
        known_s, values = Series(self.blocks[max(0, first - 1) : last + 1]).whole()
        return np.asarray(np.interp(time_s, known_s, values))
