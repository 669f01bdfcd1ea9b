import json
from xml.etree import ElementTree

import pytest

import aecms
from aecms import InputError, compare, load_calibration, optimize
from tests.report.test_html import Page
from tests.simulation.test_policy import TOWN, replaying
from tests.support import ROOT
from tests.support import aecms as command

BASELINES = ROOT / "docs/sample/baselines.py"
QUICK = {"plant": "quasi-static"}


@pytest.mark.slow
def test_dp_is_at_no_distance_from_itself_and_a_rule_is_further_than_ours():
    best = optimize("power-split", TOWN, wear_price=2)
    candidates = {"dp": replaying(best.trace), "ours": "priced", "<b>rule": f"{BASELINES}:thermostat"}
    result = compare("power-split", candidates, TOWN, **QUICK)
    dp, ours, rule = (each.extra_fuel_pct for each in result.runs)
    assert abs(dp) < 0.15 < ours < rule
    assert [each.overruled_pct is None for each in result.runs] == [False, True, False]
    assert "<b>rule" in "".join(ElementTree.fromstring(result._repr_html_()).itertext())


def test_other_cars_and_a_car_that_falls_behind_are_called_unfair():
    weak = load_calibration(overrides={"vehicle.mass_kg": 9000, "aging.law": "wang"})
    text = "\n".join(compare("parallel-cvt", ["off", weak], TOWN, **QUICK).warnings)
    assert all(
        each in text for each in ("different cars, in vehicle.mass_kg", "count wear", "fell behind", "no optimum")
    )
    assert compare("parallel-cvt", ["off", "correction"], TOWN, **QUICK).warnings == ()


@pytest.mark.parametrize(
    ("candidate", "words"),
    [
        ("prised", "mean priced"),
        ("no.py:f", "no such file"),
        (f"{BASELINES}:thermo", "mean thermostat"),
        (5, "not a int"),
    ],
)
def test_a_wrong_candidate_is_named(candidate, words):
    with pytest.raises(InputError, match=words):
        compare("parallel-cvt", [candidate])


@pytest.mark.slow
def test_the_command_keeps_the_order_and_leaves_a_policy_its_prints_and_its_traceback(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,speed_kmh\n0,0\n20,50\n40,0\n")
    (tmp_path / "b.csv").write_text("time_s,speed_kmh\n0,0\n30,70\n60,0\n")
    (tmp_path / "my.py").write_text(
        "def idle(now):\n    print(1)\n    return 0\n\ndef slip(now):\n    return now.sock\n"
    )
    options = ["--cycle", "a.csv", "--cycle", "b.csv", "--json", "--report", "r.html", "--trace", "t.csv"]
    runs = json.loads(command("compare", "my.py:idle", "off", *options, cwd=tmp_path).stdout)["runs"]
    assert [each["name"] + each["cycle"] for each in runs] == ["idlea", "idleb", "offa", "offb"]
    assert [line["name"] for line in Page(tmp_path / "r.html").plots["SOC"]["data"]] == ["idle", "off"]
    assert 'my.py", line 6, in slip' in command("compare", "my.py:slip", cwd=tmp_path).stderr


def test_the_heading_names_a_car_only_if_it_is_driven(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,speed_kmh\n0,0\n10,30\n20,0\n")
    assert command("compare", "power-split", "--cycle", tmp_path / "a.csv").stdout.startswith("30 °C")


@pytest.mark.parametrize(
    "result",
    [
        lambda: aecms.simulate("parallel-cvt", TOWN),
        lambda: aecms.pareto("parallel-cvt", aecms.Cycle("hop", [0, 20, 40], [0, 15, 0]), methods=["off"]),
        lambda: aecms.life("parallel-cvt", TOWN, years=0.2),
        lambda: aecms.charge("parallel-cvt", minutes=60),
        lambda: aecms.audit([0, 1, 2], [5, 9, 0]),
    ],
)
def test_results_draw_themselves(result):
    assert ElementTree.fromstring(result()._repr_html_()).find("svg/polyline").get("points")
