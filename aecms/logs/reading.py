"""What every reader yields, and where it notes whatever was not a whole frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aecms.bus.packed import EXTENDED_FLAG, ID_MASK
from aecms.errors import InputError

# As `Record` in record.pxd.
RECORD = np.dtype(
    [("time_ns", "i8"), ("id", "u4"), ("length", "u1"), ("flags", "u1"), ("bus", "u1"), ("", "u1"), ("data", "u1", 64)]
)
MAX_CHANNELS = 256

Records = NDArray[np.void]


def joined(parts: Sequence[Records]) -> Records:
    # As bytes, since NumPy copies records field by field.
    return np.concatenate([part.view(np.uint8) for part in parts]).view(RECORD)


def id_text(frame_id: int) -> str:
    return f"0x{frame_id & ID_MASK:08X}" if frame_id & EXTENDED_FLAG else f"0x{frame_id:03X}"


@dataclass
class Notes:
    """`channels` are named as the file writes them. `epoch_s` is the Unix time at which the file's stamps are zero."""

    path: Path
    channels: dict[str, int] = field(default_factory=dict)
    epoch_s: float = 0.0
    damaged: int = 0
    first_damage: str = ""
    other_events: int = 0
    is_cut: bool = False
    warnings: list[str] = field(default_factory=list)

    def bus(self, channel: str) -> int:
        if channel not in self.channels and len(self.channels) == MAX_CHANNELS:
            raise InputError(f"{self.path}: the log names more than {MAX_CHANNELS} channels. Is it damaged?")
        return self.channels.setdefault(channel, len(self.channels))

    def damage(self, place: str, count: int = 1) -> None:
        self.damaged += count
        self.first_damage = self.first_damage or place
