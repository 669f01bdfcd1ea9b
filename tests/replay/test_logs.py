import json
import re
import shlex
import shutil

import pytest
from asammdf import MDF

from aecms.cycle import load_cycle
from aecms.errors import InputError
from tests.logfiles import CAR_DBC, logged, message, replayed, signal_map, speed, written
from tests.logs.test_decoder import battery_dbc, battery_reply
from tests.support import ROOT, SHARED, aecms, needs_shared

SAMPLE = ROOT / "docs/sample"
SPEED = '[inputs.vehicle_speed]\nsignal = "VEH.Speed"\n'


@pytest.fixture
def car(tmp_path):
    return "--dbc", written(tmp_path / "car.dbc", CAR_DBC), *signal_map(tmp_path, SPEED)


@needs_shared
@pytest.mark.parametrize("name", ["petrol-manual-candump", "rav4-2bus-candump", "obd2-polled-mf4"])
def test_a_real_log_replays_with_a_map_of_a_few_lines(tmp_path, name):
    folder = SHARED / "can/real" / name
    case = json.loads((folder / "expected.json").read_text())
    channel = f'channel = "{case["channel"]}"' if case["channel"] else ""
    mapped = signal_map(tmp_path, f'[inputs.vehicle_speed]\nsignal = "{case["signal"]}"\n{channel}')
    (log,) = replayed(folder / case["log"], "--dbc", folder / case["dbc"], *mapped)
    assert log["distance_km"] == pytest.approx(case["distance_m"] / 1000, rel=1e-4)
    assert log["simulated"]["distance_km"] == pytest.approx(log["distance_km"], rel=0.02)
    assert (log["frames"]["read"], log["frames"]["used"]) == (case["frames"], case["samples"])


def test_the_manual_shows_what_the_commands_print(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    manual = (ROOT / "docs/replay.md").read_text()
    examples = re.findall(r"^\$ aecms (.*)\n((?:[^`$\n].*\n|\n)+)", manual, re.MULTILINE)
    assert len(examples) >= 2
    for command, shown in examples:
        done = aecms(*shlex.split(command), cwd=tmp_path)
        numberless = [re.sub(r"[-+]?\d[\d.,]*|\s", "", text) for text in (done.stdout + done.stderr, shown)]
        assert numberless[0] == numberless[1]


def test_a_car_that_cannot_follow_says_so(tmp_path, car):
    (log,) = replayed(logged(tmp_path / "a.log", [speed(s, 25 * s) for s in range(9)]), *car)
    assert "lacks the torque to follow" in " ".join(log["warnings"])
    assert "audit" not in log
    assert "battery_current" in log["needs"][0]


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf", ".trc", ".mf4"])
def test_a_loggers_split_files_are_one_drive(tmp_path, car, suffix):
    for name, start in (("b", 0), ("a", 20)):
        logged(tmp_path / "car" / f"{name}{suffix}", [speed(start + s / 2, 36) for s in range(40)])
    (log,) = replayed(tmp_path / "car", *car, "--group-by", "folder", "--jobs", 1)
    assert (log["distance_km"], log["warnings"]) == (pytest.approx(0.395, abs=1e-4), [])


def test_battery_data_from_long_diagnostic_replies_is_audited(tmp_path):
    frames = [frame for second in range(37) for frame in battery_reply(second, 200)]
    mapped = signal_map(tmp_path, '[inputs.battery_current]\nsignal = "BMS.Current"')
    (log,) = replayed(logged(tmp_path / "a.log", frames), "--dbc", written(tmp_path / "a.dbc", battery_dbc(1)), *mapped)
    assert log["audit"]["ah_throughput"] == pytest.approx(0.1)


def test_the_maps_checksum_and_invalid_values_keep_bad_frames_out(tmp_path):
    dbc = written(tmp_path / "a.dbc", CAR_DBC + ' SG_ Sum : 56|8@1+ (1,0) [0|255] "" X\n')
    mapped = signal_map(
        tmp_path, SPEED + 'invalid = [257]\n[messages.VEH]\nchecksum = { signal = "Sum", kind = "xor8" }'
    )
    data = ["100e00000000001e", "ff2e00000000001e", "0101000000000000", "100e00000000001e"]
    (log,) = replayed(
        logged(tmp_path / "a.log", [message(s / 2, 256, d) for s, d in enumerate(data)]), "--dbc", dbc, *mapped
    )
    assert log["distance_km"] == pytest.approx(0.015)
    assert log["frames"]["reasons"] == {"wrong checksum": 1, "not available or out of range": 1}


def test_an_impossible_speed_and_a_defect_elsewhere_in_the_dbc_are_warnings(tmp_path, car):
    written(car[1], CAR_DBC + "BO_ 512 CABIN: 8 ECU\n SG_ Fan : 0|8@1+ (1,0) [0|255 X\n")
    (log,) = replayed(logged(tmp_path / "a.log", [speed(s, 655.35 if 3 < s < 6 else 36) for s in range(11)]), *car)
    assert log["distance_km"] == pytest.approx(0.1)
    assert "2 frames" in log["warnings"][0]
    assert "CABIN" in log["warnings"][1]


def test_a_log_of_another_car_is_refused_with_the_way_on(tmp_path):
    with pytest.raises(InputError, match="--dbc and --map"):
        replayed(logged(tmp_path / "a.log", [speed(0, 1)]))


def test_the_trace_is_a_cycle_and_replays_as_a_table(tmp_path):
    sample = (SAMPLE / "drive.log", "--dbc", SAMPLE / "car.dbc", "--map", SAMPLE / "car.toml")
    for name in ("a.csv", "a.mf4"):
        (log,) = replayed(*sample, "--trace", tmp_path / name)
        assert replayed(tmp_path / name)[0]["audit"]["ah_eff"] == pytest.approx(log["audit"]["ah_eff"])
    assert load_cycle(tmp_path / "a.csv").distance_m == pytest.approx(1000 * log["distance_km"], rel=1e-3)
    with MDF(tmp_path / "a.mf4") as mdf:
        assert mdf.get("battery_current_a").unit == "A"


def test_the_report_plots_the_mode_and_the_logged_commands(tmp_path):
    aecms("hil", "--clock", "lockstep", "--duration", "3", "--record", "drive.log", cwd=tmp_path)
    replayed(tmp_path / "drive.log", "--report", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert [page.count(f'"name":"{name}"') for name in ("logged", "aecms", "mode")] == [3, 3, 1]


def test_names_stay_text_in_the_report(tmp_path):
    path = shutil.copy(SAMPLE / "drive.log", tmp_path / "<img src=x>.log")
    replayed(path, "--dbc", SAMPLE / "car.dbc", "--map", SAMPLE / "car.toml", "--report", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "<img src=x>" not in page
    assert all(words in page for words in ("&lt;img src=x&gt;", "wear by C-rate", "costliest"))
    assert "<h2>Battery power</h2>" in page  # the log says nothing of a split


def test_shadow_mode_asks_for_the_inputs_of_the_cars_layout(tmp_path, car):
    fixed = "[inputs]\nsoc.value = 0.5\nbattery_temp.value = 30\nwheel_torque_demand.value = 0\n"
    given = logged(tmp_path / "a.log", [speed(s / 10, 36) for s in range(30)]), *car[:2]
    mapped = signal_map(tmp_path, fixed + SPEED)
    assert "shadow" in replayed(*given, *mapped)[0]
    (log,) = replayed(*given, *mapped, "--calib", "power-split")
    assert "shadow" not in log
    assert "engine_speed" in log["needs"][-1]


def test_a_log_that_is_given_as_a_cycle_is_sent_to_replay():
    with pytest.raises(InputError, match="aecms replay --trace"):
        load_cycle(SAMPLE / "drive.log")
