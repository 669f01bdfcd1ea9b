import json
import math
import re
import shutil
import subprocess
from dataclasses import fields, replace
from html.parser import HTMLParser

import numpy as np
import pytest

from aecms.calibration import load_calibration
from aecms.cycle import load_cycle
from aecms.report.html import write_report, write_trace_report
from aecms.simulation.drive import Drive
from aecms.simulation.simulate import simulate
from tests.support import refusal

CALIBRATION = load_calibration()
TITLES = [
    "Speed",
    "Power split",
    "State of charge",
    "Battery temperature",
    "Severity",
    "Wear",
    "Engine operating points",
]


class Page(HTMLParser):
    """What a browser would make of the file: its tags, its text, and each plot's JSON by title."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.plots, self.title = [], [], {}, ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if not data.strip():
            return
        tag, attributes = self.tags[-1]
        if attributes.get("type") == "application/json":
            self.plots[self.title] = json.loads(data)
        elif tag not in ("script", "style"):
            self.text.append(data.strip())
            self.title = data if tag == "h2" else self.title

    def line(self, title, name):
        return next(each for each in self.plots[title]["data"] if each.get("name") == name)


def steady(rows=101, **figures):
    levels = {"speed_kmh": 80, "engine_speed_rpm": 3000, "engine_torque_nm": 100, "motor_torque_nm": -10}
    levels |= {"battery_power_w": -2800, "soc": 0.5, "battery_temp_c": 31, "severity": 2, "battery_current_a": -18}
    trace = {"time_s": np.arange(rows) / 100} | {name: np.full(rows, float(level)) for name, level in levels.items()}
    ones = {each.name: 1.0 for each in fields(Drive) if each.default is not None}
    return Drive(**ones | {"fingerprint": CALIBRATION.fingerprint, "warnings": (), "trace": trace} | figures)


def page(tmp_path, drives, title="A drive", calibration=CALIBRATION):
    write_report(tmp_path / "report.html", title, drives, calibration)
    return Page(tmp_path / "report.html")


def test_the_page_plots_the_drive_in_the_units_of_its_axes(tmp_path):
    report = page(tmp_path, {"a": steady()})
    assert list(report.plots) == TITLES
    assert report.line("Power split", "engine")["y"][0] == pytest.approx(10 * math.pi, abs=0.001)
    assert report.line("Power split", "battery")["y"][0] == -2.8
    assert report.line("State of charge", "a")["y"][0] == 50
    assert report.plots["Severity"]["layout"]["shapes"][0]["y0"] == CALIBRATION.values.control.severity_threshold
    assert report.line("Wear", "a")["y"][-1] == 0.005  # 9 A a cell, at severity 2, for a second
    points = report.line("Engine operating points", "a")
    assert (points["x"], points["y"], points["customdata"]) == ([3000], [100], [1])
    assert CALIBRATION.fingerprint in report.text


def test_a_simulated_drive_fills_every_plot_and_its_wear_ends_at_the_total(tmp_path):
    drive = simulate(CALIBRATION, load_cycle("us06"), plant="quasi-static")
    report = page(tmp_path, {"a": drive})
    assert list(report.plots) == TITLES
    assert report.line("Wear", "a")["y"][-1] == pytest.approx(drive.ah_eff, abs=0.001)


def test_later_drives_are_compared_with_the_first(tmp_path):
    off = steady(fuel_corrected_g=500, ah_eff=10, battery_life_km=41234, warnings=("Hot.", "Slow."))
    on = steady(fuel_corrected_g=509, ah_eff=4, battery_life_km=103085, warnings=("Hot.",))
    text = page(tmp_path, {"off": off, "on": on}).text
    assert {"+1.8 %", "−60.0 %", "2.50×", "41,200", "103,000", "off: Slow."} <= set(text)
    assert text.count("Hot.") == 1


def test_the_page_needs_no_other_file_and_forbids_the_network(tmp_path):
    tags = page(tmp_path, {"a": steady()}).tags
    assert [each[name] for _, each in tags for name in ("src", "href") if name in each] == ["data:,"]
    assert any(each.get("content", "").startswith("default-src 'none'") for _, each in tags)


def test_a_users_text_stays_text(tmp_path):
    text = '</script><img src=x> & "{{ 7 * 7 }}"'
    calibration = replace(CALIBRATION, name=text, description=text)
    report = page(tmp_path, {text: steady(warnings=(text,)), "b": steady()}, text + "\udcff", calibration)
    assert "img" not in [tag for tag, _ in report.tags]
    assert text in report.text
    assert report.plots["Speed"]["data"][0]["name"].startswith("&lt;/script&gt;&lt;img")


def test_a_long_run_is_thinned_and_keeps_a_single_spike(tmp_path):
    drive = steady(rows=1_000_000)
    drive.trace["severity"][123_457] = 77
    severity = page(tmp_path, {"a": drive}).line("Severity", "a")
    assert len(severity["x"]) <= 5002
    assert (severity["x"][severity["y"].index(77)], severity["x"][-1]) == (1234.57, 9999.99)


@pytest.mark.parametrize("rows", [0, 1])
def test_a_drive_that_went_nowhere_still_has_a_page(tmp_path, rows):
    nowhere = steady(rows, battery_life_km=None, fuel_l_per_100km=None, ah_eff=0.0)
    text = page(tmp_path, {"a": nowhere, "b": nowhere}).text
    assert "–" in text
    assert not {"None", "nan"} & set(text)


def test_a_bare_trace_gets_the_plots_that_its_columns_allow(tmp_path):
    trace = {"time_s": np.arange(3.0), "soc": np.array([np.nan, 0.5, np.inf]), "speed_kmh": np.full(3, np.nan)}
    write_trace_report(tmp_path / "report.html", "A log", trace, {"Ticks": "3"}, CALIBRATION)
    report = Page(tmp_path / "report.html")
    assert list(report.plots) == ["State of charge"]
    assert report.line("State of charge", "measured")["y"] == [None, 50, None]
    assert "Ticks" in report.text


def test_a_report_never_replaces_a_file_of_another_kind(tmp_path):
    (tmp_path / "trip.csv").write_text("mine")
    assert "End the name with .html" in refusal("simulate", "--report", tmp_path / "trip.csv")
    assert (tmp_path / "trip.csv").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_a_browser_draws_every_plot(tmp_path):
    page(tmp_path, {"a": steady()})
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    command = ["chromium", *options, f"--user-data-dir={tmp_path}/profile", (tmp_path / "report.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert len(re.findall(r'<div class="plot[^"]* js-plotly-plot"><div class="plot-container', shown)) == len(TITLES)
