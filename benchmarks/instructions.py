"""The mean number of instructions in a step and in a tick, on x86-64 and on 64-bit Arm.

Callgrind counts them here. The Arm guest's clock advances by instruction, so its count includes its kernel's timer
interrupts. A loop of known length shows the error of each way. The argument is the program that boots the guest.
"""

import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from aecms.recording.journal import Journal, Tick
from aecms.recording.verify import recorded_setup
from benchmarks.bench_layouts import MEASURED, hot_drive
from tests.support import ROOT, aecms

HERE = Path(__file__).resolve().parent
KNOWN = "a loop of two instructions"


def drive(folder):
    """That of bench_tick.py."""
    path = folder / "drive.aecms"
    aecms("hil", "--clock", "lockstep", "--duration", 120, "--ambient", 40, "--record", path, check=True)
    with path.open("rb") as file:
        journal = Journal(file, "drive")
        arrivals = [each.received for each in journal if isinstance(each, Tick)]
    frames, counts = b"".join(map(b"".join, arrivals)), bytes(map(len, arrivals))
    return *recorded_setup(journal), frames, counts


def jobs(folder):
    yield KNOWN, ("known", 10**8)
    for name in MEASURED:
        calibration, rows = hot_drive(name)
        yield f"step, {name}", ("step", calibration, rows)
    yield "tick, frames in to frames out", ("tick", *drive(folder))


def output(*command, **options):
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, **options).stdout


def on_x86(folder):
    callgrind = ["valgrind", "--quiet", "--tool=callgrind", "--instr-atstart=no", "--callgrind-out-file=callgrind.out"]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(output(*callgrind, sys.executable, HERE / "counted.py", "jobs", cwd=folder, env=environment))


def on_arm(folder, guest):
    """The wheel is built with the loops of this folder in it, and without the layers that the tick does not use."""
    source, unused = folder / "source", ("study", "rig", "replay", "report", "logs")
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.so", "*.egg-info", *unused))
    for each in HERE.glob("*.pyx"):
        shutil.copy(each, source / "aecms")
    shutil.copy(HERE / "counted.py", folder)
    output(guest, "setup")
    output(guest, "wheel", source, folder)
    return json.loads(output(guest, "run", "--icount", folder, "PYTHONPATH=/mnt/site", "python3", "counted.py", "jobs"))


def main(guest):
    if missing := [each for each in ("valgrind", guest) if not shutil.which(each)]:
        sys.exit(f"This needs {' and '.join(missing)}.")
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor() as pool:
        folder = Path(name)
        (folder / "jobs").write_bytes(pickle.dumps(dict(jobs(folder))))
        x86, arm = [each.result() for each in (pool.submit(on_x86, folder), pool.submit(on_arm, folder, guest))]
    print(f"{'instructions':36}{'x86-64':>10}{'Arm':>10}")
    for job in x86:
        print(f"{job:36}" + "".join(f"{each[job]:10,.{4 if job == KNOWN else 0}f}" for each in (x86, arm)))
    if any(abs(each[KNOWN] / 2 - 1) > 0.01 for each in (x86, arm)):
        sys.exit("The known loop is miscounted by more than 1 %, so none of these counts can be trusted.")


if __name__ == "__main__":
    main(sys.argv[1])
