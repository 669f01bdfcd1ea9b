import numpy as np
from numpy.typing import NDArray

from aecms.study.optimum.stage_table import Policy, StageTable
from aecms.study.optimum.transitions import Transitions

class OptimalPolicy(Policy):
    stages_left: int
    def __init__(
        self, stage_table: StageTable, table: Transitions, price: float, final_soc: float, factor_g: float
    ) -> None: ...
    def end_anywhere(self, costs_g: NDArray[np.float64]) -> None: ...
    def costs_to_go_g(self, temps_c: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def sweep(self, most_stages: int) -> None: ...
