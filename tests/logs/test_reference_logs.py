"""The fault cases and the real logs in ../shared/can, through the command line."""

import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from aecms.cli.app import command_line
from tests.support import SHARED, needs_shared

pytestmark = needs_shared
CASES = [
    (path.parent, case)
    for path in sorted(SHARED.glob("can/cases/*/expected.json"))
    for case in json.loads(path.read_text())
]
GISTS = ("cut short", "too short", "jumped forward", "could not be read")


def decode(folder, case, *options):
    channel = ["--channel", case["channel"]] if case["channel"] else []
    done = CliRunner().invoke(
        command_line("decode"),
        ["decode", str(folder / case["log"]), "--dbc", str(folder / case["dbc"]), *channel, *options],
    )
    assert done.exit_code == 0, done.exception
    return done


def samples(done):
    rows = list(csv.DictReader(done.stdout.splitlines()))
    time_s, values = (np.array([float(row[name]) for row in rows]) for name in ("time_s", "value"))
    return time_s - time_s[0], values


def test_every_case_is_found():
    assert len(CASES) == 25


@pytest.mark.parametrize(("folder", "case"), CASES, ids=[f"{folder.name}/{case['log']}" for folder, case in CASES])
def test_fault_case(folder, case):
    done = decode(folder, case, "--signal", "VEH.Speed")
    time_s, values = samples(done)
    assert time_s == pytest.approx(case["time_s"], abs=1e-3)
    assert values == pytest.approx(case["speed_kmh"])
    if case["warning"]:
        assert next(gist for gist in GISTS if gist in case["warning"]) in done.stderr
    else:
        assert not done.stderr


@pytest.mark.parametrize("name", ["petrol-manual-candump", "rav4-2bus-candump", "obd2-polled-mf4"])
def test_real_log(name):
    folder = SHARED / "can/real" / name
    case = json.loads((folder / "expected.json").read_text())
    time_s, values = samples(decode(folder, case, "--signal", case["signal"]))
    kmh = values * (3.6 if case["unit"] == "m/s" else 1)
    assert len(kmh) == case["samples"]
    assert time_s[-1] == pytest.approx(case["duration_s"], abs=1e-3)
    assert kmh.max() == pytest.approx(case["max_kmh"], abs=0.01)
    assert np.trapezoid(kmh / 3.6, time_s) == pytest.approx(case["distance_m"], abs=0.01)
    frames = json.loads(decode(folder, case, "--json").stdout)["frames"]
    assert frames["read"] == case["frames"] == frames["used"] + frames["skipped"]
