"""What the parsers in Python share. They serve the rarer text formats, which need not be fast."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aecms.bus.packed import EXTENDED_FLAG, FD_FLAG
from aecms.logs.reading import RECORD, Notes, Records

_RECORD = struct.Struct("=qIBBBx64s")
_FD_LENGTHS = {9: 12, 10: 16, 11: 20, 12: 24, 13: 32, 14: 48, 15: 64}


class LoggedFrame(NamedTuple):
    """`kind` holds the flags that belong in the id. `length` is what the line states, in bytes or as a code."""

    time_s: float
    id: int
    kind: int
    data: bytes
    length: int | None = None
    channel: str = ""
    is_fd: bool = False


class RowParser:
    """Like the compiled `LineParser`."""

    def __init__(self, notes: Notes) -> None:
        self.notes, self.lines = notes, 0
        self.proves_length, self.may_be_cut = True, False

    def frame(self, line: str) -> LoggedFrame | None:
        """None for a line that is not meant to hold one. A damaged line raises ValueError or IndexError."""
        raise NotImplementedError

    def parse(self, text: bytes, may_be_cut: bool = False) -> Records:
        packed, self.may_be_cut = bytearray(), may_be_cut
        for line in text.decode("latin-1").removesuffix("\n").split("\n") if text else ():
            self.lines += 1
            try:
                if not line.strip() or (frame := self.frame(line.rstrip("\r"))) is None:
                    continue
                data = _stated_data(frame)
                if not (0 <= frame.id < 1 << 29 and abs(frame.time_s) < 4e9 and len(data) <= 64):
                    raise ValueError
            except (ValueError, IndexError, OverflowError):
                if may_be_cut:
                    self.notes.is_cut = True
                else:
                    self.notes.damage(f"line {self.lines}: {line.strip()[:60]!a}")
                continue
            self.proves_length = frame.length is not None
            frame_id = frame.id | frame.kind | EXTENDED_FLAG * (frame.id > 0x7FF)
            flags, bus = FD_FLAG * (frame.is_fd or len(data) > 8), self.notes.bus(frame.channel)
            packed += _RECORD.pack(1000 * round(frame.time_s * 1e6), frame_id, len(data), flags, bus, data)
        return np.frombuffer(packed, RECORD)

    def data(self, words: Sequence[str], base: int = 16) -> bytes:
        """In a line that may be cut, the last byte must show all its digits."""
        if self.may_be_cut and words and len(words[-1].lower().removeprefix("0x")) < (2 if base == 16 else 3):
            raise ValueError
        return bytes(int(word, base) for word in words)


def _stated_data(frame: LoggedFrame) -> bytes:
    """A remote or an error frame has none, and some loggers pad short frames to eight bytes."""
    if frame.kind & ~EXTENDED_FLAG:
        return b""
    if frame.length is None or len(frame.data) in (frame.length, _FD_LENGTHS.get(frame.length)):
        return frame.data
    if not 0 <= frame.length <= len(frame.data) or len(frame.data) not in (8, 64):
        raise ValueError
    return frame.data[: _FD_LENGTHS.get(frame.length, frame.length)]
