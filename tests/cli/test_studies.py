"""`optimize`, `pareto` and `tune`, as a user runs them."""

import re
import shlex

import pytest

from aecms import load_cycle
from tests.support import aecms, aecms_json, refusal

QUICK = ("--cycle", "us06", "--plant", "quasi-static", "--repeat", "1")


def test_optimize_gives_a_drive_and_a_trace_that_is_a_cycle(tmp_path):
    result = aecms_json("optimize", "--wear-price", 4, "--final-soc", 0.55, "--trace", tmp_path / "dp.csv")
    assert result["soc_end"] == pytest.approx(0.55, abs=1e-5)
    assert result["cost_g"] == pytest.approx(result["fuel_corrected_g"] + 4 * result["ah_eff"])
    assert load_cycle(tmp_path / "dp.csv").distance_m == pytest.approx(1000 * result["distance_km"], rel=1e-4)


def test_pareto_places_each_strategy_and_draws_the_front(tmp_path):
    cycle = tmp_path / "<b>.csv"
    cycle.write_text("time_s,speed_kmh\n0,0\n15,90\n60,110\n75,0\n90,70\n110,75\n120,0\n")
    points = aecms_json("pareto", "--cycle", cycle, "--report", tmp_path / "front.html")["points"]
    assert [point["method"] for point in points].count("dp") == 10
    assert {point["method"] for point in points} == {"dp", "off", "correction", "cap", "priced"}
    assert all(point["extra_fuel_pct"] > -0.1 for point in points if point["method"] != "dp")
    page = (tmp_path / "front.html").read_text("utf-8")
    assert "priced at 4 g/Ah" in page
    assert "<h1>&lt;b&gt;" in page


def tuned_life_km(folder, *options):
    done = aecms("tune", "--life-km", 600_000, "--out", folder, *options)
    assert done.returncode == 0, done.stderr
    return aecms_json(*shlex.split(done.stdout.splitlines()[-1])[1:])["battery_life_km"]


def test_tune_writes_a_small_set_that_extends_the_users_and_meets_the_target(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/calibration.toml").write_text('format = 1\nextends = "parallel-cvt"\n[vehicle]\nmass_kg = 1400\n')
    options = ("--calib", tmp_path / "mine", "--set", "control.aging=priced", "--ambient", 35, *QUICK)
    assert 600_000 <= tuned_life_km(tmp_path / "tuned", *options) <= 618_000
    values = re.findall(r"^(\w+) = (\S+)", (tmp_path / "tuned/calibration.toml").read_text("utf-8"), re.MULTILINE)
    assert {("extends", '"../mine"'), ("aging", '"priced"')} <= set(values)
    assert len(values) <= 9
    assert "exists already" in refusal("tune", "--life-km", 1e6, "--out", tmp_path / "tuned", *options)


@pytest.mark.slow
@pytest.mark.parametrize("aging", ["correction", "cap", "priced"])
def test_tune_meets_the_target_on_the_dynamic_plant(tmp_path, aging):
    options = ("--cycle", "us06", "--plant", "dynamic", "--set", f"control.aging={aging}")
    assert 600_000 <= tuned_life_km(tmp_path, *options) <= 618_000


@pytest.mark.slow
def test_an_unreachable_target_says_what_can_be_reached_and_writes_nothing(tmp_path):
    done = aecms("tune", "--life-km", 1e9, "--out", tmp_path / "tuned", *QUICK)
    most_km = float(re.search(r"at most ([\d,]+) km", done.stderr)[1].replace(",", ""))
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert aecms_json("tune", "--life-km", 0.97 * most_km, *QUICK)["reached"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("optimize --alpha 0.5 --wear-price 1", "Give one"),
        ("optimize --wear-price nan", "--wear-price is nan"),
        ("optimize --final-soc 55", "0.3 to 0.7"),
        ("optimize --method dq", "--method cannot be dq"),
        ("pareto --method prised", "Did you mean priced?"),
        ("tune --cycle us06 --fuel-price 1.5", "both --fuel-price and --pack-price"),
        ("tune --cycle us06 --life-km 1e5 --set control.aging=off", "nothing to tune"),
    ],
)
def test_bad_options_are_refused(command, message):
    assert message in refusal(*command.split())
