from collections.abc import Mapping

from aecms.calibration import Calibration
from aecms.study.fit.result import Array

def branch_current_a(time_s: Array, current_a: Array, lag_s: float) -> Array: ...

class LossLaw:
    def __init__(self, calibration: Calibration) -> None: ...
    def log_loss_pct(
        self, constants: Mapping[str, float], c_rate: Array, soc: Array, temp_c: Array, throughput_ah: Array
    ) -> Array: ...
