from collections.abc import Sequence
from typing import Any

from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.ecu.ring import Ring

class Node:
    finished: bool

class EcuNode(Node):
    columns: tuple[str, ...]
    samples: Ring | None
    states: Ring | None
    journal: Ring | None
    changes: Ring | None
    trip: dict[str, float]
    readings: list[tuple[float, float] | None]
    flows_w: tuple[float, float, float]
    calibrations: dict[int, Calibration]
    snapshot_wanted: bool
    rejected: int
    rejected_slots: list[int]
    first_heard_s: float
    wear: tuple[float, float, float, dict[str, float]]
    aging: tuple[dict[str, Any], float, float]
    def __init__(
        self,
        calibration: Calibration,
        wiring: Wiring,
        transmit: bool,
        factor_g: float = ...,
        ah_eff: float = 0,
        distance_m: float = 0,
        life: dict[str, float] | None = None,
        history: dict[str, Any] | None = None,
        last_soc: float = 0,
        parked_s: float = 0,
        trip: dict[str, float] | None = None,
    ) -> None: ...
    def run_tick(self, now_s: float, frames: bytes, events: Sequence[int] = ...) -> bytes: ...
    def offer(self, calibration: Calibration) -> bool: ...
    def recalibrate(self, calibration: Calibration) -> None: ...
    def sample(self) -> dict[str, float]: ...
    def snapshot(self, recorded: bytes | None = None) -> dict[str, Any]: ...
    def drain_changes(self) -> list[dict[str, Any]]: ...
    def restore(self, snapshot: dict[str, Any]) -> None: ...
