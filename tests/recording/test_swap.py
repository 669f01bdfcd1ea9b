"""A calibration swap takes effect at the next tick, and its recording verifies."""

import gzip
from pathlib import Path

import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.ecu.node import EcuNode
from aecms.ecu.ring import Ring
from aecms.recording.journal import Journal, Snapshot
from aecms.recording.recorder import Recorder
from aecms.recording.verify import verify

BOOTED = load_calibration()
TUNED = [BOOTED.with_values({"control.severity_threshold": value}) for value in (3, 4, 5)]
WIRING = load_wiring(BusOptions(None, (), (), (), ()))


class Drive:
    """The status frame carries the fingerprint, so a tick with the wrong calibration sends other bytes."""

    def __init__(self, path, rotate_bytes=None):
        self.node, self.ticks = EcuNode(BOOTED, WIRING, True), 0
        self.recorder = Recorder(path, rotate_bytes, self.node, BOOTED, WIRING, True)

    def run(self, ticks, write=True):
        for _ in range(ticks):
            self.node.run_tick(self.ticks / 100, b"")
            self.ticks += 1
            if write:
                self.recorder.write()


def changes_in(path):
    with path.open("rb") as file:
        return [each.changes for each in Journal(file, "") if isinstance(each, Snapshot) and each.changes]


def test_an_offer_waits_for_a_tick():
    node = EcuNode(BOOTED, WIRING, True)
    for calibration in TUNED:
        assert node.offer(calibration)
        assert not node.offer(BOOTED)
        node.run_tick(0, b"")
        assert int(calibration.fingerprint, 16) in node.snapshot()["core"]["values"]
    assert len(node.calibrations) == 2


def test_a_recording_with_swaps_verifies(tmp_path):
    path = tmp_path / "run.aecms"
    drive = Drive(path)
    drive.run(150)
    for calibration in (*TUNED, BOOTED):
        drive.node.offer(calibration)
        drive.run(150)
    drive.recorder.close()
    assert changes_in(path) == [{"control.severity_threshold": value} for value in (3, 4, 5, 10)]
    assert (verify(path).ticks, verify(path).mismatches) == (750, 0)
    assert verify(path, TUNED[0]).mismatches > 0
    assert list(drive.node.calibrations) == [4]


def test_each_rotated_file_verifies_alone(tmp_path):
    drive = Drive(tmp_path / "run.aecms", rotate_bytes=150_000)
    for calibration in TUNED * 3:
        drive.run(220)
        drive.node.offer(calibration)
    drive.recorder.close()
    results = [verify(path) for path in tmp_path.glob("*.aecms")]
    assert len(results) >= 3
    assert sum(each.ticks for each in results) == drive.ticks
    assert not any(each.mismatches for each in results)


@pytest.mark.parametrize("ticks_before", [100, 400, 3000], ids=["room for ticks only", "nearly full", "full"])
def test_swaps_within_a_gap_are_not_lost(tmp_path, ticks_before):
    path = tmp_path / "run.aecms"
    drive = Drive(path)
    drive.recorder.ring = drive.node.journal = Ring(15)
    drive.run(ticks_before, write=False)
    for calibration in TUNED * 3:
        drive.node.offer(calibration)
        drive.run(20, write=False)
    drive.run(200)
    drive.recorder.close()
    result = verify(path)
    assert "ticks are missing" in result.warnings[0]
    assert result.mismatches == 0
    assert changes_in(path)[-1] == {"control.severity_threshold": 5}


def test_a_swap_of_format_1_opens_whole(tmp_path):
    path = tmp_path / "swap.aecms"
    path.write_bytes(gzip.decompress((Path(__file__).parent / "format-1/swap.aecms.gz").read_bytes()))
    assert (changes_in(path), verify(path).ticks) == ([{"control.severity_threshold": 3}], 6)
