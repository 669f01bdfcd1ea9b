"""The commands that the manual shows, and stand-ins for the files that it expects its reader to have."""

import re
import shlex
import shutil
from dataclasses import dataclass

import numpy as np

from aecms import load_calibration, load_cycle, simulate
from tests.support import ROOT

_FILES = [ROOT / "README.md", ROOT / "hil/README.md", ROOT / "calib/cycles/README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = {str(path.relative_to(ROOT)): path.read_text("utf-8") for path in _FILES}
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.M | re.S)
CAR = ROOT / "calib/parallel-cvt"


@dataclass(frozen=True)
class Shown:
    """A line after the prompt of a `console` block, and the output below it."""

    line: str
    output: str

    @property
    def words(self):
        return shlex.split(self.line.partition(" | sudo tee ")[0], comments=True)


def blocks(page, language):
    return [body for tag, body in FENCE.findall(PAGES[page]) if tag == language]


def shown_on(page):
    text = "".join(blocks(page, "console")).replace("\\\n", "")
    return [Shown(*each.split("\n", 1)) for each in re.split(r"(?m)^\$ ", text)[1:]]


def quoted_on(page):
    """What stands in backticks in the prose."""
    return [" ".join(each.split()) for each in re.findall(r"`([^`]+)`", FENCE.sub("", PAGES[page]))]


def lines_not_printed(shown, printed):
    """The shown lines that are not among the printed ones, in that order. Numbers and spacing may differ."""

    def labels(line):
        return re.sub(r"[-+~]*\d[\d.,]*|\s|…", "", line)

    remaining, missing = [labels(line) for line in printed.splitlines()], []
    for line in filter(labels, shown.splitlines()):
        if labels(line) in remaining:
            del remaining[: remaining.index(labels(line)) + 1]
        else:
            missing.append(line)
    return missing


def _copies(names):
    return lambda folder: [shutil.copy(source, folder / name) for name, source in names.items()]


def _example(page, language, holding, name):
    """The page's own example, saved as the reader would."""
    return lambda folder: (folder / name).write_text(next(each for each in blocks(page, language) if holding in each))


def _table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.6g", ",", header=header, comments="")


def _weather(folder):
    hours = np.arange(8760)
    swing_k = -10 * np.cos(2 * np.pi * hours / 8760) - 6 * np.cos(2 * np.pi * (hours - 4) / 24)
    for city, scale in (("phoenix", 1), ("miami", 0.4)):
        _table(folder / f"{city}.csv", "hour,temperature_c", hours, 24 + scale * swing_k)


def _test_bench(folder):
    """The reference car's maps, and its dynamic plant's cell, as if they had been measured."""
    tables = {"engine": "engine-fuel", "engine-limit": "engine-limit", "motor": "motor-loss", "ocv": "cell-ocv"}
    _copies({f"{name}.csv": CAR / f"{table}.csv" for name, table in tables.items()})(folder)
    rpm = np.arange(500, 6501, 500)
    _table(folder / "motor-limit.csv", "speed_rpm,torque_max_nm", rpm, np.minimum(140, 30e3 / (rpm * np.pi / 30)))
    car = load_calibration(overrides={"battery.cell_heat_capacity_j_k": 50000})
    pack = car.values.battery
    for temp_c in (25, 35):
        trace = {name: each[::50] for name, each in simulate(car, load_cycle("us06"), ambient_c=temp_c).trace.items()}
        cell = trace["battery_current_a"] / pack.parallel, trace["battery_voltage_v"] / pack.series, trace["soc"]
        _table(folder / f"test-{temp_c}c.csv", "time_s,current_a,voltage_v,soc", trace["time_s"], *cell)


def _logs(folder):
    shutil.copytree(ROOT / "docs/sample", folder, dirs_exist_ok=True)
    for vehicle in ("van", "taxi"):
        (folder / "logs" / vehicle).mkdir(parents=True)
        shutil.copy(folder / "drive.log", folder / "logs" / vehicle)


def _own_plant(folder):
    _copies({"map.toml": ROOT / "dbc/reference.toml", "reference.dbc": ROOT / "dbc/reference.dbc"})(folder)
    (folder / "mine.toml").write_text('format = 1\nduration_s = 2\n[[expect]]\nfrom_s = 1\nmode = "ACTIVE"\n')


_STAND_INS = {
    "docs/calibration.md": [_copies({"dyno-results.csv": CAR / "engine-fuel.csv"})],
    "docs/charging.md": [_weather],
    "docs/cycles.md": [_example("docs/cycles.md", "", "time_s", "commute.csv")],
    "docs/life.md": [_weather],
    "docs/own-car.md": [_test_bench],
    "docs/own-strategy.md": [_copies({"baselines.py": ROOT / "docs/sample/baselines.py"})],
    "docs/replay.md": [_logs],
    "docs/scenarios.md": [_own_plant],
}


def furnish(folder, page):
    """Makes `folder` look like a checkout that also holds the reader's files."""
    for name in ("dbc", "docs", "hil"):
        (folder / name).symlink_to(ROOT / name)
    for write in _STAND_INS.get(page, []):
        write(folder)
