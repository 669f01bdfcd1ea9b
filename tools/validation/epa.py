"""Fuel against EPA's dynamometer tests, from mass, road load and displacement alone."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np

from aecms import Calibration, Cycle, load_cycle, simulate
from aecms.scenario.load import shortened
from aecms.study.fit.datasheet import Ratings, scale_to
from tools.page import Rows

L_100KM_TIMES_MPG = 235.215
WARM_C, COLD_C = 25, -7
_PLUG_INS = ("PRIME", "PHEV", "PLUG-IN", "4XE", "E-HYBRID", "PACIFICA")
_ROAD = {"a_n": "road_a_n", "b_n_s_m": "road_b_n_per_m_s", "c_n_s2_m2": "road_c_n_per_m2_s2"}
_TESTS = {"HWFET": "HWFE", "US06": "US06", "city": "Federal fuel"}


@dataclass(frozen=True)
class Model:
    make: str
    name: str
    tests: Sequence[dict[str, str]]

    def of(self, procedure: str) -> list[dict[str, str]]:
        return [each for each in self.tests if each["procedure"].startswith(procedure)]


def models(data: Path) -> list[Model]:
    """Those that are not plug-ins, in alphabetical order."""
    tests = defaultdict(list)
    with (data / "vehicles/epa-2022-hybrids.csv").open() as file:
        for row in csv.DictReader(file):
            if not any(word in row["model"].upper() for word in _PLUG_INS):
                tests[row["make"].title(), row["model"].title()].append(row)
    return [Model(*key, rows) for key, rows in sorted(tests.items())]


def toyotas(data: Path) -> list[Model]:
    """Every second one, from the first on, is fitted."""
    return [each for each in models(data) if each.make == "Toyota"]


@cache
def _car(litres: float, *overrides: str) -> Calibration:
    return scale_to("family-hybrid", overrides, Ratings(engine_litres=litres))[0]


def car_of(test: dict[str, str]) -> Calibration:
    """As `calib new` makes it."""
    road = (f"vehicle.road_load_{name}={test[column]}" for name, column in _ROAD.items())
    return _car(float(test["displacement_l"]), f"vehicle.mass_kg={test['test_mass_kg']}", *road)


def city_cycle(seconds: float) -> Cycle:
    """The FTP is UDDS and its first 505 s again, and a hybrid's is two whole ones. We leave out the pause between."""
    return shortened(load_cycle("udds").repeated(2), seconds)


@cache
def _litres(car: Calibration, test: str, air_c: float, engine_c: float | None, plant: str) -> float:
    lengths_s = {"bag": 505, "ftp": 1369 + 505, "udds": 1369}
    cycle = city_cycle(lengths_s[test]) if test in lengths_s else load_cycle(test)
    drive = simulate(car, cycle, plant=plant, ambient_c=air_c, engine_temp_c=engine_c, trace=False)
    return drive.fuel_l_per_100km or 0


def _predicted(car: Calibration, test: str, plant: str) -> float:
    if test == "city":  # a cold and a warm UDDS, weighted as EPA does
        return 0.43 * _litres(car, "udds", WARM_C, WARM_C, plant) + 0.57 * _litres(car, "udds", WARM_C, None, plant)
    return _litres(car, test.lower(), WARM_C, None, plant)


def error_pct(model: Model, test: str, plant: str = "dynamic") -> float | None:
    """In fuel: the median over the model's tests."""
    ratios = [
        _predicted(car_of(each), test, plant) * float(each["fuel_economy_mpg"]) / L_100KM_TIMES_MPG
        for each in model.of(_TESTS[test])
    ]
    return 100 * (median(ratios) - 1) if ratios else None


def _signed(value: float | None) -> str:
    return "–" if value is None else f"{value:+z.1f} %".replace("-", "−")


def _summary(title: str, group: Iterable[Model]) -> list[list[str]]:
    errors = [[abs(pct) for each in group if (pct := error_pct(each, test)) is not None] for test in _TESTS]
    return [
        [f"**{title}: {word}**", "", *(f"{pick(each):.1f} %" for each in errors)]
        for word, pick in (("median size", median), ("largest", max))
    ]


def toyota_table(data: Path) -> Rows:
    found = toyotas(data)
    rows = [
        [each.name, "no" if index % 2 else "yes", *(_signed(error_pct(each, test)) for test in _TESTS)]
        for index, each in enumerate(found)
    ]
    return [["model", "fitted", *_TESTS], *rows, *_summary("fitted", found[::2]), *_summary("others", found[1::2])]


def makes_table(data: Path) -> Rows:
    makes = defaultdict(list)
    for each in models(data):
        makes[each.make].append(each)
    rows = [["make", "models", *_TESTS]]
    for make, group in makes.items():
        errors = [[pct for each in group if (pct := error_pct(each, test)) is not None] for test in _TESTS]
        rows.append([make, str(len(group)), *(_signed(median(each) if each else None) for each in errors)])
    return rows


def cold_ratios(model: Model, plant: str = "dynamic") -> tuple[float, float]:
    """The first 505 s, cold over warm; and the FTP at −7 °C over that at 25 °C."""
    car, frozen = car_of(model.of("Federal")[0]), car_of(model.of("Cold")[0])
    return (
        _litres(car, "bag", WARM_C, WARM_C, plant) / _litres(car, "bag", WARM_C, None, plant),
        _litres(frozen, "ftp", COLD_C, COLD_C, plant) / _litres(car, "ftp", WARM_C, WARM_C, plant),
    )


def measured_cold_ratios(model: Model) -> tuple[float, float]:
    def mpg(procedure: str, column: str) -> float:
        return median(float(each[column]) for each in model.of(procedure))

    return (
        mpg("Federal", "bag3_mpg") / mpg("Federal", "bag1_mpg"),
        mpg("Federal", "fuel_economy_mpg") / mpg("Cold", "fuel_economy_mpg"),
    )


def cold_table(data: Path) -> Rows:
    found = [each for each in toyotas(data) if each.of("Cold")]
    ratios = [np.array([ratios_of(each) for each in found]) for ratios_of in (measured_cold_ratios, cold_ratios)]
    titles = ("the first 505 s at 25 °C, over a warm start", "the FTP at −7 °C, over that at 25 °C")
    rows = [
        [title, *(f"{each[:, index].min():.2f} to {each[:, index].max():.2f}" for each in ratios)]
        for index, title in enumerate(titles)
    ]
    return [[f"fuel, on {len(found)} Toyotas", "EPA", "ours"], *rows]
