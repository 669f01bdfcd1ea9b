"""The studies of Tang, Rizzoni and Onori 2015: a day of 44 km at 40 °C, by PMP, with their braking rule."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from aecms.calibration import Calibration, load_calibration
from aecms.cycle import Cycle, load_cycle
from aecms.errors import RunError
from aecms.model.formulas import loss_at_life
from aecms.powertrain.build import life_ah
from aecms.simulation.conditions import Conditions
from aecms.simulation.drive import Drive
from aecms.simulation.simulate import simulate
from aecms.study.life.life import life
from aecms.study.optimum.problem import Problem
from aecms.study.optimum.shooting import solve_pmp
from aecms.study.sweep import sweep
from tools.page import Rows, Tables

DAY_KM, AMBIENT_C, SOC, REFERENCE_LITRES = 44, 40, 0.5, 1.6
MPG_L_PER_100KM = 235.215
ALPHAS = (0.3, 0.5, 0.7, 0.9, 1)
THEIR_CAR = {
    "driveline.final_drive": 3.94,
    "aging.nominal_c_rate": 2.5,
    "aging.nominal_soc": 0.35,
    "control.cvt": "ool",
    # They have no thermal model: the pack stays at the ambient temperature.
    "battery.cell_heat_capacity_j_k": 50000,
    "battery.cell_cooling_w_k": 100,
}

# Their miles per gallon and effective Ah, by alpha.
BY_ALPHA = {
    "udds": ("45.1 / 17.5", "45.3 / 17.9", "45.4 / 18.2", "45.5 / 19.2", "45.8 / 22.9"),
    "us06": ("34.6 / 22.3", "34.5 / 27.3", "34.5 / 34.1", "34.5 / 39.6", "35.9 / 77.6"),
}
SUMMARY = {  # at 0.3 and 1
    "udds": ("45.1 / 17.5", "45.8 / 22.9"),
    "us06": ("34.6 / 22.3", "35.9 / 77.6"),
    "manhattan": ("28.3 / 27.4", "28.7 / 45.4"),
    "wvu-inter": ("49.8 / 2.65", "49.9 / 7.98"),
}
RECOVERY = ("5.3 / 1.3", "5.5 / 1.3", "5.6 / 1.3", "5.7 / 1.3", "23.6 / 2.3")
ENGINES = {1.6: "34.6 / 22.3", 1.0: "35.7 / 144.0"}


def tables(folder: Path) -> Tables:
    return {
        "III": partial(by_alpha, "udds"),
        "IV": partial(by_alpha, "us06"),
        "V": partial(summary, folder),
        "VI": recovery,
        "VIII": engine_sizes,
        "year": one_year,
    }


def by_alpha(cycle: str) -> Rows:
    rows = zip(ALPHAS, BY_ALPHA[cycle], _days(cycle, ALPHAS), strict=True)
    return [
        ["α", "theirs", "ours", "our end SOC"],
        *([str(alpha), theirs, _cell(drive), f"{drive.soc_end:.3f}"] for alpha, theirs, drive in rows),
    ]


def summary(folder: Path) -> Rows:
    rows = [["", "α 0.3: theirs", "ours", "α 1: theirs", "ours"]]
    for name, theirs in SUMMARY.items():
        ours = _days(name if name in BY_ALPHA else str(folder / f"{name}.csv"), (0.3, 1))
        rows.append([name, theirs[0], _cell(ours[0]), theirs[1], _cell(ours[1])])
    return rows


def recovery() -> Rows:
    rows = [["α", "theirs", "ours"]]
    for alpha, theirs, drive in zip(ALPHAS, RECOVERY, _days("us06", ALPHAS), strict=True):
        trace, to_day = drive.trace, DAY_KM / drive.distance_km
        braking_s = np.diff(trace["time_s"]) * (trace["wheel_torque_demand_nm"][:-1] < 0)
        wear_ah = to_day * float(_wear_rate_a(drive) @ braking_s) / 3600
        energy_mj = -to_day * float(trace["battery_power_w"][:-1] @ braking_s) / 1e6
        rows.append([str(alpha), theirs, f"{wear_ah:.1f} / {energy_mj:.1f}"])
    return rows


def engine_sizes() -> Rows:
    rows = [["engine", "theirs", "ours", "our end SOC", "our lowest SOC"]]
    for litres, theirs in ENGINES.items():
        drive = _day("us06", 0.3, litres)
        rows.append([f"{litres} L", theirs, _cell(drive), f"{drive.soc_end:.3f}", f"{drive.soc_min:.3f}"])
    return rows


def one_year() -> Rows:
    rows = [["", "α", "their day × 365", "our PMP day × 365", "`life`", "its miles per gallon in the last month"]]
    car = their_car(REFERENCE_LITRES, "strategy")

    def year(mpg: float, day_ah: float) -> str:
        aging = car.values.aging
        loss_pct = loss_at_life(365 * day_ah / life_ah(car), aging.end_of_life_pct, aging.loss_exponent)
        return f"{mpg:.1f} / {loss_pct:.1f} %"

    for cycle, alpha in ((cycle, alpha) for cycle in BY_ALPHA for alpha in (1, 0.3)):
        day = _day(cycle, alpha, REFERENCE_LITRES)
        control = {"control.aging": "off"} if alpha == 1 else {"control.life_target_km": day.battery_life_km}
        lived = life(car.with_values(control), load_cycle(cycle), km_per_day=DAY_KM, years=1, ambient_c=AMBIENT_C)
        km, litres = lived.trace["distance_km"], lived.trace["fuel_l"]
        mpg, last_mpg = (MPG_L_PER_100KM / 100 * (km[-1] - km[at]) / (litres[-1] - litres[at]) for at in (0, -31))
        theirs = year(*map(float, BY_ALPHA[cycle][ALPHAS.index(alpha)].split("/")))
        ours = year(MPG_L_PER_100KM / (day.fuel_l_per_100km or np.nan), day.ah_eff * DAY_KM / day.distance_km)
        rows.append(
            [cycle, str(alpha), theirs, ours, f"{mpg:.1f} / {lived.capacity_loss_pct:.1f} %", f"{last_mpg:.1f}"]
        )
    return rows


def their_car(litres: float, braking: str) -> Calibration:
    """A smaller engine is ours with torque and fuel scaled alike."""
    reference, share = load_calibration(), litres / REFERENCE_LITRES
    fuel, limit = reference.tables["engine.fuel_map"], reference.tables["engine.torque_limit"]
    engine = {
        "engine.fuel_map": {"x": fuel.x, "y": share * np.array(fuel.y), "z": share * np.array(fuel.z)},
        "engine.torque_limit": {"x": limit.x, "y": share * np.array(limit.y)},
    }
    return reference.with_values({**THEIR_CAR, **engine, "control.braking": braking})


@cache
def _day(cycle: str, alpha: float, litres: float) -> Drive:
    """Their eq. 13 weighs fuel and wear by the highest rate of each in the run for fuel alone."""
    lap = load_cycle(cycle) if litres == REFERENCE_LITRES else _as_far_as_followed(load_cycle(cycle), litres)
    calibration = their_car(litres, "strategy" if alpha == 1 else "weighed")
    problem = Problem(calibration, lap.repeated(round(1000 * DAY_KM / lap.distance_m)), Conditions(SOC, AMBIENT_C))
    price = 0.0
    if alpha < 1:
        thrifty = _day(cycle, 1, litres)
        price = (1 - alpha) / alpha * 3600 * thrifty.trace["fuel_g_s"].max() / _wear_rate_a(thrifty).max()
    drive = solve_pmp(problem, price, SOC, dynamic=False)
    if unmet := [warning for warning in drive.warnings if "lacks the torque" in warning]:
        raise RunError(unmet[0])
    return drive


def _as_far_as_followed(cycle: Cycle, litres: float) -> Cycle:
    """The speeds that a driver gets out of a small engine. Their simulator has a driver too."""
    trace = simulate(their_car(litres, "strategy").with_values({"control.aging": "off"}), cycle).trace
    reached_m_s = np.interp(cycle.time_s, trace["time_s"], trace["speed_kmh"]) / 3.6
    lagging = cycle.speed_m_s - reached_m_s > 0.1
    return Cycle(cycle.name, cycle.time_s, np.where(lagging, reached_m_s, cycle.speed_m_s), cycle.grade)


def _days(cycle: str, alphas: Sequence[float]) -> list[Drive]:
    _day(cycle, 1, REFERENCE_LITRES)  # once, as the others need it
    return sweep([partial(_day, cycle, alpha, REFERENCE_LITRES) for alpha in alphas])


def _wear_rate_a(drive: Drive) -> np.ndarray:
    """σ |I| of one cell, in each step."""
    parallel = load_calibration().values.battery.parallel
    return np.asarray(drive.trace["severity"][:-1] * np.abs(drive.trace["battery_current_a"][:-1]) / parallel)


def _cell(drive: Drive) -> str:
    """Whole laps are driven, and the wear is scaled to the day."""
    return (
        f"{MPG_L_PER_100KM / (drive.fuel_l_per_100km or np.nan):.1f} / {drive.ah_eff * DAY_KM / drive.distance_km:.1f}"
    )
