"""Why DP for fuel alone wears the dissertation's pack more than ours: one suspected cause changed at a time."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from aecms.calibration import load_calibration
from aecms.cycle import load_cycle
from aecms.simulation.conditions import Conditions
from aecms.simulation.drive import Drive
from aecms.study.optimum.problem import Problem
from tools.page import Rows, Tables
from tools.papers.tang2017 import SEQUENTIAL, SOC, SYSTEMATIC

Changes = Mapping[str, object]

ALL_BRAKING = {"vehicle.driven_axle": "both"}
# On US06, from the text beside their Figures 4.34 and 4.6.
THEIR_SYSTEMATIC_KWH, THEIR_SEQUENTIAL_KWH, THEIR_SEQUENTIAL_SWING = 0.72, 0.63, 0.133


def tables(data: Path) -> Tables:
    return {"causes": partial(causes, data / "maps"), "all-braking": partial(other_cycles, data / "cycles")}


def causes(maps: Path) -> Rows:
    reference = load_calibration()
    resistance = reference.tables["battery.resistance_curve"]
    saturn = {
        "engine.fuel_map": str(maps / "engine-saturn-1.9l.csv"),
        "engine.torque_limit": str(maps / "engine-saturn-1.9l-limit.csv"),
    }
    suspects: dict[str, Changes] = {
        "the measured map of a Saturn engine": saturn,
        "the measured map of a Prius motor": {"motor.loss_map": str(maps / "motor-prius-30kw.csv")},
        "a CVT without losses": {"driveline.efficiency": 1},
        "SOC from 0.1 to 0.9": {"battery.soc_min": 0.1, "battery.soc_max": 0.9},
        "1.5 times the resistance, at any voltage": {
            "battery.resistance_curve": {"x": resistance.x, "y": 1.5 * np.array(resistance.y)},
            "battery.cell_voltage_min_v": 0.5,
            "battery.cell_voltage_max_v": 6,
        },
        "no cooling": {"battery.cell_cooling_w_k": 0},
        "**all braking recoverable**": ALL_BRAKING,
        "all braking, and the Saturn engine": ALL_BRAKING | saturn,
    }

    def row(name: str, us06: Drive, udds: Drive) -> list[str]:
        return [name, f"{_moved_kwh(us06):.2f}", f"{_charged_by_engine_kwh(us06):.2f}", _cell(us06), _cell(udds)]

    ours = [_thriftiest(cycle, {}) for cycle in SYSTEMATIC]
    per_pack = [replace(drive, ah_eff=reference.values.battery.parallel * drive.ah_eff) for drive in ours]
    return [
        ["", "us06: kWh in and out", "kWh in from the engine", "us06", "udds"],
        ["theirs", str(THEIR_SYSTEMATIC_KWH), "", *map(_their_cell, SYSTEMATIC.values())],
        row("ours", *ours),
        row("wear counted in the pack's Ah", *per_pack),
        *(row(name, *(_thriftiest(cycle, changes) for cycle in SYSTEMATIC)) for name, changes in suspects.items()),
    ]


def other_cycles(folder: Path) -> Rows:
    cycles = [str(folder / "manhattan.csv") if name == "manhattan" else name for name in SEQUENTIAL]

    def row(name: str, changes: Changes) -> list[str]:
        us06, *others = (_thriftiest(cycle, {**changes, "control.cvt": "ool"}) for cycle in cycles)
        return [name, f"{_moved_kwh(us06):.2f}", f"{us06.soc_max - us06.soc_min:.3f}", *map(_cell, (us06, *others))]

    return [
        ["", "us06: kWh in and out", "swing of SOC", *SEQUENTIAL],
        ["theirs", str(THEIR_SEQUENTIAL_KWH), str(THEIR_SEQUENTIAL_SWING), *map(_their_cell, SEQUENTIAL.values())],
        row("ours", {}),
        row("all braking recoverable", ALL_BRAKING),
    ]


def _thriftiest(cycle: str, changes: Changes) -> Drive:
    return Problem(load_calibration(overrides=changes), load_cycle(cycle), Conditions(SOC, 30)).solve_dp(0, SOC)


def _steps_kwh(drive: Drive) -> np.ndarray:
    return np.asarray(drive.trace["battery_power_w"][:-1] * np.diff(drive.trace["time_s"]) / 3.6e6)


def _moved_kwh(drive: Drive) -> float:
    return float(np.abs(_steps_kwh(drive)).sum())


def _charged_by_engine_kwh(drive: Drive) -> float:
    return float(np.maximum(0, -_steps_kwh(drive)) @ (drive.trace["wheel_torque_demand_nm"][:-1] > 0))


def _cell(drive: Drive) -> str:
    return f"{drive.fuel_corrected_g:.0f} / {drive.ah_eff:.1f}"


def _their_cell(front: str) -> str:
    return front.split()[0].replace("/", " / ")
