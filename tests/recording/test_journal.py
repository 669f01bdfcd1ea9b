from dataclasses import replace
from pathlib import Path

import can
import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.ecu.ring import Ring
from aecms.errors import InputError
from aecms.recording.journal import Journal, Tick
from aecms.recording.recorder import Recorder, check_record_path
from aecms.recording.verify import recorded_setup, verify
from tests.support import aecms_json
from tests.vehicle import DBC, Ticking

BENCH = ("hil", "--clock", "lockstep", "--duration", 20)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("journal") / "drive.aecms"
    return path, aecms_json(*BENCH, "--record", path)


def recording_car(path, rotate_bytes=None):
    car = Ticking()
    return car, Recorder(path, rotate_bytes, car.node, car.calibration, load_wiring(BusOptions()), True)


def test_a_recording_replays_to_the_same_bytes_and_another_calibration_does_not(recording):
    path, result = recording
    same, other = verify(path), verify(path, load_calibration(overrides={"control.soc_target": 0.6}))
    assert (same.ticks, same.mismatches, same.warnings) == (result["timing"]["ticks"], 0, ())
    assert other.first_mismatch.startswith("tick 0 at 0.000 s: recorded 300#")


def test_python_can_reads_a_recording_like_the_log_of_the_same_drive(recording, tmp_path):
    path, result = recording
    aecms_json(*BENCH, "--record", tmp_path / "drive.blf")
    ours, theirs = (
        [(each.arbitration_id, bytes(each.data), each.is_rx) for each in can.LogReader(file)]
        for file in (path, tmp_path / "drive.blf")
    )
    assert ours == theirs
    assert len(ours) == result["frames"]["received"] + result["frames"]["sent"]
    assert DBC.decode_message(*next(each[:2] for each in reversed(ours) if each[0] == 0x300))["Mode"] == "SAFE"


def test_a_cut_recording_is_whole_up_to_the_cut(recording, tmp_path):
    whole = recording[0].read_bytes()
    between_records = 12
    while between_records < len(whole) // 2:
        between_records += 5 + int.from_bytes(whole[between_records + 1 : between_records + 5], "little")
    for size in (0, 5, 100, between_records, between_records + 2, between_records + 20, len(whole) - 1):
        (tmp_path / "cut.aecms").write_bytes(whole[:size])
        if size <= 100:
            with pytest.raises(InputError, match=r"cut\.aecms"):
                verify(tmp_path / "cut.aecms")
        else:
            found = verify(tmp_path / "cut.aecms")
            assert (found.mismatches, found.ticks > 500, len(found.warnings)) == (0, True, size != between_records)


def test_each_rotated_file_verifies_alone_and_none_is_overwritten(tmp_path):
    (tmp_path / "drive.aecms").write_text("an earlier run")
    car, recorder = recording_car(tmp_path / "drive.aecms", 150_000)
    for _ in range(30):
        car.run(0.5)
        recorder.write()
    recorder.close()
    *files, earlier = [tmp_path / "drive.aecms", *sorted(tmp_path.glob("drive.?.aecms"))]
    results = [verify(each) for each in files]
    assert (len(files) > 2, earlier.read_text()) == (True, "an earlier run")
    assert (sum(each.ticks for each in results), sum(each.mismatches for each in results)) == (1500, 0)


def test_after_an_overflow_the_recording_goes_on_from_a_snapshot(tmp_path):
    car, recorder = recording_car(tmp_path / "drive.aecms")
    recorder.ring = car.node.journal = Ring(15)
    for seconds in (0.5, 5, 0.5):
        car.run(seconds)
        recorder.write()
    recorder.close()
    found = verify(tmp_path / "drive.aecms")
    assert (found.mismatches, 200 < found.ticks < 600) == (0, True)
    assert "ticks are missing" in found.warnings[0]


@pytest.mark.parametrize("name", ["full.aecms", "full.log"])
def test_a_full_disk_does_not_disturb_the_drive(tmp_path, name):
    (tmp_path / name).symlink_to("/dev/full")
    result = aecms_json(*BENCH, "--record", tmp_path / name)
    assert (result["passed"], result["timing"]["ticks"]) == (True, 2000)
    assert "No space left" in result["warnings"][0]


def test_a_format_that_would_drop_fd_frames_is_refused(tmp_path):
    wiring = load_wiring(BusOptions())
    with pytest.raises(InputError, match="CAN FD"):
        check_record_path(tmp_path / "drive.trc", replace(wiring, buses=(replace(wiring.buses[0], fd=True),)))


def test_a_recording_of_format_1_opens_whole():
    path = Path(__file__).parent / "format-1/drive.aecms"
    with path.open("rb") as file:
        journal = Journal(file, path.name)
        ticks = [each for each in journal if isinstance(each, Tick)]
    calibration, wiring = recorded_setup(journal)
    assert (len(ticks), sum(len(each.received) for each in ticks), journal.cut_short) == (100, 401, False)
    assert (calibration.values.control.severity_threshold, len(wiring.inputs)) == (7, 23)
    assert calibration.fingerprint == journal.header["fingerprint"]
    assert verify(path).ticks == 100
