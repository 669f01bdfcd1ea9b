"""`run --expect` and `doctor`, on a plant that is written with python-can and cantools alone."""

import json
import subprocess
import sys
import time
import uuid

import can
import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.doctor.survey import Survey
from tests.support import ROOT, aecms, aecms_json, refusal, running
from tests.vehicle import Vehicle, packed

SCENARIO = """format = 1
duration_s = 4
expect = [
    { from_s = 0.5, mode = "ACTIVE", faults = [] },
    { from_s = 3.5, signal = "speed_kmh", min = 62, max = 65 },
]
"""


def drive(bus, vehicle, misbehaviour):
    """A point mass that waits for the controller's answer at each step, and takes a break in the middle."""
    speed_kmh = 60.0
    for step in range(400):
        vehicle.signals["ESC_Status"]["VehicleSpeed"] = round(speed_kmh, 2)
        vehicle.silent = {"BMS_State"} if misbehaviour == "silent BMS" and step > 200 else set()
        time.sleep(0.5 if step == 100 else 0)
        for frame_id, data in vehicle.frames():
            bus.send(can.Message(arbitration_id=frame_id, data=data, is_extended_id=False))
        while (frame := bus.recv(10)) and (
            vehicle.hear(frame.arbitration_id, frame.data) or frame.arbitration_id != 0xC2
        ):
            pass
        wheel_nm = sum(vehicle.torques) * 1.2 * 2.7 * 0.92 * (misbehaviour != "no traction")
        speed_kmh += 3.6 * wheel_nm / 0.305 / 1294 * 0.01 * 0.3


@pytest.mark.parametrize(
    ("misbehaviour", "failed"), [(None, []), ("silent BMS", ["ACTIVE"]), ("no traction", ["speed_kmh"])]
)
def test_someone_elses_plant_gets_a_verdict(tmp_path, misbehaviour, failed):
    (tmp_path / "mine.toml").write_text(SCENARIO)
    channel, junit = uuid.uuid4().hex, tmp_path / "out.xml"
    options = ["--transmit", "--clock", "bus", "--expect", tmp_path / "mine.toml", "--junit", junit, "--json"]
    with (
        can.Bus(channel, "loopback") as bus,
        running("run", "--channel", channel, *options) as run,
    ):
        assert f"Transmitting on {channel} (loopback), with parallel-cvt (" in run.stderr.readline()
        assert "Waiting" in run.stderr.readline()
        drive(bus, Vehicle(), misbehaviour)
        result = json.loads(run.communicate(timeout=30)[0])
    assert [each["expected"].split()[0].strip(",") for each in result["checks"] if not each["passed"]] == failed
    assert (run.returncode, result["passed"], junit.read_text().count("<failure")) == (
        len(failed),
        not failed,
        len(failed),
    )


def test_a_silent_bus_does_not_pass(tmp_path):
    (tmp_path / "mine.toml").write_text(SCENARIO)
    result = aecms_json(
        "run", "--channel", uuid.uuid4(), "--expect", tmp_path / "mine.toml", "--duration", 0.1, status=1
    )
    assert not any(each["passed"] for each in result["checks"])


def test_a_plant_that_never_speaks_gets_a_verdict_too(tmp_path):
    (tmp_path / "mine.toml").write_text(SCENARIO)
    impatient = "import aecms.cli, aecms.rig.controller_run as run; run.WAIT_FOR_PLANT_S = 0.1; aecms.cli.main()"
    options = ["run", "--channel", uuid.uuid4().hex, "--clock", "bus", "--expect", tmp_path / "mine.toml"]
    done = subprocess.run([sys.executable, "-c", impatient, *options], capture_output=True, text=True, timeout=60)
    assert (done.returncode, "FAILED" in done.stdout, "No mapped frame" in done.stderr) == (1, True, True)


def test_an_expectation_that_the_bus_cannot_show_is_refused():
    assert "no signal wheel_torque_nm" in refusal("run", "--channel", uuid.uuid4(), "--expect", "rival")


def logged(path, change=lambda vehicle: None, spoil=lambda frame_id, data: data, slowness=1):
    vehicle = Vehicle()
    change(vehicle)
    with can.Logger(path) as log:
        for step in range(300):
            for frame_id, data in vehicle.frames():
                log(can.Message(1 + slowness * step / 100, frame_id, False, data=spoil(frame_id, data), channel="can0"))
    return path


def doctors_view(path, *options, status):
    return {each["name"]: each for each in aecms_json("doctor", "--log", path, *options, status=status)["findings"]}


def test_doctor_gives_each_inputs_value_period_and_verdict(tmp_path):
    checks = doctors_view(logged(tmp_path / "good.log"), status=0)
    assert (checks["vehicle_speed"]["found"], checks["soc"]["found"]) == ("60 km/h, every 10 ms", "0.55, every 100 ms")
    assert checks["ACTIVE"]["status"] == "ok"


def test_doctor_names_an_enables_signal_and_writes_a_large_value_in_full(tmp_path):
    def change(vehicle):
        vehicle.signals["BMS_Limits"]["DischargePowerLimit"] = 120

    checks = doctors_view(logged(tmp_path / "good.log", change), status=0)
    assert checks["discharge_power_limit"]["found"].startswith("120000 W")
    assert checks["enable EMS_Status.State"]["found"].startswith("yes")


def test_doctor_says_what_is_missing_for_active(tmp_path):
    def change(vehicle):
        vehicle.silent.add("BMS_State")
        vehicle.signals["VCU_Demand"]["Gear"] = "Park"

    path = logged(tmp_path / "bad.log", change, lambda frame_id, data: b"\0" + data[1:] if frame_id == 0x140 else data)
    checks = doctors_view(path, status=1)
    assert {name for name, each in checks.items() if each["status"] == "fail"} == {
        "soc",
        "battery_temp",
        "cvt_ratio",
        "ACTIVE",
    }
    assert "never arrived" in checks["soc"]["found"]
    assert "wrong checksum" in checks["cvt_ratio"]["found"]
    assert "out of gear" in checks["ACTIVE"]["found"]


def test_doctor_notices_a_slow_signal_and_a_channel_that_the_log_lacks(tmp_path):
    path = logged(tmp_path / "slow.log", slowness=4)
    assert "beyond its time-out" in doctors_view(path, status=1)["soc"]["found"]
    assert (
        "no channel can1" in doctors_view(path, "--map", ROOT / "dbc/suppliers/map.toml", status=1)["bus hv"]["found"]
    )


def test_doctor_blames_no_sender_for_ticks_that_this_computer_missed():
    survey, vehicle, waiting = Survey(load_calibration(), load_wiring(BusOptions())), Vehicle(), []
    for step in range(300):
        waiting += [packed(frame_id, data) for frame_id, data in vehicle.frames()]
        if not 100 < step < 120:
            survey.tick(step / 100, waiting)
            waiting = []
    assert [each for each in survey.findings() if each.status != "ok"] == []


def test_doctor_examines_the_computer_and_a_live_bus_without_sending():
    channel = uuid.uuid4().hex
    with can.Bus(channel, "loopback") as bus:
        done = aecms("doctor", "--channel", channel, "--duration", 0.5, "--map", ROOT / "dbc/reference.toml")
        assert bus.recv(0) is None
    assert done.returncode == 1
    assert all(words in done.stdout for words in ("kernel", "priority", "ticks missed at 100 Hz"))
    failures = [line.split() for line in done.stdout.splitlines() if line.startswith("FAIL") and "jitter" not in line]
    assert failures == [["FAIL", "bus", "main", "no", "frames"]]


def test_doctor_fails_once_on_a_bus_of_strangers_and_knows_what_the_layout_needs(tmp_path):
    (tmp_path / "other.log").write_text("(1.00) can0 7F0#00\n(1.01) can0 7F0#01\n")
    [only] = [each for name, each in doctors_view(tmp_path / "other.log", status=1).items() if name != "monitor"]
    assert only["found"].startswith("2 frames, but none that the map reads")
    options = ["--calib", "parallel-phev", "--map", ROOT / "dbc/reference.toml"]
    checks = doctors_view(logged(tmp_path / "good.log"), *options, status=1)
    assert (checks["ACTIVE"]["found"], checks["map"]["found"][:15]) == ("the map lacks gear", "no gear command")


def test_a_judged_run_and_a_judged_replay_report_their_verdict(tmp_path):
    (tmp_path / "mine.toml").write_text(SCENARIO)
    for command in (["run", "--channel", uuid.uuid4(), "--duration", 0.1], ["replay", logged(tmp_path / "short.log")]):
        page = tmp_path / f"{command[0]}.html"
        assert aecms(*command, "--expect", tmp_path / "mine.toml", "--report", page).returncode == 1
        assert all(words in page.read_text() for words in ("<b>FAILED</b>", "Mode and faults"))
