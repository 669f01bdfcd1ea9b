"""A recording's frames as python-can's messages."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import can
from can.io.generic import BinaryIOMessageReader

from aecms.bus.python_can import unpack
from aecms.recording.journal import Journal, Tick


def messages_of(tick: Tick, header: dict[str, Any]) -> Iterator[can.Message]:
    """The frames that were on the bus. Those received get the time of the tick that saw them."""
    stamp, channels = header["started"] + tick.now_s, header["channels"]
    for frames, is_rx in ((tick.received, True), (tick.produced if header["transmit"] else [], False)):
        for frame in frames:
            yield unpack(frame, stamp, channels[frame[6] % len(channels)], is_rx)


class FrameLog:
    """Writes the frames of ticks in one of python-can's formats."""

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self.writer: Any = can.Logger(path)
        # Most formats number their channels, and would merge two buses whose names hold no number.
        count = len(header["channels"])
        is_numbered = count > 1 and not isinstance(self.writer, can.CanutilsLogWriter)
        self._header = header | {"channels": range(count)} if is_numbered else header

    def write(self, tick: Tick) -> None:
        for message in messages_of(tick, self._header):
            self.writer.on_message_received(message)


class JournalReader(BinaryIOMessageReader):
    """The python-can plug-in that makes a recording a CAN log for every other tool."""

    def __init__(self, file: Any, **options: Any) -> None:
        super().__init__(file, mode="rb")

    def __iter__(self) -> Iterator[can.Message]:
        file: Any = self.file
        journal = Journal(file, getattr(file, "name", "the recording"))
        for entry in journal:
            if isinstance(entry, Tick):
                yield from messages_of(entry, journal.header)
        self.stop()
