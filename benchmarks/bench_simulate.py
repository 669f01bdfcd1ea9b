"""Quasi-static `simulate` against FASTSim 2's SOC-balanced hybrid run, on its Rust core. Times are CPU time.

`make bench` installs FASTSim in build/fastsim; FASTSIM_PYTHON names another interpreter that has it. Both sides load
their car and cycle before the clock starts.
"""

import json
import os
import subprocess
import time
import timeit
from functools import partial
from pathlib import Path
from subprocess import PIPE

import numpy as np

from aecms.calibration import load_calibration
from aecms.cycle import load_cycle
from aecms.simulation.simulate import simulate

ROUNDS = 9
FASTSIM = Path(os.environ.get("FASTSIM_PYTHON", Path(__file__).resolve().parents[1] / "build/fastsim/bin/python"))
PEER = """
import json, sys, time, timeit
import fastsim

car = fastsim.vehicle.Vehicle.from_vehdb(9).to_rust()
assert car.veh_pt_type == "HEV", car.scenario_name
cycle = fastsim.cycle.Cycle.from_file(sys.argv[1]).to_rust()
run = lambda: fastsim.fastsimrust.RustSimDrive(cycle, car).sim_drive()
for _ in sys.stdin:
    least_s = min(timeit.repeat(run, timer=time.thread_time, number=1, repeat=5))
    print(json.dumps([car.scenario_name, least_s]), flush=True)
"""


def bench(name, peer_name):
    """The sides take turns, and each round compares their best of five runs."""
    run, rounds = partial(simulate, load_calibration(), load_cycle(name), plant="quasi-static"), []
    with subprocess.Popen([FASTSIM, "-c", PEER, peer_name], stdin=PIPE, stdout=PIPE, text=True, bufsize=1) as peer:
        for _ in range(ROUNDS):
            print(file=peer.stdin)
            car, peer_s = json.loads(peer.stdout.readline())
            rounds.append((min(timeit.repeat(run, timer=time.thread_time, number=1, repeat=5)), peer_s))
    ours_ms, peer_ms = 1e3 * np.transpose(rounds)
    ratios = peer_ms / ours_ms
    return (
        f"simulate, {name}: {np.median(ours_ms):.2f} ms; FASTSim, {car}: {np.median(peer_ms):.1f} ms; "
        f"{np.median(ratios):.1f}× faster (rounds: {ratios.min():.1f}× to {ratios.max():.1f}×)"
    )


if __name__ == "__main__":
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # a virtual machine's cores can differ in speed
    for names in [("us06", "us06"), ("udds", "udds"), ("hwfet", "hwfet"), ("wltc3b", "wltc_3b")]:
        print(bench(*names))
