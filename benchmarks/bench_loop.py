"""The loop against cyclictest, and `aecms run` against importing NumPy, python-can and cantools."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import can
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from aecms.runtime.clocks import PRIORITY
from tests.support import AECMS, aecms

ROUNDS = 3
LATENESS_ROUNDS, LATENESS_S = 20, 2
LAUNCH_ROUNDS, LAUNCHES = 5, 11
# Both sides launch as without the extra `mdf`: wherever asammdf is installed, python-can loads it and pandas.
WITHOUT_MDF = "import sys; sys.modules['asammdf'] = None; "
IMPORTS = [sys.executable, "-c", WITHOUT_MDF + "import numpy, can, cantools; print(flush=True); input()"]
OURS = [sys.executable, "-c", WITHOUT_MDF + "import aecms.__main__"]
FLOOD = """format = 1
cycle = "us06"
duration_s = 20
fault = [{ kind = "flood", at_s = 0, per_s = 8000 }]
expect = [{ from_s = 1, mode = "ACTIVE", faults = [] }]
"""


def result_of(*args):
    return json.loads(aecms(*args, "--json").stdout)


def spread(ratios):
    return f"{np.median(ratios):.2f}× (rounds: {min(ratios):.2f}× to {max(ratios):.2f}×)"


@contextmanager
def busy_cores(count):
    workers = [subprocess.Popen([sys.executable, "-c", "while True: sorted(range(10**6))"]) for _ in range(count)]
    try:
        yield
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def our_p99_us(rate_hz):
    options = ["--channel", uuid.uuid4(), "--duration", LATENESS_S, "--set", f"ecu.rate_hz={rate_hz}"]
    return result_of("run", "--transmit", *options)["timing"]["late_p99_us"]


def cyclictest_p99_us(rate_hz):
    """The same rank among as many wake-ups, and the middle of its bin, as ours."""
    count = LATENESS_S * rate_hz
    options = ["-q", "-m", f"-p{PRIORITY}", f"-i{10**6 // rate_hz}", f"-l{count}", "-h20000", "--default-system"]
    lines = subprocess.run(["cyclictest", *options], capture_output=True, text=True, check=True).stdout.splitlines()
    late_us, counts = np.array([line.split() for line in lines if line[:1].isdigit()], int).T
    return late_us[min(np.searchsorted(counts.cumsum(), 0.99 * count), len(counts) - 1)] + 0.5


def in_turns(rate_hz):
    """Many short rounds, and each side first in half of them.

    A run keeps its core, and its phase against the kernel's own tick, so a longer one would not average those out.
    At the same time, the two would share one priority, and our tick would hold up the peer's wake-up.
    """
    sides = {our_p99_us: [], cyclictest_p99_us: []}
    for number in range(LATENESS_ROUNDS):
        for side in list(sides)[:: (-1) ** number]:
            sides[side].append(side(rate_hz))
    return np.array(list(sides.values()))


def bench_lateness():
    if not shutil.which("cyclictest") or os.geteuid():
        print("lateness: skipped; it needs root and cyclictest (rt-tests)")
        return
    resampled = np.random.default_rng(0).integers(LATENESS_ROUNDS, size=(2000, LATENESS_ROUNDS))
    for load, workers in (("idle", 0), ("every core busy", os.cpu_count())):
        for rate_hz in (100, 1000):
            with busy_cores(workers):
                ours, peer = in_turns(rate_hz)
            low, high = np.percentile(np.median(ours[resampled], 1) / np.median(peer[resampled], 1), [5, 95])
            print(
                f"lateness at 99 %, {rate_hz} Hz, {load}: {np.median(ours):.0f} µs; "
                f"cyclictest {np.median(peer):.0f} µs; {np.median(ours) / np.median(peer):.2f}× "
                f"(90 % confidence: {low:.2f}× to {high:.2f}×)"
            )


def launched(command, wait):
    """Seconds until `wait` returns, and the resident MB a moment later. Both sides keep their bytecode.

    Time spent waiting for a core is left out: on a busy computer the peer, which starts threads, would wait more.
    """
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    start = time.perf_counter()
    with subprocess.Popen(command, env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""}, **options) as process:
        wait(process)
        elapsed_s = time.perf_counter() - start
        elapsed_s -= int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[1]) / 1e9
        time.sleep(0.2)
        pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
        process.kill()
    return elapsed_s, pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def launched_run(program):
    with can.Bus(channel := uuid.uuid4().hex, "loopback") as bus:
        return launched([*program, "run", "--transmit", "--channel", channel], lambda _: bus.recv(60).data)


def bench_launch():
    """The sides take turns, so that each pair sees the same computer. A round is the median of its pairs' ratios."""
    pairs = [
        (launched_run(OURS), launched(IMPORTS, lambda process: process.stdout.readline()))
        for _ in range(LAUNCH_ROUNDS * LAUNCHES)
    ]
    (ours_s, ours_mb), (peer_s, peer_mb) = np.transpose(pairs, (1, 2, 0))
    times, sizes = (np.median(each.reshape(LAUNCHES, -1), axis=0) for each in (ours_s / peer_s, ours_mb / peer_mb))
    print(f"first frame after {np.median(ours_s):.2f} s; imports {np.median(peer_s):.2f} s; {spread(times)}")
    print(f"memory of run: {np.median(ours_mb):.0f} MB; imports {np.median(peer_mb):.0f} MB; {spread(sizes)}")
    installed_s, installed_mb = np.median([launched_run(AECMS) for _ in range(LAUNCHES)], axis=0)
    print(f"with the extras that are installed here: {installed_s:.2f} s and {installed_mb:.0f} MB")


def bench_lockstep():
    ratios = []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        ratios.append(result_of("hil", "--clock", "lockstep")["duration_s"] / (time.perf_counter() - start))
    print(f"lockstep bench on US06, launch included, against real time: {spread(ratios)}")


def bench_flood():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "flood.toml").write_text(FLOOD)
        result = result_of("hil", "--scenario", folder)
    timing, per_s = result["timing"], result["frames"]["received"] / result["duration_s"]
    print(f"in real time at {per_s:.0f} frames a second: {timing['missed']} of {timing['ticks']} ticks missed")


if __name__ == "__main__":
    for bench in (bench_launch, bench_lockstep, bench_flood, bench_lateness):
        if len(sys.argv) == 1 or bench.__name__.removeprefix("bench_") in sys.argv:
            bench()
