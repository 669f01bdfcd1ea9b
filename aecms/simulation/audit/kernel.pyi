import numpy as np
from numpy.typing import NDArray

from aecms.calibration import Calibration

_Array = NDArray[np.float64]

class PackStress:
    def __init__(self, calibration: Calibration) -> None: ...
    def stress(self, current_a: _Array, soc: _Array, temp_c: _Array) -> _Array: ...
    def counted_soc(self, soc: float, current_a: _Array, step_s: _Array) -> _Array: ...
