"""Two-state DP beside NumPy on the same grids, in single precision, with the transitions precomputed for both.

Times are CPU time, summed over the threads, unless stated.
"""

import resource
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from aecms import load_calibration, load_cycle, optimize, pareto
from aecms.simulation.conditions import Conditions
from aecms.study.optimum.dp import OptimalPolicy
from aecms.study.optimum.problem import DEFAULT_GRID, Problem
from aecms.study.optimum.transitions import Transitions

PRICE, HOTTEST_C, ROUNDS = 4.0, 45.0, 7
MISSED_SOC_G = 1000  # the peer's end condition is a penalty


class NumPyDp:
    """As quick as NumPy gets: only the powers that a stage allows, a cache-sized block at a time, and no gathering of
    single values. A power shifts a whole row of SOCs by nearly the same amount, so it takes whole rows of coefficients.
    """

    BLOCK, MARGIN = 48, 8

    def __init__(self, stage_table, table):
        cell, soc_weight, temp_weight, wear_g = (
            np.moveaxis(np.asarray(each), 1, 0)
            for each in (table.cell, table.soc_weight, table.temp_weight, table.wear_g)
        )
        width, middle = DEFAULT_GRID.socs, DEFAULT_GRID.socs // 2
        rows, shifts = cell // width, cell % width - np.arange(width)
        row, shift = (np.where(cell < 0, 0, each)[..., middle : middle + 1] for each in (rows, shifts))
        self.starts = (row * (width + 2 * self.MARGIN) + shift + self.MARGIN)[..., 0]
        along, across = soc_weight + shifts - shift, temp_weight + rows - row
        weights = np.stack([along, across, along * across])
        self.weights = np.ascontiguousarray(np.where(cell < 0, 0, weights), np.float32)
        self.wear_g = np.ascontiguousarray(np.where(cell < 0, 1e4, wear_g), np.float32)
        self.fuel_g, zero = np.array(stage_table.fuel_g), DEFAULT_GRID.powers // 2
        self.fuel_g[~np.isfinite(self.fuel_g[:, zero:]).any(axis=1), zero] = 0  # braking, or at rest
        self.spans = [np.flatnonzero(np.isfinite(row))[[0, -1]] + [0, 1] for row in self.fuel_g]

    def sweep(self):
        """The least cost from SOC 0.5 at the ambient temperature."""
        width, height = DEFAULT_GRID.socs, DEFAULT_GRID.temps
        missed_g = MISSED_SOC_G * np.maximum(0, 0.5 - np.linspace(0.3, 0.7, width))
        values = np.tile(missed_g, (height, 1)).astype(np.float32)
        padded = np.zeros((4, height, width + 2 * self.MARGIN), np.float32)
        terms = padded[..., self.MARGIN : -self.MARGIN]
        level, *slopes = (sliding_window_view(each.reshape(-1), width) for each in padded)
        for fuel_g, (first, stop) in zip(self.fuel_g[::-1], self.spans[::-1], strict=True):
            terms[0], terms[1, :, :-1] = values, np.diff(values)
            terms[2:, :-1] = np.diff(terms[:2], axis=1)
            values = np.full_like(values, np.inf)
            for start in range(first, stop, self.BLOCK):
                block = slice(start, min(start + self.BLOCK, stop))
                cost = level[self.starts[block]]
                for slope, weight in zip(slopes, self.weights, strict=True):
                    term = slope[self.starts[block]]
                    term *= weight[block]
                    cost += term
                cost += self.wear_g[block]
                cost += fuel_g[block, None, None]
                np.minimum(values, cost.min(axis=0), out=values)
        return float(values[0, width // 2])


def seconds(work, clock=time.process_time):
    start = clock()
    work()
    return clock() - start


def spread(values, style):
    return f"{statistics.median(values):{style}} ({min(values):{style}} to {max(values):{style}})"


def beside_numpy(calibration, cycle):
    problem = Problem(calibration, cycle, Conditions(0.5, 30))
    table = Transitions(problem.stage_table, PRICE, DEFAULT_GRID.socs, DEFAULT_GRID.temps, HOTTEST_C)
    peer = NumPyDp(problem.stage_table, table)

    def ours():
        OptimalPolicy(problem.stage_table, table, PRICE, 0.5, 168).sweep(problem.stage_table.stage_count)

    def two_of_ours():
        with ThreadPoolExecutor(2) as threads:
            for each in [threads.submit(ours), threads.submit(ours)]:
                each.result()

    cost_g, peer_g = optimize(calibration, cycle, wear_price=PRICE).cost_g, peer.sweep()
    assert abs(peer_g / cost_g - 1) < 0.01, "the two do not solve the same problem"
    rounds = [(seconds(peer.sweep), seconds(ours), seconds(two_of_ours, time.perf_counter) / 2) for _ in range(ROUNDS)]
    peer_s, one_s, two_s = np.transpose(rounds)
    print(f"DP's sweep over US06, {DEFAULT_GRID.socs} × {DEFAULT_GRID.temps} states, {DEFAULT_GRID.powers} powers")
    print(f"  NumPy   {spread(peer_s, '.3f')} s, cost {peer_g:.1f} g")
    print(f"  aecms   {spread(one_s, '.3f')} s, cost {cost_g:.1f} g")
    print(f"  faster  {spread(peer_s / one_s, '.1f')} times on one core")
    print(f"          {spread(peer_s / two_s, '.1f')} times with a price on each of two cores, by the wall clock")


def main():
    calibration, cycle = load_calibration("parallel-cvt"), load_cycle("us06")
    beside_numpy(calibration, cycle)
    print("optimize, from the calibration to the driven result")
    for repeat in (1, 5, 25):
        taken = seconds(lambda n=repeat: optimize(calibration, cycle, repeat=n, wear_price=PRICE))
        print(f"  US06 × {repeat:<2}  {taken:.2f} s, {taken / repeat:.3f} s a lap")
    command = [sys.executable, "-m", "aecms", "optimize", "--repeat", "60", "--wear-price", str(PRICE)]
    subprocess.run(command, check=True, capture_output=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"  ten hours, as a command: {used.ru_utime + used.ru_stime:.1f} s, {used.ru_maxrss / 1024:.0f} MB at the peak"
    )
    taken = seconds(lambda: pareto(calibration, cycle, repeat=5, methods=["dp"]))
    print(f"the ten-point front over US06 × 5: {taken:.1f} s")


if __name__ == "__main__":
    main()
