import json
import math
import random
import shutil
import subprocess
import sys
import time
import uuid
from dataclasses import astuple

import can
import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.ecu.node import EcuNode
from aecms.errors import InputError
from aecms.runtime.clocks import real_time
from aecms.runtime.odometer import Odometer, Wear
from aecms.runtime.session import Onlooker, RunOptions, Session
from tests.support import ROOT, aecms_json
from tests.vehicle import Vehicle


def loaded(folder):
    odometer = Odometer(folder)
    odometer.close()
    return odometer


def saved(folder, *wears):
    odometer = Odometer(folder)
    for wear in wears:
        odometer.save(wear)
    odometer.close()


@pytest.mark.parametrize("name", ["wear-a.json", "wear-b.json"])
def test_cutting_or_changing_a_copy_at_any_byte_loses_nothing(tmp_path, name):
    saved(tmp_path, Wear(170, 1, 2), Wear(171.5, 1234.5, 6789e3))
    whole = (tmp_path / name).read_bytes()
    for index in range(len(whole)):
        for damaged in (whole[:index], whole[:index] + bytes([whole[index] ^ 1]) + whole[index + 1 :]):
            (tmp_path / name).write_bytes(damaged)
            assert loaded(tmp_path).wear == Wear(171.5, 1234.5, 6789e3)


WRITER = """
import itertools, os, pathlib, runpy, sys
module = runpy.run_module("aecms.runtime.odometer")
odometer = module["Odometer"](pathlib.Path(sys.argv[1]))
for count in itertools.count(int(odometer.wear.ah_eff) + 1):
    odometer.save(module["Wear"](168.0, count, 10.0 * count))
    os.write(1, b"%d\\n" % count)
"""


def test_a_kill_at_any_moment_loses_at_most_the_save_in_progress(tmp_path):
    numbers = random.Random(5)
    for _ in range(8):
        with subprocess.Popen([sys.executable, "-c", WRITER, tmp_path], stdout=subprocess.PIPE) as writer:
            first = writer.stdout.readline()
            time.sleep(numbers.uniform(0, 0.02))
            writer.kill()
            last = int((first + writer.stdout.read()).split()[-1])
        wear = loaded(tmp_path).wear
        assert wear.ah_eff in (last, last + 1)
        assert wear.distance_m == 10 * wear.ah_eff


def test_with_both_copies_damaged_it_starts_afresh_and_keeps_them(tmp_path):
    for name in ("wear-a.json", "wear-b.json"):
        (tmp_path / name).write_text('{"format": 1, "ah')
    odometer = loaded(tmp_path)
    assert (odometer.wear.ah_eff, len(odometer.warnings)) == (0, 2)
    assert len(list(tmp_path.glob("*.damaged-*"))) == 2


def test_two_controllers_cannot_share_a_folder(tmp_path):
    first = Odometer(tmp_path)
    with pytest.raises(InputError, match="another controller"):
        Odometer(tmp_path)
    first.close()


def test_a_parked_car_writes_nothing(tmp_path):
    saved(tmp_path, Wear(170, 1, 2))
    before = (tmp_path / "wear-a.json").read_bytes()
    saved(tmp_path, Wear(170, 1, 2))
    assert (tmp_path / "wear-a.json").read_bytes() == before


@pytest.mark.slow
def test_wear_distance_and_factor_carry_over_between_drives(tmp_path):
    drives = [
        aecms_json("hil", "--clock", "lockstep", "--duration", 70, "--soc", 0.6, "--state", tmp_path) for _ in range(2)
    ]
    wear = loaded(tmp_path).wear
    assert wear.ah_eff == pytest.approx(sum(each["ah_eff"] for each in drives), rel=0.02)
    assert wear.distance_m == pytest.approx(1000 * sum(each["distance_km"] for each in drives), rel=0.002)
    assert 165 < wear.equivalence_factor_g < 167.9


@pytest.mark.parametrize("learned_g", [math.nan, 170.0])
def test_listening_counts_wear_but_learns_no_factor(tmp_path, learned_g):
    saved(tmp_path, Wear(learned_g, 1, 2))
    vehicle, channel = Vehicle(), uuid.uuid4().hex
    vehicle.signals["BMS_State"]["StateOfCharge"] = 35
    calibration = load_calibration("parallel-cvt", {"control.adaptation": "pi"})
    with can.Bus(channel, "loopback") as bus:

        def play(row):
            for frame_id, data in vehicle.frames():
                bus.send(can.Message(arbitration_id=frame_id, data=data, is_extended_id=False))
            return row.get("mode") == 1 and row["time_s"] > 0.5

        options = RunOptions(state=tmp_path, duration_s=30)
        with Session(calibration, load_wiring(BusOptions(channel=[channel])), options, Onlooker(play)) as session:
            assert session.run(real_time()).odometer.equivalence_factor_g != learned_g
    wear = loaded(tmp_path).wear
    assert (wear.equivalence_factor_g, wear.ah_eff > 1) == (pytest.approx(learned_g, abs=0, rel=0, nan_ok=True), True)
    assert "NaN" not in (tmp_path / "wear-a.json").read_text()


def test_a_state_of_format_1_opens_whole(tmp_path):
    shutil.copytree(ROOT / "tests/recording/format-1/state", tmp_path, dirs_exist_ok=True)
    stored, wear = json.loads((tmp_path / "wear-a.json").read_text()), loaded(tmp_path).wear
    in_use = EcuNode(load_calibration(), load_wiring(BusOptions()), False, *astuple(wear)).wear
    assert in_use[:3] == (stored["equivalence_factor_g"], stored["ah_eff"], stored["distance_m"])
    assert stored["life"].items() <= in_use[3].items()
