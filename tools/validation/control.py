"""The strategies, scored by laws that they do not know, and `priced` against its rivals on recorded driving."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from aecms import audit, load_calibration, load_cycle, optimize, simulate
from aecms.calibration.laws import LAW_DEFAULTS
from aecms.cycle import Cycle
from aecms.errors import RunError
from aecms.model.damage import Damage, MechanismLaw, damage_in
from aecms.simulation.drive import Drive
from aecms.study.fit.cell_tests import DAY_S
from tools.page import Rows
from tools.validation import blast
from tools.validation.cells import under

_OURS = ("tang", "wang", *LAW_DEFAULTS)
_LONGEST_DAYS = 30 * 365
_PRICES = (2, 8)
# The odd days served to choose the controller's constants.
_DAYS = range(2, 28, 2)
_TANG_PRICES = (0, *(2 ** (each / 1.5) for each in range(0, 14)))
_LONGEST_DP_S = 3600


def driven(cycle: Cycle, ambient_c: float, law: str, strategy: str, **control: float) -> Drive:
    changes = {"aging.law": law, "control.aging": strategy} | {f"control.{key}": each for key, each in control.items()}
    return simulate(load_calibration(overrides=changes), cycle, plant="quasi-static", ambient_c=ambient_c)


def scored_rows(python: str) -> Rows:
    rows = [
        [
            "strategy",
            "knows",
            "air",
            "fuel",
            *(f"`{law}`" for law in _OURS),
            "Sony LFP",
            "Sanyo NMC",
            "Panasonic NCA",
            "NMC B1",
        ]
    ]
    cycle = load_cycle("us06").repeated(5)
    for ambient_c in (30, -10):
        cases = [("off", "tang"), *((name, law) for law in ("tang", "lfp") for name in ("correction", "cap", "priced"))]
        drives = [driven(cycle, ambient_c, law, name) for name, law in cases]
        jobs = [_day(drive, ambient_c, model) for drive in drives for model in blast.MODELS.values()]
        by_blast = np.reshape([_days_of_life(each) for each in blast.run(python, jobs)], (len(drives), -1))
        lives = np.hstack([[[_life_km(drive, law) for law in _OURS] for drive in drives], by_blast])
        for (name, law), drive, gains in list(zip(cases, drives, lives / lives[0], strict=True))[1:]:
            fuel = f"{100 * (drive.fuel_corrected_g / drives[0].fuel_corrected_g - 1):+z.1f} %"
            ratios = (f"{each:.1f}" if np.isfinite(each) else "–" for each in gains)
            rows.append([f"`{name}`", f"`{law}`", f"{ambient_c} °C".replace("-", "−"), fuel, *ratios])
    return rows


def _life_km(drive: Drive, law: str) -> float:
    calibration = under(law).with_values({"aging.km_per_year": 365 * drive.distance_km})
    columns = (drive.trace[name] for name in ("time_s", "battery_current_a", "soc", "battery_temp_c"))
    return audit(*columns, distance_km=drive.distance_km, calibration=calibration).battery_life_km or np.inf


def _day(drive: Drive, ambient_c: float, model: str) -> dict[str, Any]:
    """In two parts, since BLAST-Lite averages the current over each."""
    driving = {"time_s": drive.trace["time_s"], "soc": drive.trace["soc"], "temp_c": drive.trace["battery_temp_c"]}
    parked = {"time_s": np.linspace(drive.duration_s, DAY_S, 3), "soc": [drive.soc_end] * 3, "temp_c": [ambient_c] * 3}
    return {"model": model, "parts": [driving, parked], "pace": 30, "days": _LONGEST_DAYS, "loss_pct": 20}


def _days_of_life(curve: Mapping[str, Sequence[float]]) -> float:
    return float(np.interp(20, curve["loss_pct"], curve["days"], right=np.nan))


def _totals(drives: Sequence[Drive]) -> tuple[float, float]:
    """Corrected fuel, and the effective Ah of cycling and plating by the full `lfp` law."""
    calibration, total = under("lfp"), Damage()
    battery = calibration.values.battery
    for drive in drives:
        law, trace = MechanismLaw(calibration), drive.trace
        c_rate = trace["battery_current_a"] / (battery.parallel * battery.cell_capacity_ah)
        law.cell.run(c_rate, trace["soc"], trace["battery_temp_c"], np.diff(trace["time_s"]))
        total = total.plus(damage_in(law.cell.ledger))
    return sum(each.fuel_corrected_g for each in drives), law.life_ah * law.life_used(total._replace(calendar=0.0))


def priced_rows(folder: Path) -> Rows:
    days = [load_cycle(folder / f"day-{day:02}.csv") for day in _DAYS]
    rows = [
        ["air", "price", "fuel over `off`", "wear over `off`", "wear over that of pricing `tang`", "cost over DP's"]
    ]
    for ambient_c in (30, 0, -15):
        rows += _at(days, ambient_c)
    return rows


def _at(days: Sequence[Cycle], ambient_c: float) -> list[list[str]]:
    @cache
    def drives(law: str, strategy: str, price: float) -> list[Drive]:
        return [driven(day, ambient_c, law, strategy, wear_price_g_per_ah=price) for day in days]

    off_g, off_ah = _totals(drives("lfp", "off", 0))
    rival_g, rival_ah = np.array([_totals(drives("tang", "priced", price)) for price in _TANG_PRICES]).T
    rows = []
    for price in _PRICES:
        ours = drives("lfp", "priced", price)
        fuel_g, wear_ah = _totals(ours)
        equal_ah = np.exp(np.interp(fuel_g, np.maximum.accumulate(rival_g), np.log(rival_ah), right=np.nan))
        pairs = []
        for day, drive in zip(days, ours, strict=True):
            with suppress(RunError):  # a cold pack may not have the power for the day
                if day.duration_s <= _LONGEST_DP_S:
                    best = optimize(under("lfp"), day, wear_price=price, ambient_c=ambient_c, final_soc=drive.soc_end)
                    pairs.append((drive, best))
        cost_g, least_g = (np.dot(_totals(each), (1, price)) for each in zip(*pairs, strict=True)) if pairs else (0, 0)
        rows.append([
            f"{ambient_c} °C".replace("-", "−"),
            f"{price} g/Ah",
            f"{100 * (fuel_g / off_g - 1):+.1f} %",
            f"{wear_ah / off_ah:.2f}",
            f"{wear_ah / equal_ah:.2f}" if np.isfinite(equal_ah) else "–",
            f"{100 * (cost_g / least_g - 1):+z.2f} % ({len(pairs)} days)".replace("-", "−") if pairs else "–",
        ])  # fmt: skip
    return rows
