"""`python -m tools.cars PAGE`: each car's controller against DP, and its starts and shifts."""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from aecms.calibration import load_calibration
from aecms.cycle import load_cycle
from aecms.simulation.conditions import start_conditions
from aecms.simulation.simulate import simulate
from aecms.study.optimum.front import distance, price_unit
from aecms.study.optimum.problem import Grid, Problem
from aecms.study.sweep import sweep
from tools.page import Rows, rewrite

CARS, REPEAT = ("power-split", "series-phev", "parallel-phev"), 3
CYCLES = ("udds", "hwfet", "wltc3b", "us06", "artemis-urban")


def row(name: str, cycle_name: str) -> list[str]:
    calibration, cycle = load_calibration(name), load_cycle(cycle_name)
    laps, unit = cycle.repeated(REPEAT), price_unit(calibration)
    # A plug-in's window is wide and its pack large, so it takes a finer grid for DP to be a tight bound.
    grid = Grid(socs=641 if calibration.values.control.soc_band else 161, temps=3)
    problem = Problem(calibration, laps, start_conditions(calibration, None, 30), grid)
    priced = calibration.with_values({"control.aging": "priced", "control.wear_price_g_per_ah": 4 * unit})
    gaps, starts, minutes = [], [], cycle.duration_s / 60
    for each, price in ((calibration, 0), (priced, 4 * unit)):
        drive = simulate(each, laps, plant="quasi-static", trace=False)
        extra_pct = distance(problem, drive.fuel_corrected_g, drive.ah_eff, drive.soc_end, price).extra_fuel_pct
        gaps.append("beyond the front" if extra_pct is None else f"{extra_pct:.1f} %")
        starts.append(f"{simulate(each, cycle, trace=False).engine_starts / minutes:.1f}")
    gears = simulate(calibration, cycle).trace.get("gear")
    shifts = "" if gears is None else f"{np.count_nonzero(np.diff(gears)) / minutes:.1f}"
    return [f"`{name}`", cycle_name, *gaps, " / ".join(starts), shifts]


def against_dp() -> Rows:
    head = ["car", "cycle", "as shipped", "`priced`", "starts a minute", "shifts a minute"]
    return [head, *sweep([partial(row, name, cycle) for name in CARS for cycle in CYCLES])]


if __name__ == "__main__":
    rewrite(Path(sys.argv[1]), {"against-dp": against_dp})
