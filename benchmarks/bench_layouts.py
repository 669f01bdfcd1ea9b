"""Each path of each layout's step, against the first layout's usual one in the same run. Times are CPU time."""

import math
import sys
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from aecms.calibration import load_calibration
from benchmarks.bench_step import ROUNDS, cases, each_us
from tests.probes import compiled

MEASURED = {
    "parallel-cvt": None,
    "power-split": 2500 * math.pi / 30,
    "series-phev": 3500 * math.pi / 30,
    "parallel-phev": 4,
}


def hot_drive(name):
    """The car's calibration, and `cases` moved to its SOC window and its kind of transmission."""
    calibration = load_calibration(name, {"control.severity_threshold": 1, "control.adaptation": "fixed"})
    rows, control = cases(20_000), calibration.values.control
    rows[:, 2] = control.soc_target + (rows[:, 2] - 0.5) * (control.soc_band or 0.2) / 0.2
    rows[:, 4] = MEASURED[name] or rows[:, 4]
    return calibration, rows


def timers(loops_type, name):
    hot, rows = hot_drive(name)
    priced, powers_w = hot.with_values({"control.aging": "priced"}), np.zeros(len(rows))
    paths = {
        "usual": (hot, rows, np.inf),
        "priced": (priced, rows, np.inf),
        "braking": (hot, rows * [1, -1, 1, 1, 1, 1], np.inf),
        "derated": (hot, rows, 80),
        "priced and derated": (priced, rows, 80),
    }
    return {
        (name, path): partial(each_us, partial(loops_type(car).steps, each, powers_w, limit_nm), len(rows))
        for path, (car, each, limit_nm) in paths.items()
    }


if __name__ == "__main__":
    compiled_type = compiled(Path(__file__).with_name("step_loops.pyx"), "-O2").Loops
    runs = {key: each for name in MEASURED for key, each in timers(compiled_type, name).items()}
    least_us = np.min([[each() for each in runs.values()] for _ in range(ROUNDS)], axis=0)
    for (name, path), us in zip(runs, least_us, strict=True):
        print(f"step, {name}, {path}: {us:.2f} µs; {us / least_us[0]:.2f}× the first")
