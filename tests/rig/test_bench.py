import json
import os
import signal
import time
import uuid
from pathlib import Path

import can
import cantools
import numpy as np
import pytest

from aecms.recording.verify import verify
from tests.support import ROOT, aecms, aecms_json, changed_map, refusal, running

LOCKSTEP = ("hil", "--clock", "lockstep")
SUPPLIERS = ROOT / "dbc/suppliers"


@pytest.fixture(scope="module")
def us06():
    return aecms_json(*LOCKSTEP, "--cycle", "us06")


def started(*args):
    return running(*args, "--json")


def test_the_bench_agrees_with_simulate(us06):
    simulated = aecms_json("simulate", "--cycle", "us06")
    assert us06["passed"]
    assert us06["fuel_corrected_g"] == pytest.approx(simulated["fuel_corrected_g"], rel=0.01)
    assert us06["ah_eff"] == pytest.approx(simulated["ah_eff"], rel=0.05)
    assert (us06["timing"]["ticks"], us06["frames"]["rejected"], us06["frames"]["dropped"]) == (60000, 0, 0)


@pytest.mark.slow
def test_suppliers_parts_drive_us06_like_the_reference_and_a_stand_in_inverter_accepts_our_frames(us06, tmp_path):
    result = aecms_json(
        *LOCKSTEP, "--map", SUPPLIERS / "map.toml", "--channel", f"hv={uuid.uuid4()}", "--record", tmp_path / "d.aecms"
    )
    assert result["passed"]
    assert result["fuel_corrected_g"] == pytest.approx(us06["fuel_corrected_g"], rel=0.03)

    command = cantools.database.load_file(SUPPLIERS / "inverter.dbc").get_message_by_name("InverterCommand")
    locked, counter, torques = True, None, []
    for frame in can.LogReader(tmp_path / "d.aecms"):
        if not frame.is_rx and frame.arbitration_id == command.frame_id:
            got = command.decode(frame.data)
            assert (got["Direction"], got["Discharge"], got["SpeedMode"]) == ("Forward", 0, 0)
            assert counter is None or got["Counter"] == (counter + 1) % 16
            assert got["Torque"] == 0 or (got["Enable"] and not locked)
            locked, counter = locked and got["Enable"], got["Counter"]
            torques.append(got["Torque"])
    assert (len(torques), got["Enable"], min(torques) < -50, max(torques) > 50) == (60000, 0, True, True)


def test_two_benches_at_once_give_the_same_bytes(tmp_path):
    files = [(tmp_path / f"{name}.aecms", tmp_path / f"{name}.csv") for name in "ab"]
    one, other = (started(*LOCKSTEP, "--duration", 40, "--record", record, "--trace", trace) for record, trace in files)
    with one as first, other as second:
        assert [json.loads(each.communicate()[0])["passed"] for each in (first, second)] == [True, True]
    frames = [[(each.arbitration_id, each.data) for each in can.LogReader(record)] for record, _ in files]
    assert frames[0] == frames[1]
    assert files[0][1].read_bytes() == files[1][1].read_bytes()


@pytest.mark.parametrize("rate_hz", [20, 200])
@pytest.mark.slow
def test_the_bench_runs_at_other_rates(rate_hz):
    result = aecms_json(*LOCKSTEP, "--duration", 60, "--set", f"ecu.rate_hz={rate_hz}")
    assert (result["passed"], result["timing"]["ticks"]) == (True, 60 * rate_hz)
    assert result["frames"]["rejected"] == 0


def test_the_bench_runs_in_real_time(tmp_path):
    (tmp_path / "launch.csv").write_text("time_s,speed_kmh\n0,0\n1,0\n3,8\n")
    with started("hil", "--cycle", tmp_path / "launch.csv") as bench:
        result = json.load(bench.stdout)
    assert result["timing"]["ticks"] + result["timing"]["missed"] == 300
    assert (result["duration_s"], result["frames"]["received"] > 1000) == (pytest.approx(3), True)


def test_run_and_emulate_find_each_other():
    channel = uuid.uuid4().hex
    with started("run", "--transmit", "--channel", channel) as controller:
        result = aecms_json("emulate", "--channel", channel, "--duration", 1)
        controller.terminate()
        assert json.load(controller.stdout)["frames"]["received"] > 300
    assert (result["warnings"], result["frames"]["received"] > 100) == ([], True)


def child_of(process):
    return int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())


def has_ended(pid):
    for _ in range(200):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return True
        except (FileNotFoundError, ProcessLookupError):
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize("clock", ["realtime", "lockstep"])
@pytest.mark.parametrize(("ending", "status"), [("ctrl-c", 130), ("emulator dies", 1), ("controller dies", -9)])
@pytest.mark.slow
def test_an_early_end_keeps_the_recording_and_leaves_no_process(tmp_path, clock, ending, status):
    record, trace = tmp_path / "drive.aecms", tmp_path / "drive.csv"
    with started("hil", "--clock", clock, "--repeat", 50, "--record", record, "--trace", trace) as bench:
        assert "ACTIVE" in next(line for line in bench.stderr if not line.startswith("warning"))
        child = child_of(bench)
        time.sleep(0.2)
        os.kill(
            child if ending == "emulator dies" else bench.pid, signal.SIGINT if ending == "ctrl-c" else signal.SIGKILL
        )
        output, errors = bench.communicate(timeout=30)
    assert (bench.returncode, has_ended(child), "Traceback" in errors) == (status, True, False)
    found = verify(record)
    assert (found.ticks > 0, found.mismatches) == (True, 0)
    if ending != "controller dies":
        assert json.loads(output)["passed"] is False
        assert len(trace.read_text().splitlines()) > 10


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (["--cycle", "us6"], "Did you mean us06?"),
        (["--set", "control.soc_target=2"], "at most 1"),
        (["--soc", "50"], "write 0.5"),
        (["--clock", "fast"], "realtime or lockstep"),
        (["--record", "drive.txt"], ".aecms"),
        (["--trace", "/absent/trace.csv"], "does not exist"),
        (["--interface", "socketcan"], "--transmit"),
        (["--scenario", "rival", "--cycle", "udds"], "its own cycle"),
    ],
)
def test_bad_input_is_refused_before_any_frame_is_sent(options, advice):
    channel = uuid.uuid4().hex
    with can.Bus(channel, "loopback") as bus:
        assert advice in refusal("hil", "--channel", channel, *options)
        assert bus.recv(0) is None


@pytest.mark.slow
def test_over_five_us06_the_default_halves_the_wear_for_under_3_percent_more_fuel():
    off, on = (aecms_json(*LOCKSTEP, "--repeat", 5, "--set", f"control.aging={each}") for each in ("off", "correction"))
    print({key: f"{on[key] / off[key] - 1:+.2%}" for key in ("ah_eff", "fuel_corrected_g")})
    assert on["ah_eff"] <= off["ah_eff"] / 2
    assert on["fuel_corrected_g"] <= 1.03 * off["fuel_corrected_g"]


@pytest.mark.slow
def test_a_day_of_driving_does_not_grow_in_memory(tmp_path):
    options = [
        "--repeat",
        144,
        "--set",
        "ecu.rate_hz=20",
        "--state",
        tmp_path,
        "--record",
        tmp_path / "d.aecms",
        "--rotate-mb",
        5,
    ]
    resident_kb = []
    with started(*LOCKSTEP, *options) as bench:
        assert any("ACTIVE" in line for line in bench.stderr)
        processes = [bench.pid, child_of(bench)]
        while bench.poll() is None:
            sizes = [
                Path(f"/proc/{pid}/statm").read_text().split()[1] for pid in processes if Path(f"/proc/{pid}").exists()
            ]
            resident_kb += [[4 * int(each) for each in sizes]] if len(sizes) == 2 else []
            time.sleep(1)
        result = json.load(bench.stdout)
    early, late = (np.median(part, axis=0) for part in np.array_split(np.array(resident_kb), 4)[1::2])
    print(f"resident kB, second and last quarter: {early}, {late}")
    assert (result["passed"], result["duration_s"], result["frames"]["rejected"]) == (True, pytest.approx(86400), 0)
    assert (late - early).max() < 1000


@pytest.mark.slow
def test_unasked_torque_is_traced_to_an_output_that_the_map_lacks(tmp_path):
    path = changed_map(tmp_path, "engine_fuel_cut = ", "# ", "formula-hybrid")
    path.write_text(path.read_text() + "\n[messages.ThrottleCommand]\nfill = 0\n")
    told = aecms(*LOCKSTEP, "--calib", "formula-hybrid", "--map", path, "--cycle", "autocross").stdout
    assert "the map has no output engine_fuel_cut" in told
