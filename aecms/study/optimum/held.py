"""The solvers cannot follow a cell's history, so they hold it at what an earlier drive had."""

from typing import Any

import numpy as np

from aecms.calibration import Calibration
from aecms.model.damage import MECHANISMS, MechanismLaw, damage_in
from aecms.simulation.drive import Drive


def held_like(drive: Drive, calibration: Calibration) -> dict[str, Any]:
    """The fields of the kernels' `Held` with which this drive wears as it does by the full law."""
    law, battery, trace = MechanismLaw(calibration), calibration.values.battery, drive.trace
    c_rate = trace["battery_current_a"] / (battery.parallel * battery.cell_capacity_ah)
    use = c_rate, trace["soc"], trace["battery_temp_c"], np.diff(trace["time_s"])
    law.cell.run(*use)
    damage, used = damage_in(law.cell.ledger), drive.ah_eff / law.life_ah
    held: dict[str, Any] = {
        "weights": dict(zip(MECHANISMS, law.cell.weights([each / used for each in damage]), strict=True))
    }
    if damage.full_depth:
        held["depth_factor"] = damage.cycling / damage.full_depth
    if damage.plating:
        low, high = 0.0, 1.0
        for _ in range(12):
            share = held["lag_share"] = (low + high) / 2
            low, high = (share, high) if law.cell.plating(*use, share) < damage.plating else (low, share)
    return held
