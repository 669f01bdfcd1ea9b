"""The tables of docs/tuning.md: `python -m tools.strategies PAGE DATA [TABLE...]`.

The folder DATA holds the cycles and maps that may not ship. Every drive is five laps from SOC 0.5.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aecms import load_calibration, load_cycle, simulate
from aecms.cycle import shipped_cycles
from aecms.simulation.conditions import Conditions
from aecms.study.optimum.front import distance
from aecms.study.optimum.problem import Problem
from aecms.study.sweep import sweep
from tools.page import Rows, Tables, rewrite

PRICES = (1, 2, 4, 8)
THRESHOLDS = (1000, 40, 20, 10, 7, 5, 4, 3.5, 3, 2.5, 2, 1.5, 1)
SOC_TARGETS = (0.5, 0.52, 0.54, 0.56, 0.58, 0.6)
KAPPA = {"x": [-10, 10, 35, 45], "y": [-1.5, 0, 0, 1.5]}

# A cycle, the air's temperature, and changes to the calibration.
Case = tuple[str | Path, float, Mapping[str, object]]
# From a cycle and settings to corrected fuel and wear.
Runner = Callable[..., tuple[float, float]]


def extra_fuel_pct(cycle: str | Path, ambient_c: float, car: Mapping[str, object], price: float) -> float | None:
    calibration = load_calibration(overrides={**car, "control.aging": "priced", "control.wear_price_g_per_ah": price})
    laps = load_cycle(cycle).repeated(5)
    drive = simulate(calibration, laps, plant="quasi-static", ambient_c=ambient_c, trace=False)
    problem = Problem(calibration, laps, Conditions(0.5, ambient_c))
    return distance(problem, drive.fuel_corrected_g, drive.ah_eff, drive.soc_end, price).extra_fuel_pct


def gaps(cases: Mapping[str, Case]) -> Rows:
    rows = [["", *(f"{price} g/Ah" for price in PRICES)]]
    for name, case in cases.items():
        extras_pct = sweep([partial(extra_fuel_pct, *case, price) for price in PRICES])
        rows.append([name, *("beyond the front" if pct is None else f"{pct:z.2f} %" for pct in extras_pct)])
    return rows


def unseen_cases(data: Path) -> dict[str, Case]:
    saturn = {
        "engine.fuel_map": data / "maps/engine-saturn-1.9l.csv",
        "engine.torque_limit": data / "maps/engine-saturn-1.9l-limit.csv",
    }
    return {
        **{name: (data / f"cycles/{name}.csv", 30, {}) for name in ("trip-chicago", "trip-tsdc", "la92")},
        **{f"{name}, {c} °C": (name, c, {}) for name in ("us06", "udds") for c in (15, 45)},
        **{f"{name}, Saturn engine": (name, 30, saturn) for name in ("us06", "udds")},
    }


@cache
def simulated(cycle: str, *settings: str) -> tuple[float, float]:
    drive = simulate(load_calibration(overrides=settings), load_cycle(cycle), repeat=5, plant="quasi-static", soc=0.5)
    return drive.fuel_corrected_g, drive.ah_eff


@cache
def benched(cycle: str, *settings: str) -> tuple[float, float]:
    command = [sys.executable, "-m", "aecms", "hil", "--clock", "lockstep", "--cycle", cycle, "--repeat", "5"]
    options = ["--soc", "0.5", "--json", *(part for setting in settings for part in ("--set", setting))]
    result = json.loads(subprocess.run([*command, *options], check=True, capture_output=True).stdout)
    return result["fuel_corrected_g"], result["ah_eff"]


def life_ratio(run: Runner, cycle: str, soc_target: float) -> float:
    """`priced` at 4 g/Ah over `correction` at the same fuel, or at its least fuel if that is more."""
    fuel_g, ah_eff = run(cycle, "control.aging=priced")

    def correction(rung: int) -> tuple[float, float]:
        return run(cycle, f"control.soc_target={soc_target}", f"control.severity_threshold={THRESHOLDS[rung]}")

    rung = THRESHOLDS.index(4)
    while rung > 0 and correction(rung)[0] > fuel_g:
        rung -= 1
    while rung < len(THRESHOLDS) - 2 and correction(rung + 1)[0] <= fuel_g:
        rung += 1
    fuels_g, wears_ah = zip(correction(rung), correction(rung + 1), strict=True)
    return float(np.exp(np.interp(fuel_g, np.maximum.accumulate(fuels_g), np.log(wears_ah)))) / ah_eff


def life_row(name: str, run: Runner, cycle: str, targets: Sequence[float]) -> list[str]:
    ratios = sweep([partial(life_ratio, run, cycle, target) for target in targets])
    return [name, f"{ratios[0]:.2f}×", f"{min(ratios):.2f}× (at {targets[ratios.index(min(ratios))]:.2f})"]


def lives() -> Rows:
    head = ["", "over `correction` as published", "over `correction` at its best SOC target"]
    return [head, *(life_row(cycle, simulated, cycle, SOC_TARGETS) for cycle in shipped_cycles())]


def lives_on_the_bench() -> Rows:
    best = min(SOC_TARGETS, key=partial(life_ratio, simulated, "us06"))
    return [["", "as published", "at that SOC target"], life_row("us06, CAN bench", benched, "us06", (0.5, best))]


def temperature_term() -> Rows:
    def pair(aging: str, cycle: str, ambient_c: float) -> tuple[list[NDArray[np.float64]], str]:
        plain = load_calibration(overrides={"control.aging": aging})
        both = (plain, plain.with_values({"control.temperature_weight": KAPPA}))
        drives = [
            simulate(each, load_cycle(cycle), repeat=5, plant="quasi-static", ambient_c=ambient_c) for each in both
        ]
        extra = f"{100 * (drives[1].fuel_corrected_g / drives[0].fuel_corrected_g - 1):+.2f} %"
        return [drive.trace["battery_temp_c"] for drive in drives], extra

    rows = [["strategy", "US06 at 35 °C ends at", "fuel", "UDDS at −10 °C reaches 0 °C after", "fuel"]]
    for aging in ("off", "correction", "cap", "priced"):
        (hot_c, hot_extra), (cold_c, cold_extra) = pair(aging, "us06", 35), pair(aging, "udds", -10)
        warm = [f"{np.argmax(temps_c > 0)} s" if temps_c.max() > 0 else "never" for temps_c in cold_c]
        rows.append(
            [f"`{aging}`", f"{hot_c[0][-1]:.1f} → {hot_c[1][-1]:.1f} °C", hot_extra, " → ".join(warm), cold_extra]
        )
    return rows


if __name__ == "__main__":
    page, data, *names = sys.argv[1:]
    tables: Tables = {
        "gap": partial(gaps, {name: (name, 30, {}) for name in ("us06", "udds", "wltc3b", "artemis-urban")}),
        "unseen": partial(gaps, unseen_cases(Path(data))),
        "life": lives,
        "bench": lives_on_the_bench,
        "kappa": temperature_term,
    }
    rewrite(Path(page), tables, names)
