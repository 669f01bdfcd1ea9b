from collections.abc import Mapping, Sequence
from typing import Any

from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.cycle import Cycle
from aecms.ecu.node import Node
from aecms.ecu.ring import Ring

class Emulator(Node):
    step_s: float
    heard: bool
    samples: Ring | None
    def __init__(
        self,
        calibration: Calibration,
        wiring: Wiring,
        cycle: Cycle,
        soc: float,
        ambient_c: float,
        injections: Sequence[Mapping[str, float]],
        wait_s: float,
        engine_c: float = ...,
    ) -> None: ...
    def totals(self) -> tuple[dict[str, Any], bytes]: ...
