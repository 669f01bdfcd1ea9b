"""A million frames of our own bus, against python-can with cantools.

Each time is the processor time of a whole process, start-up included. In each round our commands run before and after
the peer, and their mean counts, so that a machine that drifts favours neither side.
"""

import os
import subprocess
import sys
import tempfile
from itertools import islice
from pathlib import Path
from statistics import mean, median

FRAMES = 1_000_000
ROUNDS = 3
LAPS = 5
# Both sides run as without the extra `mdf`: wherever asammdf is installed, python-can loads it and pandas.
WITHOUT_MDF = "import sys; sys.modules['asammdf'] = None; "
AECMS = [sys.executable, "-c", WITHOUT_MDF + "import aecms.__main__"]
DBC = Path(__file__).parents[1] / "dbc/reference.dbc"
PEER = f"""
{WITHOUT_MDF}import can, cantools
messages = {{message.frame_id: message for message in cantools.database.load_file(sys.argv[2]).messages}}
for frame in can.LogReader(sys.argv[1]):
    messages[frame.arbitration_id].decode(frame.data, decode_choices=False)
"""
CONVERT = """
import sys, can
with can.Logger(sys.argv[2]) as asc, can.Logger(sys.argv[3]) as blf:
    for frame in can.LogReader(sys.argv[1]):
        asc(frame)
        blf(frame)
"""
SIGNALS = ["ESC_Status.VehicleSpeed", "BMS_Power.Current", "BMS_State.StateOfCharge", "BMS_State.Temperature"]
COMMANDS = {
    "decode, every signal": ["decode"],
    "decode, 4 signals to CSV": ["decode", *(f"--signal={name}" for name in SIGNALS)],
    "replay with shadow mode": ["replay"],
}


def cost(*command: object) -> tuple[float, float]:
    """Processor time in seconds, and peak memory in MB."""
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def recorded(folder: Path) -> Path:
    """The first million frames of the WLTC on the bench."""
    cost(*AECMS, "hil", "--cycle", "wltc3b", "--clock", "lockstep", "--record", folder / "whole.log")
    with (folder / "whole.log").open() as whole, (folder / "drive.log").open("w") as part:
        part.writelines(islice(whole, FRAMES))
    return folder / "drive.log"


def repeated(log: Path, times: int) -> Path:
    with log.with_name("long.log").open("w") as long:
        for lap in range(times):
            with log.open() as lines:
                long.writelines(f"({int(line[1:11]) + 1400 * lap}{line[11:]}" for line in lines)
    return log.with_name("long.log")


def one_round(log: Path) -> tuple[float, dict[str, float]]:
    """The peer's time, and that of each of our commands."""
    before = {name: cost(*AECMS, *command, log)[0] for name, command in COMMANDS.items()}
    peer_s, _ = cost(sys.executable, "-c", PEER, log, DBC)
    return peer_s, {name: mean([before[name], cost(*AECMS, *command, log)[0]]) for name, command in COMMANDS.items()}


def main(folder: Path) -> None:
    candump = recorded(folder)
    logs = [candump, candump.with_suffix(".asc"), candump.with_suffix(".blf")]
    cost(sys.executable, "-c", CONVERT, *logs)
    for command in (["-c", "import can, cantools"], *([*AECMS[1:], *each, candump] for each in COMMANDS.values())):
        cost(sys.executable, *command)  # compiles the bytecode
    print(f"{FRAMES:,} frames; medians of {ROUNDS} rounds, and their range")
    for log in logs:
        rounds = [one_round(log) for _ in range(ROUNDS)]
        print(f"{log.suffix}: python-can with cantools decodes every signal in {median(s for s, _ in rounds):.1f} s")
        for name in COMMANDS:
            ratios = [peer_s / ours_s[name] for peer_s, ours_s in rounds]
            print(
                f"  {name:<26}{median(ours_s[name] for _, ours_s in rounds):5.2f} s {median(ratios):5.1f}× faster "
                f"({min(ratios):.1f} to {max(ratios):.1f})",
                flush=True,
            )
    print(f"{LAPS} times the candump log")
    long = repeated(candump, LAPS)
    for name, command in COMMANDS.items():
        (short_s, short_mb), (long_s, long_mb) = (cost(*AECMS, *command, log) for log in (candump, long))
        print(f"  {name:<26}{long_s / short_s:5.1f}× the time, {short_mb:.0f} MB → {long_mb:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        # Both sides start from compiled bytecode, as installed packages do.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(scratch, "bytecode"))
        main(Path(scratch))
