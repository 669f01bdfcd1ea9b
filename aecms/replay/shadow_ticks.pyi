import numpy as np
from numpy.typing import NDArray

from aecms.ecu.node import EcuNode
from aecms.logs.reading import Records

def held_columns(node: EcuNode) -> NDArray[np.bool_]: ...

class ShadowTicks:
    def __init__(self, node: EcuNode) -> None: ...
    def run(
        self, records: Records, buses: bytes, offset_s: float
    ) -> tuple[int, NDArray[np.float64], NDArray[np.bool_]]: ...
    def finish(self) -> NDArray[np.float64]: ...
