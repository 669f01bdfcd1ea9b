from typing import Any

from aecms.study.optimum.stage_table import StageTable

class Transitions:
    cell: Any
    soc_weight: Any
    temp_weight: Any
    wear_g: Any
    def __init__(
        self, stage_table: StageTable, price: float, soc_count: int, temp_count: int, hottest_c: float
    ) -> None: ...
