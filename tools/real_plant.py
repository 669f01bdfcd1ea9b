"""`python -m tools.real_plant PAGE DATA [TABLE...]`: `priced` against DP on recorded days, calm, and plans."""

import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aecms import Calibration, Cycle, Drive, load_calibration, load_cycle, plan, simulate
from aecms.calibration.schema import NEUTRAL_TABLES
from aecms.simulation.conditions import start_conditions
from aecms.study.optimum.problem import Grid, Problem
from aecms.study.sweep import sweep
from tools.page import Rows, rewrite
from tools.routes import over_a_pass

PRICES = {"parallel-cvt": 4, "power-split": 8, "series-phev": 8, "parallel-phev": 4, "family-hybrid": 32}
# The shortest three of every third day, on which nothing was learned or tuned.
DAYS = (15, 18, 21)
CAUSES: dict[str, dict[str, object]] = {
    "RC branches": {"plant.cell_model": "resistance"},
    "the engine's lag": {"plant.engine_lag_s": 0.02, "engine.lag_s": 0.02},
    "holes in shifts": {"plant.shift_time_s": 0, "driveline.shift_time_s": 0},
}
# About the least that halves the reversals on US06.
CALM_RPM = {"parallel-cvt": 400, "power-split": 650, "series-phev": 300, "family-hybrid": 400}
STANDARD = ("udds", "hwfet", "wltc3b", "us06", "artemis-urban", "artemis-road", "artemis-motorway")
# What one shift under a running engine costs the dynamic plant, in fuel and wear.
SHIFT_G = 0.125
ROUTES = {"parallel-cvt": (30, None), "power-split": (30, None), "parallel-phev": (60, 0.8), "series-phev": (70, 0.7)}


def priced(name: str) -> Calibration:
    return load_calibration(name, {"control.aging": "priced", "control.wear_price_g_per_ah": PRICES[name]})


def above_dp_pct(problem: Problem, drive: Drive, price: float) -> float:
    return excess_pct(drive, problem.solve_dp(price, drive.soc_end), price)


def excess_pct(drive: Drive, best: Drive, price: float) -> float:
    return 100 * (drive.fuel_corrected_g - best.fuel_corrected_g + price * (drive.ah_eff - best.ah_eff)) / best.fuel_g


def problem_of(car: Calibration, cycle: Cycle, soc: float | None = None, shift_g: float = 0) -> Problem:
    grid = Grid(321 if car.values.control.soc_band else 161, 3, 81, shift_g)
    return Problem(car, cycle, start_conditions(car, soc, 30), grid)


def day(name: str, path: Path) -> list[float]:
    """On the quasi-static plant, on the dynamic one, and on that without each of its `CAUSES`."""
    car, laps = priced(name), load_cycle(path).repeated(3)
    problem = problem_of(car, laps)
    runs = [(car, "quasi-static"), (car, "dynamic"), *((car.with_values(each), "dynamic") for each in CAUSES.values())]
    drives = [simulate(each, laps, plant=plant, engine_temp_c=90, trace=False) for each, plant in runs]
    return [above_dp_pct(problem, each, PRICES[name]) for each in drives]


@cache
def on_days(data: Path) -> dict[str, NDArray[np.float64]]:
    tasks = [partial(day, name, data / f"driving/day-{each}.csv") for name in PRICES for each in DAYS]
    return dict(zip(PRICES, np.reshape(sweep(tasks), (len(PRICES), len(DAYS), -1)), strict=True))


def days(data: Path) -> Rows:
    rows = [
        [f"`{name}`", str(PRICES[name]), *(f"{x:.1f} %" for x in (*each.mean(axis=0)[:2], each[:, 1].max()))]
        for name, each in on_days(data).items()
    ]
    return [["car", "g/Ah", "quasi-static", "dynamic", "its worst day"], *rows]


def causes(data: Path) -> Rows:
    def row(name: str, static: float, dynamic: float, *without: float) -> list[str]:
        parts = [static, *(dynamic - each for each in without)]
        return [f"`{name}`", *(f"{each:z.1f}" for each in (*parts, dynamic - sum(parts)))]

    rows = [row(name, *each.mean(axis=0)) for name, each in on_days(data).items()]
    return [["car", "not knowing the future", *CAUSES, "the rest"], *rows]


def bounds(data: Path) -> Rows:
    """The geared plug-in on the dynamic plant, against optima that have fewer advantages over it."""
    car = priced("parallel-phev")
    low = car.with_values({"battery.soc_max": car.values.aging.soc_step})

    def above(bound: Calibration, shift_g: float, path: Path) -> float:
        laps, price = load_cycle(path).repeated(3), PRICES["parallel-phev"]
        drive = simulate(car, laps, engine_temp_c=90, trace=False)
        best = problem_of(bound, laps, shift_g=shift_g).solve_dp(price, drive.soc_end)
        runs = best.trace["engine_speed_rpm"] > 0
        shifts = np.count_nonzero((np.diff(best.trace["gear"]) != 0) & runs[1:] & runs[:-1])
        return excess_pct(drive, best, price) - 100 * shift_g * shifts / best.fuel_g

    cases = {
        "shifts for nothing": (car, 0.0),
        f"pays {SHIFT_G} g for a shift": (car, SHIFT_G),
        "pays that, and stays below SOC 0.45": (low, SHIFT_G),
    }
    paths = [data / f"driving/day-{each}.csv" for each in DAYS]
    found = sweep([partial(above, *case, path) for case in cases.values() for path in paths])
    means = np.reshape(found, (len(cases), -1)).mean(axis=1)
    return [["DP", "above it"], *([label, f"{mean:.1f} %"] for label, mean in zip(cases, means, strict=True))]


def starts() -> Rows:
    def drive(name: str, cycle: str) -> list[float]:
        car, laps = priced(name), load_cycle(cycle).repeated(3)
        plain = car.with_values({"control.start_rule": NEUTRAL_TABLES["control.start_rule"]})
        drives = [simulate(each, laps, plant="quasi-static", engine_temp_c=90, trace=False) for each in (plain, car)]
        costs = [above_dp_pct(problem_of(car, laps), each, PRICES[name]) for each in drives]
        return costs + [60 * each.engine_starts / laps.duration_s for each in drives]

    def row(name: str) -> list[str]:
        plain, computed, *counts = np.mean(sweep([partial(drive, name, each) for each in STANDARD]), axis=0)
        return [f"`{name}`", f"{plain:.1f} %", f"{computed:.1f} %", " to ".join(f"{each:.1f}" for each in counts)]

    return [["car", "plain rule", "computed rule", "starts a minute"], *map(row, list(PRICES)[1:])]


def calm() -> Rows:
    def row(name: str, rpm: int) -> list[str]:
        cars = [load_calibration(name, {"control.engine_calm_rpm": each}) for each in (0, rpm)]
        return [f"`{name}`", str(rpm), *(trade(*(simulate(car, each) for car in cars)) for each in ("us06", "wltc3b"))]

    def trade(*drives: Drive) -> str:
        base, drive = drives
        counts = " to ".join(f"{each.comfort.engine_speed_reversals_per_min:.0f}" for each in drives if each.comfort)
        fuel, wear = drive.fuel_corrected_g / base.fuel_corrected_g - 1, drive.ah_eff / base.ah_eff - 1
        return f"{counts}; fuel {100 * fuel:+z.1f} %, wear {100 * wear:+z.0f} %"

    return [["car", "rpm", "US06", "WLTC"], *sweep([partial(row, *each) for each in CALM_RPM.items()])]


def planned_pct(name: str, recording: Cycle | None, cycle: Cycle) -> float:
    car, soc = priced(name), ROUTES[name][1]
    driver = plan(car, recording, soc=soc).calibration if recording else car
    drive = simulate(driver, cycle, plant="quasi-static", soc=soc, engine_temp_c=90, trace=False)
    return above_dp_pct(problem_of(car, cycle, soc), drive, PRICES[name])


def plans(data: Path) -> Rows:
    def row(name: str, km: float, soc: float | None) -> list[str]:
        def on_road(path: Path, pace: float) -> list[float]:
            drive, recordings = over_a_pass(path, km, jam=True, pace=pace), (600, -600)
            return [planned_pct(name, each, drive) for each in (None, *(over_a_pass(path, km, m) for m in recordings))]

        roads = [partial(on_road, data / f"driving/day-{each}.csv", pace) for each in DAYS for pace in (0.9, 1.1)]
        costs = np.array(sweep(roads))
        blind, planned, wrong = costs.mean(axis=0)
        unlike = planned_pct(name, over_a_pass("hwfet", km), over_a_pass("artemis-road", km, jam=True))
        shown = (f"{each:z.1f} %" for each in (blind, planned, costs[:, 1].max(), unlike, wrong))
        return [f"`{name}`" + f", from SOC {soc}" * bool(soc), f"{km:g}", *shown]

    head = ["car", "km", "no plan", "planned", "its worst drive", "unlike traffic", "planned for a valley"]
    return [head, *(row(name, *each) for name, each in ROUTES.items())]


if __name__ == "__main__":
    tables: dict[str, Callable[[], Rows]] = {"starts": starts, "calm": calm}
    tables |= {each.__name__: partial(each, Path(sys.argv[2])) for each in (days, causes, bounds, plans)}
    rewrite(Path(sys.argv[1]), {name: each for name, each in tables.items() if name in (sys.argv[3:] or tables)})
