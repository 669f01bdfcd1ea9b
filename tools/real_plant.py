"""`python -m tools.real_plant PAGE DATA [TABLE...]`: `priced` against DP on recorded days, calm, and plans."""

import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aecms import Calibration, Drive, load_calibration, load_cycle, plan, simulate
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
CALM_RPM = {"parallel-cvt": 270, "power-split": 750, "series-phev": 450, "family-hybrid": 400}
ROUTES = {"parallel-cvt": (30, None), "power-split": (30, None), "parallel-phev": (60, 0.8), "series-phev": (70, 0.7)}


def priced(name: str) -> Calibration:
    return load_calibration(name, {"control.aging": "priced", "control.wear_price_g_per_ah": PRICES[name]})


def above_dp_pct(problem: Problem, drive: Drive, price: float) -> float:
    best = problem.solve_dp(price, drive.soc_end)
    return 100 * (drive.fuel_corrected_g - best.fuel_corrected_g + price * (drive.ah_eff - best.ah_eff)) / best.fuel_g


def day(name: str, path: Path) -> list[float]:
    """On the quasi-static plant, on the dynamic one, and on that without each of its `CAUSES`."""
    car, laps = priced(name), load_cycle(path).repeated(3)
    problem = Problem(car, laps, start_conditions(car, None, 30), Grid(321 if "phev" in name else 161, 3, 81))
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


def plans() -> Rows:
    def row(name: str, km: float, soc: float | None) -> list[str]:
        car, drive = priced(name), over_a_pass("artemis-road", km, jam=True)
        problem = Problem(car, drive, start_conditions(car, soc, 30), Grid(321 if soc else 161, 3, 81))
        sets = [car, *(plan(car, over_a_pass("hwfet", km, each), soc=soc).calibration for each in (600, -600))]
        drives = [simulate(each, drive, plant="quasi-static", soc=soc, trace=False) for each in sets]
        costs = [f"{above_dp_pct(problem, each, PRICES[name]):.1f} %" for each in drives]
        return [f"`{name}`" + f", from SOC {soc}" * bool(soc), f"{km:g}", *costs]

    head = ["car", "km", "no plan", "planned", "planned for a valley"]
    return [head, *sweep([partial(row, name, *each) for name, each in ROUTES.items()])]


if __name__ == "__main__":
    tables: dict[str, Callable[[], Rows]] = {each.__name__: partial(each, Path(sys.argv[2])) for each in (days, causes)}
    tables |= {"calm": calm, "plans": plans}
    rewrite(Path(sys.argv[1]), {name: each for name, each in tables.items() if name in (sys.argv[3:] or tables)})
