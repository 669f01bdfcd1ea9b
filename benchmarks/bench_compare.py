"""`DriveEnv` against gymnasium's own pendulum, and a `compare` of four candidates on US06."""

import time
from pathlib import Path

import gymnasium
import numpy as np

from aecms import DriveEnv, compare

BASELINES = Path(__file__).parents[1] / "docs/sample/baselines.py"


def steps_per_s(env, count=30_000):
    actions = np.random.default_rng(0).uniform(-1, 1, (count, 1)).astype(np.float32)
    env.reset(seed=0)
    start_s = time.process_time()
    for action in actions:
        if env.step(action)[2]:
            env.reset()
    return count / (time.process_time() - start_s)


if __name__ == "__main__":
    for car in ("parallel-cvt", "power-split", "series-phev", "parallel-phev"):
        ours, peer = steps_per_s(DriveEnv(car, ["udds", "us06"])), steps_per_s(gymnasium.make("Pendulum-v1").unwrapped)
        start_s = time.perf_counter()
        compare(car, ["off", "correction", "priced", f"{BASELINES}:power_follower"])
        took_s = time.perf_counter() - start_s
        print(f"{car}: {ours:,.0f} steps a second, {ours / peer:.1f}× Pendulum's; compare in {took_s:.1f} s")
