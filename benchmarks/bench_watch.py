"""The loop's lateness without the live page, and with five viewers, one of them stalled. And the time of `plan`."""

import json
import re
import socket
import subprocess
import sys
import time
from contextlib import suppress
from http.client import HTTPConnection
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from aecms import plan
from tools.routes import over_a_pass

ROUNDS, SECONDS = 3, 4


def timing(viewed):
    command = [sys.executable, "-m", "aecms", "hil", "--json", "--duration", str(SECONDS), *["--watch", "0"] * viewed]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as bench:
        if viewed:
            port = next(int(found[1]) for line in bench.stderr if (found := re.search(r":(\d+)/", line)))
            with socket.create_connection(("127.0.0.1", port)) as stalled, suppress(OSError):
                stalled.sendall(b"GET /sta")
                while bench.poll() is None:
                    for _ in range(4):
                        viewer = HTTPConnection("127.0.0.1", port)
                        viewer.request("GET", "/state.json")
                        viewer.getresponse().read()
                    time.sleep(0.25)
        return json.loads(bench.communicate()[0])["timing"]


if __name__ == "__main__":
    rounds = [(timing(False), timing(True)) for _ in range(ROUNDS)]
    for key in ("late_p50_us", "late_p99_us", "missed"):
        alone, viewed = (sorted(each[key] for each in side) for side in zip(*rounds, strict=True))
        print(f"{key}: {alone} alone, {viewed} with five viewers")
    route, started = over_a_pass("hwfet", 77), time.perf_counter()
    plan("series-phev", route, soc=0.8)
    print(f"plan: {time.perf_counter() - started:.1f} s for a route of {route.duration_s:,.0f} s")
