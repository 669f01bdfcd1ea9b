"""The charges of Tang 2017, section 4.7.3: a pack of 15 Ah and 5 kWh, from SOC 0.2 to 0.95, starting at 40 °C."""

from collections.abc import Callable
from typing import Any

import numpy as np

from aecms.calibration import load_calibration
from aecms.study.charge.charge import Charge, ChargeProfile, charge
from aecms.study.climate.weather import Location, Weather
from tools.page import Rows, Tables

SERIES, PARALLEL = 101, 6
FAN_W_K = 10  # assumed: they give no value
THEIR_PACK = {
    "battery.series": SERIES,
    "battery.parallel": PARALLEL,
    "battery.cell_capacity_ah": 2.5,
    "battery.charge_max_kw": 120,
    "battery.cell_heat_capacity_j_k": 52827 / (SERIES * PARALLEL),
}
# Each law's `aging.soc_step`.
LAWS = {"upper branch": 0, "as published": 0.45}
_HEAD = ["", "CC-CV", "constant current", "optimal", "DP", "saved on CC-CV"]


def tables() -> Tables:
    return {"4.7": level_2, "4.8": fast}


def july_day() -> Weather:
    """Like Phoenix's under a clear sky: 29 °C at dawn, and 41 °C in the afternoon."""
    hours = np.arange(24) + 0.5
    sun_w_m2 = 1000 * np.maximum(np.cos((hours - 12.5) * np.pi / 14), 0)
    return Weather("July", 35 + 6 * np.cos((hours - 16.5) * np.pi / 12), sun_w_m2, None, 24 * 195, Location(33.4, 12.5))


def level_2() -> Rows:
    conditions = {"minutes": 180, "weather": july_day(), "start_h": 24 * 195 + 9}
    rows = [
        [_HEAD[0], "CC-CV, 3.3 kW", "CC-CV, 6.6 kW", *_HEAD[2:]],
        ["theirs", "29.1", "33.8", "", "26.8", "", "21 %"],
    ]
    for name, soc_step in LAWS.items():
        slow, quick = (_charge(soc_step, FAN_W_K, limit_kw=limit_kw, **conditions) for limit_kw in (3.3, 6.6))
        rows.append([f"ours, {name}", _wear(slow.cc_cv), *_cells(quick, _wear)])
    return rows


def fast() -> Rows:
    rows = [_HEAD]
    for minutes, limit_a, theirs in (
        (30, 80, ["60.6 / 47.1", "", "36.4 / 41.1", "", "40 %"]),
        (10, 200, ["97.1 / 52.6", "", "66.6 / 48.5", "", "31 %"]),
    ):
        rows.append([f"{minutes} min, {limit_a} A: theirs", *theirs])
        for name, soc_step in LAWS.items():
            result = _charge(soc_step, 0, minutes=minutes, limit_a=limit_a, ambient_c=25)
            rows.append([f"ours, {name}", *_cells(result, _wear_and_heat)])
    return rows


def _charge(soc_step: float, fan_w_k: float, **conditions: Any) -> Charge:
    changes = {"aging.soc_step": soc_step, "battery.cell_cooling_w_k": fan_w_k / (SERIES * PARALLEL)}
    pack = load_calibration(overrides=THEIR_PACK | changes)
    return charge(pack, from_soc=0.2, to_soc=0.95, battery_temp_c=40, **conditions)


def _wear(profile: ChargeProfile) -> str:
    return f"{PARALLEL * profile.ah_eff:.2f}"


def _wear_and_heat(profile: ChargeProfile) -> str:
    return f"{_wear(profile)} / {profile.battery_temp_max_c:.1f}"


def _cells(result: Charge, shown: Callable[[ChargeProfile], str]) -> list[str]:
    saved_pct = 100 * (1 - result.optimal.ah_eff / result.cc_cv.ah_eff)
    profiles = map(shown, (result.cc_cv, result.constant, result.optimal))
    return [*profiles, f"{PARALLEL * result.dp_ah_eff:.2f}", f"{saved_pct:.0f} %"]
