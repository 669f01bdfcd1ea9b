from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from aecms.bus.multiframe import IsoTp, J1939Transport
from aecms.logs.reading import Records

class _FieldCounts(TypedDict):
    samples: int
    too_short: int
    absent: int
    low: float
    high: float

class Tap:
    bad_checksums: int
    def __init__(
        self,
        fields: Sequence[Mapping[str, Any]],
        numbers: Sequence[int],
        frame_id: int,
        protection: Mapping[str, Any] | None,
    ) -> None: ...
    def tallies(self) -> dict[int, _FieldCounts]: ...

class IdStream:
    taps: list[Tap]
    transport: IsoTp | J1939Transport | None
    frames: int
    messages: int
    first_ns: int
    last_ns: int
    counts: tuple[int, ...]
    def __init__(self, taps: list[Tap], transport: IsoTp | J1939Transport | None = None) -> None: ...

class Switchboard:
    error_frames: int
    remote_frames: int
    def __init__(self, connect: Callable[[int, int], tuple[IdStream, bool]], keeps_samples: bool) -> None: ...
    def decode(self, records: Records) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.float64]]: ...
