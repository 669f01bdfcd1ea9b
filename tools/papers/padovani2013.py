"""The four scenarios of Padovani et al. 2013: ECMS with a cost on warming the pack, and without."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from aecms.calibration import Calibration, load_calibration
from aecms.calibration.tables import curve_at
from aecms.cycle import Cycle, load_cycle
from aecms.model.formulas import excess_left
from aecms.study.life.commute import Commute
from aecms.study.sweep import sweep
from tools.page import Rows, Tables

THEIR_CAR = {"control.aging": "off", "battery.thermal_model": "one-node"}
TAXI_TRIPS, CHARGER_W, REST_S, FULL_SOC = 4, 35e3, 600, 0.9


@dataclass(frozen=True)
class Case:
    """κ is zero from 10 °C to `warm_c`, and changes by `slope` g/K for each kelvin outside."""

    name: str
    ambient_c: float
    warm_c: float
    slope: float
    theirs: str
    repeat: int = 1
    taxi: bool = False


CASES = (
    Case("1. mild", 15, 35, 5, "no change"),
    Case("2. cold", 0, 35, 5, "+3 %; 10 °C after about 1000 s"),
    Case("3. hot, moderate", 30, 30, 5, "+0.7 %; −2.6 K", repeat=2),
    Case("3. hot, strong", 30, 30, 14, "+1.1 %; −3.6 K", repeat=2),
    Case("4. taxi", 25, 35, 5, "+1.4 %; −3 K", taxi=True),
)


def tables() -> Tables:
    return {"padovani": scenarios}


def scenarios() -> Rows:
    head = ["scenario", "air, °C", "theirs", "ours: fuel", "pack at the end, °C: without κ", "with"]
    return [head, *sweep([partial(_row, case) for case in CASES])]


def _row(case: Case) -> list[str]:
    kappa = {"x": [-40, 10, case.warm_c, 80], "y": [-50 * case.slope, 0, 0, (80 - case.warm_c) * case.slope]}
    plain = load_calibration("parallel-phev", THEIR_CAR | ({} if case.taxi else {"control.soc_target": 0.5}))
    (fuel_g, end_c), (weighed_g, weighed_c) = (
        _day(each, case) for each in (plain, plain.with_values({"control.temperature_weight": kappa}))
    )
    extra = f"{100 * (weighed_g / fuel_g - 1):+.1f} %"
    return [case.name, f"{case.ambient_c:g}", case.theirs, extra, f"{end_c:.1f}", f"{weighed_c:.1f}"]


def _trip() -> Cycle:
    """Their trip is 58 km of these two cycles, in an order that they do not give; this is 57 km."""
    parts = ("artemis-road", "artemis-urban", "artemis-road", "artemis-road")
    speeds_m_s = np.concatenate([load_cycle(name).speed_m_s for name in parts])
    return Cycle("trip", np.arange(float(len(speeds_m_s))), speeds_m_s, np.zeros_like(speeds_m_s))


def _day(calibration: Calibration, case: Case) -> tuple[float, float]:
    """Fuel, and the pack's last temperature. Each of the taxi's trips spends a full pack, which is then charged."""
    car, target, factor_g = (
        Commute(calibration),
        calibration.values.control.soc_target,
        calibration.nominal_equivalence_factor_g,
    )
    trip, fuel_g, temp_c, soc = car.intervals(_trip().repeated(case.repeat)), 0.0, case.ambient_c, target
    for number in range(TAXI_TRIPS if case.taxi else 1):
        if number:
            temp_c = _charged_c(calibration, soc, temp_c, case.ambient_c)
        tally, temp_c, _ = car.drive(trip, FULL_SOC if case.taxi else target, temp_c, case.ambient_c, factor_g)
        soc = tally["soc_end"]
        fuel_g += tally["fuel_g"] + (target - soc) * factor_g
    return fuel_g, temp_c


def _charged_c(calibration: Calibration, soc: float, temp_c: float, ambient_c: float) -> float:
    """The pack's temperature after a quick charge and the rest, second by second."""
    pack, rested_s = calibration.values.battery, 0
    left = excess_left(1, pack.cell_heat_capacity_j_k / pack.cell_cooling_w_k)
    while rested_s < REST_S:
        ocv_v, r0_ohm = (
            curve_at(calibration.tables[f"battery.{key}_curve"], x) for key, x in (("ocv", soc), ("resistance", temp_c))
        )
        current_a = min(CHARGER_W / (pack.series * pack.parallel * ocv_v), (pack.cell_voltage_max_v - ocv_v) / r0_ohm)
        current_a, rested_s = (current_a, 0) if soc < FULL_SOC else (0, rested_s + 1)
        soc += current_a / (3600 * pack.cell_capacity_ah)
        steady_c = ambient_c + r0_ohm * current_a**2 / pack.cell_cooling_w_k
        temp_c = steady_c + left * (temp_c - steady_c)
    return temp_c
