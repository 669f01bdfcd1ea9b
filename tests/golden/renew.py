"""Records the golden drives anew: `make golden`. A commit that does so says which behaviour changed, and why."""

import io
import lzma
import tempfile
from pathlib import Path

from aecms.calibration.keys import KEYS
from aecms.recording.journal import FILE_HEAD, MAGIC, RECORD_HEAD, VERSION, Journal, record
from aecms.recording.stored_names import STATE
from aecms.recording.verify import verify
from tests.support import aecms

FOLDER = Path(__file__).parent
CASES = [(layout, aging) for layout in KEYS["driveline.layout"].choices for aging in KEYS["control.aging"].choices]
FIRST_TICK = 2400
# A hot pack, on which the strategies differ. What is kept holds a tip-in, a lost BMS, its return, and braking.
SCENARIO = """
format = 1
speed_kmh = [[0, 0], [1, 0], [12, 70], [18, 35], [24.5, 35], [28, 52], [30, 54], [33, 40]]
ambient_c = 45
set = { control.severity_threshold = 4 }
fault = [{ kind = "drop", input = "soc", at_s = 28, for_s = 0.4 }]
expect = [{ holds = "sometime", faults = "battery" }]
"""


def path_of(layout, aging):
    return FOLDER / f"{layout}-{aging}.aecms.xz"


def from_mid_drive(path):
    """The recording from `FIRST_TICK` on, with the state after its last tick, and nothing that differs between runs."""
    states, whole = [], path.read_bytes()
    assert not verify(path, after_tick=lambda node, _: states.append(node.snapshot())).mismatches
    header = Journal(io.BytesIO(whole), path.name).header
    header["wiring"]["source"] = Path(header["wiring"]["source"]).name
    header["wiring"]["buses"][0]["channel"] = "golden"
    ticks, start = [], FILE_HEAD.size
    while start < len(whole):
        kind, length = RECORD_HEAD.unpack_from(whole, start)
        ticks += [whole[start : start + RECORD_HEAD.size + length]] * (kind == b"T")
        start += RECORD_HEAD.size + length
    head = FILE_HEAD.pack(MAGIC, VERSION) + record(b"H", header | {"started": 0, "channels": ["golden"]})
    first, last = (record(b"S", STATE.stored(states[index])) for index in (FIRST_TICK - 1, -1))
    return b"".join([head, first, *ticks[FIRST_TICK:], last])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        scenario, drive = Path(folder, "golden.toml"), Path(folder, "drive.aecms")
        scenario.write_text(SCENARIO)
        for layout, aging in CASES:
            car = ("--calib", layout, "--set", f"control.aging={aging}")
            done = aecms("hil", "--clock", "lockstep", "--scenario", scenario, "--record", drive, *car)
            assert done.returncode == 0, done.stdout + done.stderr
            path_of(layout, aging).write_bytes(lzma.compress(from_mid_drive(drive)))
