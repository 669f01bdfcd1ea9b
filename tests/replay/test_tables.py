import csv
import gzip
import os

import numpy as np
import pytest
from asammdf import MDF, Signal

from aecms.errors import InputError
from aecms.replay import fleet
from tests.logfiles import replayed, signal_map, written

CURRENT = '[inputs.battery_current]\nsignal = "Current"\n'
CELL = ("--set", "battery.series=1", "--set", "battery.parallel=1")
PLAIN = "Time (s),Current (A)\n" + "".join(f"{second},3.6\n" for second in range(101))


def table(header, row):
    return "\n".join([header, *(row(second) for second in range(101))]) + "\n"


SPELLINGS = {
    "plain": PLAIN,
    "semicolons and commas": PLAIN.replace(",", ";").replace(".", ","),
    "title, units row, total": "Cell 7\n\n" + table("TIME\tCURRENT\nms\tmA", lambda s: f"{s}000\t3600") + "Total\t9\n",
    "utf-16": PLAIN.encode("utf-16"),
    "gzip": gzip.compress(PLAIN.encode()),
    "dates": table("timestamp,current [A]", lambda s: f"2024-03-09T16:{s // 60:02}:{s % 60:02}Z,3.6"),
    "phone": table("Device Time,Current(A),Note", lambda s: f"09-Mar-2024 16:{s // 60:02}:{s % 60:02}.000,3.6,-"),
    "midnight": table("time,Current (A)", lambda s: f"{'23:59' if s < 60 else '00:00'}:{s % 60:02},3.6"),
    "newest first": table("time_s,Current (A)", lambda s: f"{100 - s},3.6"),
    "cut short": table("time_s,Current (A),V", lambda s: f"{s},3.6,3.3") + "101,3",
    "blanks": table("time_s,Current (A),V", lambda s: f"{s},3.6,\n{s}.5,,3.3"),
    "repeated header": PLAIN.replace("\n50,", "\nTime (s),Current (A)\n50,"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_table_as_people_save_it(tmp_path, name):
    (log,) = replayed(written(tmp_path / "a.csv", SPELLINGS[name]), *signal_map(tmp_path, CURRENT), *CELL)
    assert log["audit"]["ah_throughput"] == pytest.approx(0.1)
    assert log["audit"]["assumed"] == ["soc", "battery_temp", "battery_voltage"]
    assert log["frames"]["used"] == 101
    assert "vehicle_speed" in log["needs"][0]


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("no column Current. Did you mean Curent", PLAIN.replace("Current", "Curent")),
        ("Nor is this a CAN log", "My logger\nframe 0x100 came with 00\n"),
        ("has no unit", PLAIN.replace(" (A)", "")),
        ('"V" cannot be converted', PLAIN.replace("(A)", "(V)")),
        ("line 52.*not a number", PLAIN.replace("50,3.6", "50,3.x6")),
        ("line 103: time goes back", PLAIN + PLAIN.partition("\n")[2]),
        ("time_unit", PLAIN.replace(" (s)", "").replace("\n0,", "\n1710000000000,")),
        ("no column is clearly the time", PLAIN.replace("Time (s)", "Step")),
        ("beyond what battery_current can be", PLAIN.replace("3.6", "36000")),
        ("the file is empty", ""),
        ("not a CAN log", bytes(range(256)) * 9),
    ],
)
def test_refusal(tmp_path, words, text):
    mapped = signal_map(tmp_path, CURRENT) if words not in ("the file is empty", "not a CAN log") else ()
    with pytest.raises(InputError, match=f"a.csv.*{words}"):
        replayed(written(tmp_path / "a.csv", text), *mapped)


def test_decoded_mf4_with_channels_at_their_own_rates(tmp_path):
    fast, slow = np.arange(1001) / 10, np.arange(11) * 10.0
    with MDF(version="4.10") as mdf:
        mdf.append(
            [Signal(np.full(1001, -36, np.int16), fast, name="Current", unit="A", conversion={"a": 0.1, "b": 0})]
        )
        mdf.append([Signal(np.full(11, 104.0), slow, name="T", unit="degF")], acq_name="BMS")
        mdf.save(tmp_path / "a.mf4")
    mapped = signal_map(tmp_path, CURRENT + 'scale = -1.0\n[inputs.battery_temp]\nsignal = "BMS.T"')
    audit = replayed(tmp_path / "a.mf4", *mapped, *CELL)[0]["audit"]
    assert audit["ah_throughput"] == pytest.approx(0.1)
    assert audit["energy_out_wh"] > 0
    assert audit["moments"][0]["battery_temp_c"] == pytest.approx(40)


def test_a_calibration_of_the_pack_alone_will_do(tmp_path):
    pack = written(tmp_path / "pack.toml", "format = 1\n[battery]\nseries = 96\nparallel = 4\ncell_capacity_ah = 50\n")
    (log,) = replayed(written(tmp_path / "a.csv", PLAIN), *signal_map(tmp_path, CURRENT), "--calib", pack, "--soc", 0.9)
    assert log["audit"]["ah_throughput"] == pytest.approx(0.025)
    assert log["audit"]["moments"][0]["soc"] == pytest.approx(0.9, abs=0.001)
    assert "default pack" not in " ".join(log["warnings"])


FLEET_MAP = CURRENT + '[table]\ntime = "t"\nvehicle = "car"\ntrip = "trip"'


@pytest.fixture
def export(tmp_path):
    """Two cars, whose rows alternate; the later file has the earlier name."""
    for name, start in (("a.csv", 101), ("b.csv", 0)):
        rows = table("car,trip,t,Current (A)", lambda s, at=start: f"=A1,{at},{at + s},3.6\nB,{at},{at + s},7.2")
        written(tmp_path / "logs" / name, rows)
    return tmp_path / "logs", *signal_map(tmp_path, FLEET_MAP), *CELL


def test_each_trip_gets_a_row_and_a_bad_file_stops_no_other(export, tmp_path):
    written(export[0] / "0-bad.blf", b"LOGG")
    for _ in range(2):  # The first run's table is not taken for a log.
        logs = replayed(
            *export, "--table", export[0] / "all.csv", "--report", tmp_path / "a.html", "--jobs", 2, status=2
        )
    assert [log.get("audit", {}).get("ah_throughput") for log in logs] == pytest.approx([None, 0.1, 0.2, 0.1, 0.2])
    rows = list(csv.DictReader((export[0] / "all.csv").read_text().splitlines()))
    assert [row["vehicle"] for row in rows] == ["", "'=A1", "B", "'=A1", "B"]
    assert "0-bad.blf" in rows[0]["error"]


def test_a_vehicles_files_are_joined_in_time_order(export):
    logs = replayed(*export, "--group-by", "vehicle", "--jobs", 1)
    assert [(log["vehicle"], log["duration_s"], log["audit"]["gaps"]) for log in logs] == [
        ("=A1", 201, 0),
        ("B", 201, 0),
    ]
    assert logs[0]["audit"]["ah_throughput"] == pytest.approx(0.201)


def test_files_that_each_start_at_zero_are_joined_with_a_gap(tmp_path):
    for name in ("9.csv", "10.csv"):
        written(tmp_path / "car" / name, PLAIN)
    (log,) = replayed(tmp_path / "car", *signal_map(tmp_path, CURRENT), *CELL, "--group-by", "folder", "--jobs", 1)
    assert (log["audit"]["ah_throughput"], log["audit"]["gaps"]) == (pytest.approx(0.2), 1)
    assert [name[-5:] for name in log["files"]] == ["9.csv", "0.csv"]


def test_no_output_replaces_a_log(export):
    with pytest.raises(InputError, match="already reads"):
        replayed(*export, "--table", export[0] / "a.csv")


def dies_on_b(path):
    if path.name == "b":
        os._exit(1)
    return path.name


def test_a_worker_that_dies_costs_only_its_own_file(tmp_path):
    first, second, third = fleet._mapped(dies_on_b, [tmp_path / name for name in "abc"], 2)
    assert (first, third) == ("a", "c")
    assert "died" in second.error


def test_a_strangers_table_is_not_taken_for_our_trace_because_it_has_a_soc(tmp_path):
    path = written(tmp_path / "a.csv", table("Time (s),Vehicle Speed (km/h),SOC (%)", lambda second: f"{second},30,50"))
    with pytest.raises(InputError, match="name its columns in a --map"):
        replayed(path)


def test_a_phone_apps_readings_are_all_suggested_and_a_map_is_asked_for(tmp_path):
    rows = table("SECONDS;PID;VALUE;UNITS", lambda s: f"{s};Vehicle speed;36;km/h\n{s}.5;Pack current;3;A")
    path, speed = written(tmp_path / "a.csv", rows), '[inputs.vehicle_speed]\nsignal = "Vehicle speed"\n'
    with pytest.raises(InputError, match="Did you mean Pack current"):
        replayed(path, *signal_map(tmp_path, speed + CURRENT.replace("Current", "Pack curent")))
    with pytest.raises(InputError, match="name its columns in a --map"):
        replayed(path)
