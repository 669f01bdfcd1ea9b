import numpy as np
from numpy.typing import NDArray

from aecms.study.optimum.stage_table import Policy, StageTable

class Extremal(Policy):
    start_factor_g: float
    def __init__(self, stage_table: StageTable, price: float, start_factor_g: float) -> None: ...
    def engine_savings_g(self) -> NDArray[np.float64]: ...
    def update_costates(self, rows: bytearray, soc_share: float, heat_share: float) -> None: ...
