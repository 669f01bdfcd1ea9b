"""NREL's BLAST-Lite, as an independent judge. `python` is that of an environment which has it."""

import json
import math
import subprocess
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aecms.study.fit.cell_tests import DAY_S, CheckUp, Protocol, lap
from aecms.study.fit.result import Array

MODELS = {
    "lfp": "Lfp_Gr_SonyMurata3Ah_Battery",
    "nmc": "Nmc111_Gr_Sanyo2Ah_Battery",
    "nca": "Nca_Gr_Panasonic3Ah_Battery",
    "nmc-large": "NMC_Gr_50Ah_B1",
}
_STEPS = 400


def run(python: str, jobs: Sequence[dict[str, Any]]) -> list[dict[str, list[float]]]:
    worker = Path(__file__).with_name("blast_worker.py")
    text = json.dumps(jobs, default=np.ndarray.tolist)
    done = subprocess.run([python, "-I", "-W", "ignore", worker], input=text, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"BLAST-Lite failed:\n{done.stderr}")
    results: list[dict[str, list[float]]] = json.loads(done.stdout)
    return results


def losses_pct(python: str, law: str, check_ups: Sequence[CheckUp]) -> Array:
    """A cycling test is taken to run without a pause."""
    rows: dict[Protocol, list[int]] = defaultdict(list)
    for row, each in enumerate(check_ups):
        rows[each.protocol].append(row)
    days = np.array([each.laps * lap(each.protocol)[3].sum() / DAY_S or each.days for each in check_ups])
    jobs = [_job(MODELS[law], protocol, days[own].max()) for protocol, own in rows.items()]
    found = np.empty(len(check_ups))
    for own, curve in zip(rows.values(), run(python, jobs), strict=True):
        found[own] = np.interp(days[own], curve["days"], curve["loss_pct"])
    return found


def _job(model: str, protocol: Protocol, days: float) -> dict[str, Any]:
    if protocol.depth:
        c_rate, _, _, step_s = lap(protocol)
        laps = math.ceil(days * DAY_S / step_s.sum() / _STEPS)
        time_s = np.append(0, np.cumsum(np.tile(step_s, laps)))[::5]
        soc = np.clip(protocol.soc_low - np.append(0, np.cumsum(np.tile(c_rate * step_s / 3600, laps)))[::5], 0, 1)
    else:
        time_s, soc = np.linspace(0, days * DAY_S / _STEPS, 3), np.full(3, protocol.soc_low)
    use = {"time_s": time_s, "soc": soc, "temp_c": np.full(len(soc), protocol.temp_c)}
    return {"model": model, "pace": 1, "days": days, "loss_pct": 100, "parts": [use]}
