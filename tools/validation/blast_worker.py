"""Runs in BLAST-Lite's own environment, since it needs NumPy 1. Jobs come on standard input, as JSON."""

import json
import sys
from typing import Any

import numpy as np
from blast import models


def losses(job: dict[str, Any]) -> dict[str, list[float]]:
    """Repeats the job's parts until its last day or its last loss. Each step stands for `pace` of them."""
    cell = getattr(models, job["model"])(degradation_scalar=job["pace"])
    parts = [[np.array(part[name], float) for name in ("time_s", "soc", "temp_c")] for part in job["parts"]]
    last_days, last_capacity = job["days"] / job["pace"], 1 - job["loss_pct"] / 100
    while cell.stressors["t_days"][-1] < last_days and cell.outputs["q"][-1] > last_capacity:
        if len(parts) == 1 and cell.stressors["t_days"][-1]:
            cell.update_battery_state_repeating()
        else:
            for part in parts:
                cell.update_battery_state(*part)
    loss_pct = np.nan_to_num(100 * (1 - cell.outputs["q"]), nan=100)
    return {"days": (job["pace"] * cell.stressors["t_days"]).tolist(), "loss_pct": loss_pct.tolist()}


if __name__ == "__main__":
    json.dump([losses(job) for job in json.load(sys.stdin)], sys.stdout)
