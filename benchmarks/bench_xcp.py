"""The loop's lateness on the real-time bench with an XCP client at work, against the same bench with no server.

The conditions take turns, so that a change in the computer's load falls on all of them. Usage: [SECONDS [ROUNDS]].
"""

import json
import re
import struct
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from statistics import median

from aecms.calibration import load_calibration
from aecms.xcp.memory_map import MEASUREMENTS, PARAMETERS_ADDRESS, MemoryMap

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.xcp_client import Client

FIGURES = ("late_p50_us", "late_p99_us", "compute_p50_us", "compute_p99_us")
TWENTY = [[(each.address, 8) for each in MEASUREMENTS[:20]]]


def stream(client: Client) -> None:
    client.stream(TWENTY)
    while True:
        client.receive()


def stall(client: Client) -> None:
    """Asks for all that it can, and reads none of it."""
    client.stream([[(MEASUREMENTS[0].address, 248)] * 5] * 64)


def write(client: Client) -> None:
    """Changes a value as fast as the server lets it, while it streams."""
    offset = next(
        each.offset for each in MemoryMap(load_calibration()).parameters if each.key == "control.severity_threshold"
    )
    client.stream(TWENTY)
    for value in cycle(range(5, 50)):
        client.write(PARAMETERS_ADDRESS + offset, struct.pack("<d", value))


CONDITIONS = {"no server": None, "streaming": stream, "stalled": stall, "writing": write}


def timing(work: Callable[[Client], None] | None, seconds: float) -> dict[str, float]:
    command = [sys.executable, "-m", "aecms", "hil", "--duration", str(seconds), "--json"]
    command += ["--xcp", "0", "--xcp-write"] if work else []
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as bench:
        if not work:
            return json.loads(bench.communicate()[0])["timing"]
        port = next(int(found[1]) for line in bench.stderr if (found := re.search(r"listening on .*:(\d+)", line)))
        with ThreadPoolExecutor(1) as pool, Client(port) as client:
            output = pool.submit(bench.communicate)
            with suppress(ConnectionError):  # the drive is over
                work(client)
            return json.loads(output.result()[0])["timing"]


def main(seconds: float = 10, rounds: float = 5) -> None:
    runs: dict[str, list[dict[str, float]]] = {name: [] for name in CONDITIONS}
    for _ in range(int(rounds)):
        for name, work in CONDITIONS.items():
            runs[name].append(timing(work, seconds))
    print(f"Medians of {rounds:g} drives of {seconds:g} s (least to most), and their ratios to no server.")
    for name, timings in runs.items():
        missed, taken = (sum(each[count] for each in timings) for count in ("missed", "ticks"))
        print(f"{name}: {missed} of {missed + taken} ticks missed")
        for figure in FIGURES:
            values, alone = ([each[figure] for each in group] for group in (timings, runs["no server"]))
            spread = f"({min(values):.0f} to {max(values):.0f})"
            print(f"  {figure:<16}{median(values):8.0f} {spread:<18}{median(values) / median(alone):5.2f}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
