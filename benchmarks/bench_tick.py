"""The whole tick against cantools on the same frames, and what the loop allocates."""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from aecms.ecu.node import EcuNode
from aecms.ecu.ring import Ring
from aecms.recording.journal import Journal, Tick
from aecms.recording.verify import recorded_setup
from aecms.rig.bench import bench_wiring
from aecms.runtime.links import open_links
from aecms.runtime.loop import Loop
from tests.probes import compiled
from tests.support import AECMS, aecms
from tests.vehicle import DBC, unpacked
from tools.campaign.drives import nodes_of, random_case

HERE = Path(__file__).parent


def seconds(run):
    start = time.thread_time()
    run()
    return time.thread_time() - start


def bench_speed(folder):
    aecms(
        "hil", "--clock", "lockstep", "--duration", 120, "--ambient", 40, "--record", folder / "drive.aecms", check=True
    )
    with (folder / "drive.aecms").open("rb") as file:
        journal = Journal(file, "drive")
        ticks = [each for each in journal if isinstance(each, Tick)]
    setup, loops = recorded_setup(journal), compiled(HERE / "tick_loops.pyx", "-O2")
    frames, counts = b"".join(b"".join(each.received) for each in ticks), bytes(len(each.received) for each in ticks)
    received = [(DBC.get_message_by_frame_id(number), data) for number, data in unpacked(frames)]
    sent = [(DBC.get_message_by_frame_id(n), data) for each in ticks for n, data in unpacked(b"".join(each.produced))]
    sent = [(message, message.decode(data, decode_choices=False)) for message, data in sent]

    def peer():
        for message, data in received:
            message.decode(data, decode_choices=False)
        for message, values in sent:
            message.encode(values, strict=False)

    rounds = []
    for _ in range(7):
        node = EcuNode(*setup, True)
        rounds.append((seconds(lambda node=node: loops.ticks(node, frames, counts)), seconds(peer)))
    ours_us, peer_us = 1e6 * np.transpose(rounds) / len(ticks)
    shares = ours_us / peer_us
    print(
        f"tick, frames in to frames out: {ours_us.min():.2f} µs; cantools {peer_us.min():.1f} µs; "
        f"{ours_us.min() / peer_us.min():.3f} of its time (rounds: {shares.min():.3f} to {shares.max():.3f})"
    )


def bench_campaign(drives=10_000):
    """A drive is the same each time, so one that seems the worst is repeated, to rid it of the machine's pauses."""
    loops, medians_us, worst = compiled(HERE / "tick_loops.pyx", "-O2"), [], (0, None)
    for case in sorted(map(random_case, range(drives)), key=lambda each: (each.car, each.rate_hz, each.strategy)):
        times_us = np.full(int(case.cycle.duration_s * case.rate_hz), np.inf)
        for _ in range(20):
            loops.timed_turns(*nodes_of(case), 1 / case.rate_hz, times_us)
            if times_us.max() <= worst[0]:
                break
        medians_us.append(np.median(times_us))
        worst = max(worst, (times_us.max(), case), key=lambda each: each[0])
    print(f"tick in {drives:,} random drives: median {np.median(medians_us):.1f} µs, worst {worst[0]:.1f} µs")
    print(f"  in {worst[1]}")


def count_allocations():
    """In a process with the counter preloaded. What a call costs whatever its length is taken off."""
    from aecms.bus.signalmap import BusOptions
    from aecms.calibration import load_calibration

    allocations, wiring, made = ctypes.CDLL(None).allocations, bench_wiring(BusOptions()), {}
    emulate = [*AECMS, "emulate", "--channel", wiring.buses[0].channel]
    with subprocess.Popen(emulate, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as car:
        car.stderr.readline()
        for name, duration_s in (("first", 0.01), ("one tick", 0.01), ("long", 12)):
            node = EcuNode(load_calibration(), wiring, True)
            node.samples, node.journal = Ring(20), Ring(20)
            with open_links(wiring.buses) as links:
                loop, before = Loop(node, links, 0.01, duration_s, True), allocations()
                loop.run_in_real_time()
                made[name] = allocations() - before
        car.terminate()
    before = allocations()
    bytearray(1000)
    assert allocations() > before, "the counter does not work"
    print(
        f"allocations in {loop.ticks} ticks of the loop, over {node.wear[2]:.0f} m: {made['long'] - made['one tick']}"
    )


if __name__ == "__main__" and sys.argv[1:]:
    count_allocations()
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        bench_speed(Path(name))
        bench_campaign()
        counter = Path(name, "counter.so")
        subprocess.run(["cc", "-shared", "-fPIC", "-O2", HERE / "count_allocations.c", "-o", counter], check=True)
        environment = os.environ | {"LD_PRELOAD": str(counter), "PYTHONMALLOC": "malloc"}
        subprocess.run([sys.executable, __file__, "allocations"], env=environment, check=True)
