"""One step against NumPy, and the CVT re-optimisation against SciPy. Times are CPU time."""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from aecms.calibration import load_calibration
from benchmarks.numpy_step import SameSearch, TwoGrids
from tests import oracle
from tests.probes import compiled

ROUNDS = 9


def cases(count):
    """Unrelated moments of a hot drive, so that neither caches nor branch prediction can learn them."""
    low, high = [5, 3e3, 0.35, 40, -5e3], [35, 60e3, 0.65, 50, 5e3]
    speed_m_s, wheel_w, soc, temp_c, power_w = np.random.default_rng(0).uniform(low, high, (count, 5)).T
    ratio = np.clip(300 / (speed_m_s / 0.305 * 2.7), 0.529, 3.172)
    return np.column_stack([speed_m_s, wheel_w / speed_m_s * 0.305, soc, temp_c, ratio, power_w])


def each_us(run, count):
    start = time.thread_time()
    run()
    return 1e6 * (time.thread_time() - start) / count


def compare(what, ours, our_count, peer_name, peer, peer_count):
    ours_us, peer_us = np.transpose([(each_us(ours, our_count), each_us(peer, peer_count)) for _ in range(ROUNDS)])
    ratios = peer_us / ours_us
    print(
        f"{what}: {ours_us.min():.2f} µs; {peer_name} {peer_us.min():.1f} µs; "
        f"{peer_us.min() / ours_us.min():.0f}× faster (rounds: {ratios.min():.0f}× to {ratios.max():.0f}×)"
    )


def bench_step(loops, calibration):
    # At 40 °C and a threshold of 1, any use of the battery is corrected, provided that the engine can do without it.
    rows, powers_w = cases(20_000), np.zeros(20_000)
    loops.steps(rows, powers_w)
    rad_s, shaft_nm = oracle.shaft(calibration, rows[:, 0], rows[:, 1], np.minimum(3.172, 65 / rows[:, 0]))
    rows = rows[(powers_w != 0) & (shaft_nm < oracle.engine_max_nm(calibration, rad_s))]
    few, ours = rows[:1500, :5].tolist(), partial(loops.steps, rows, powers_w)
    for name, peer in (("the same search", SameSearch(calibration)), ("two grids", TwoGrids(calibration))):

        def theirs(peer=peer):
            return [peer.step(*row)[0] for row in few]

        compare("step, all four stages", ours, len(rows), f"NumPy, {name},", theirs, len(few))
        print(
            f"  their battery powers differ by a median of {np.median(np.abs(theirs() - powers_w[: len(few)])):.0f} W"
        )


def bench_other_paths(loops_type, hot):
    rows, powers_w = cases(20_000), np.zeros(20_000)
    paths = {
        "all four stages": (hot, rows, np.inf),
        "no correction": (hot.with_values({"control.aging": "off"}), rows, np.inf),
        "priced": (hot.with_values({"control.aging": "priced"}), rows, np.inf),
        "braking": (hot, rows * [1, -1, 1, 1, 1, 1], np.inf),
        "engine and motor derated to 80 Nm": (hot, rows, 80),
    }
    runs = [
        partial(loops_type(calibration).steps, each, powers_w, limit) for calibration, each, limit in paths.values()
    ]
    least_us = np.min([[each_us(run, len(rows)) for run in runs] for _ in range(ROUNDS)], axis=0)
    print("  by path:", "; ".join(f"{name} {us:.2f} µs" for name, us in zip(paths, least_us, strict=True)))


def bench_laws(loops_type, hot):
    rows, powers_w = cases(20_000), np.zeros(20_000)
    for strategy in ("correction", "cap", "priced"):
        cars = [hot.with_values({"control.aging": strategy, "aging.law": law}) for law in ("tang", "lfp")]
        if strategy != "priced":  # so that both laws correct every step
            cars[1] = cars[1].with_values({"control.severity_threshold": 0.1})
        runs = [partial(loops_type(each).steps, rows, powers_w) for each in cars]
        tang_us, lfp_us = np.min([[each_us(run, len(rows)) for run in runs] for _ in range(ROUNDS)], axis=0)
        print(f"  {strategy} with lfp: {lfp_us:.2f} µs, {lfp_us / tang_us:.2f}× as long as with tang")


def bench_reoptimization(loops, calibration):
    rows, fuels_g_s = cases(20_000), np.zeros(20_000)
    willans, few = oracle.Willans(calibration), rows[:60, [0, 1, 5]].tolist()

    def peer():
        return [willans.slsqp(0.5, *row) for row in few]

    compare("re-optimisation", lambda: loops.reoptimizations(rows, fuels_g_s), len(rows), "SLSQP", peer, len(few))
    peer_g_s = np.array(peer())
    more_pct = 100 * (fuels_g_s[: len(few)] / peer_g_s - 1)[np.isfinite(peer_g_s)]
    print(f"  fuel against SLSQP's: mean {more_pct.mean():+.4f} %, worst {more_pct.max():+.4f} %")


if __name__ == "__main__":
    hot = load_calibration("parallel-cvt", {"control.severity_threshold": 1, "control.adaptation": "fixed"})
    compiled_type = compiled(Path(__file__).with_name("step_loops.pyx"), "-O2").Loops
    bench_step(compiled_type(hot), hot)
    bench_other_paths(compiled_type, hot)
    bench_laws(compiled_type, hot)
    bench_reoptimization(compiled_type(hot), hot)
