from aecms.study.optimum.stage_table import Policy, StageTable
from aecms.study.optimum.transitions import Transitions

class OptimalPolicy(Policy):
    stages_left: int
    def __init__(
        self, stage_table: StageTable, table: Transitions, price: float, final_soc: float, factor_g: float
    ) -> None: ...
    def sweep(self, most_stages: int) -> None: ...
