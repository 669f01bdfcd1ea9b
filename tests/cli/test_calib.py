import os
import re
import shutil

import numpy as np
import pytest

from aecms.calibration import load_calibration
from tests.support import ROOT, aecms, aecms_json, refusal


def test_list_names_the_sets_and_the_cycles():
    listed = aecms_json("calib", "list")
    assert {"name": "us06", "duration_s": 600, "distance_km": pytest.approx(12.89, abs=0.01)} in listed["cycles"]
    assert re.search(rf"parallel-cvt +{load_calibration().fingerprint}", aecms("calib", "list").stdout)


def test_show_gives_each_value_and_where_it_came_from():
    assert aecms_json("calib", "show", "--set", "battery.series=60")["battery.series"] == 60
    shown = aecms("calib", "show", "--set", "battery.series=60").stdout
    assert re.search(r"battery\.series +60 +--set battery\.series=60", shown)
    assert re.search(r"vehicle\.mass_kg +1294 kg +parallel-cvt/calibration\.toml, line \d", shown)


def test_show_works_on_a_terminal_that_knows_only_ascii():
    done = aecms("calib", "show", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, "")


def test_a_new_set_holds_what_differs_and_its_hints_can_be_uncommented(tmp_path):
    assert aecms("calib", "new", "my car", "--set", "vehicle.mass_kg=1450", cwd=tmp_path).stdout.endswith("'my car'\n")
    path = tmp_path / "my car/calibration.toml"
    expected = load_calibration(overrides=["vehicle.mass_kg=1450"]).flat()
    assert load_calibration(path).flat() == expected
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text()).replace("parallel = 2", "parallel = 3"))
    aecms("calib", "new", "fleet/second", "my car", cwd=tmp_path)
    assert load_calibration(tmp_path / "fleet/second").flat() == expected | {"battery.parallel": 3}


def test_a_full_copy_stands_alone_and_is_the_same_calibration(tmp_path):
    base = shutil.copytree(ROOT / "tests/calibration/format-1", tmp_path / "base")
    expected = load_calibration(base).flat()
    assert len(aecms_json("calib", "new", tmp_path / "copy", base, "--full")["files"]) > 8
    shutil.rmtree(base)
    assert load_calibration(tmp_path / "copy").flat() == expected


def test_new_overwrites_nothing_and_writes_nothing_when_it_refuses(tmp_path):
    (tmp_path / "motor-loss.csv").write_text("mine")
    assert "motor-loss.csv exists already" in refusal("calib", "new", tmp_path, "--full")
    assert "at most 400" in refusal("calib", "new", tmp_path / "car", "--set", "battery.series=5400")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"motor-loss.csv": "mine"}


def test_check_prints_what_the_manual_shows():
    figures = aecms("calib", "check").stdout.split("\n", 2)[2]
    assert "Willans" in figures
    assert figures in (ROOT / "docs/calibration.md").read_text("utf-8")


def test_check_shows_a_perfect_fit_for_a_willans_engine_and_warns_of_a_poor_one(tmp_path):
    def check(stray):
        rows = [(rpm, nm, rpm * (nm + 20) / 140000) for rpm in range(800, 6001, 400) for nm in range(0, 151, 30)]
        rows = [(rpm, nm, g_s * (stray if nm >= 120 else 1)) for rpm, nm, g_s in rows]
        np.savetxt(tmp_path / "map.csv", rows, header="speed_rpm torque_nm fuel_g_s")
        return aecms_json(
            "calib", "check", "--set", f"engine.fuel_map={tmp_path}/map.csv", "--set", "control.equivalence_ratio=3.4"
        )

    exact, stray = check(1), check(10)
    assert (exact["willans"]["engine_max_pct"], exact["warnings"]) == (pytest.approx(0, abs=1e-4), [])
    assert exact["engine_efficiency_pct"] == pytest.approx(100 * 140 * np.pi / 30 * 150 / 170 / 43, rel=0.03)
    assert "The Willans lines miss engine.fuel_map" in stray["warnings"][0]


def test_check_warns_of_an_engine_that_is_too_good():
    warnings = aecms_json("calib", "check", "--set", "engine.fuel_energy_mj_kg=21.5")["warnings"]
    assert "No real engine is 69 % efficient. Check the units of engine.fuel_map." in warnings


def test_check_warns_of_a_table_that_is_not_read(tmp_path):
    (tmp_path / "calibration.toml").write_text('format = 1\nextends = "parallel-cvt"\n')
    (tmp_path / "engine-map.csv").touch()
    done = aecms("calib", "check", "--calib", tmp_path)
    assert done.returncode == 0
    assert "engine-map.csv is not read" in done.stderr


def test_two_sets_at_once_are_refused():
    assert "Give one" in refusal("calib", "check", "a", "--calib", "b")


@pytest.mark.parametrize("command", [("simulate", "--trace"), ("replay", ROOT / "calib/cycles/us06.csv", "--table")])
def test_no_output_replaces_a_table_of_the_calibration(tmp_path, command):
    car = shutil.copytree(ROOT / "calib/parallel-cvt", tmp_path / "car")
    before = (car / "cell-ocv.csv").read_bytes()
    assert "already reads" in refusal(*command, car / "cell-ocv.csv", "--calib", car)
    assert (car / "cell-ocv.csv").read_bytes() == before
