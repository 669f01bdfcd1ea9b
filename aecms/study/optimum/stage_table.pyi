from collections.abc import Sequence
from typing import Any

from aecms.calibration import Calibration
from aecms.cycle import Cycle

STEP_S: float

class StageTable:
    stage_count: int
    start_soc: float
    ambient_c: float
    soc_window: tuple[float, float]
    powers_w: Sequence[float]
    fuel_g: Sequence[Sequence[float]]
    def __init__(
        self,
        calibration: Calibration,
        cycle: Cycle,
        soc: float,
        ambient_c: float,
        power_count: int,
        shift_cost_g: float = 0,
    ) -> None: ...
    def holding(self, held: dict[str, Any]) -> StageTable: ...

class Policy:
    def __init__(self, stage_table: StageTable) -> None: ...
    def drive(self) -> tuple[dict[str, float], bytearray]: ...

class ExtremePolicy(Policy):
    def __init__(self, stage_table: StageTable, full: bool) -> None: ...
