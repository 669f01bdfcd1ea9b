"""Scales a set to a datasheet: its parts, and then what must suit the car."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from aecms.calibration import Calibration, load_calibration
from aecms.calibration.calibration import Setting
from aecms.calibration.estimated import ESTIMATED, estimate_note
from aecms.calibration.keys import KEYS
from aecms.calibration.laws import CHEMISTRIES, LAW_DEFAULTS
from aecms.calibration.layout_checks import shares_engine_shaft
from aecms.calibration.load import load_changed, overridden
from aecms.calibration.tables import curve_at, read_table
from aecms.errors import InputError, check_range, suggestion
from aecms.files.tables import Table
from aecms.study.fit import estimates
from aecms.study.fit.estimates import ENGINE_TYPES, table_of
from aecms.study.fit.result import rounded
from aecms.study.fit.suiting import suited, times

Changes = dict[str, Any]
_BY_CAPACITY = ("battery.cell_current_max_a", "battery.cell_heat_capacity_j_k", "battery.cell_cooling_w_k")


@dataclass(frozen=True)
class Ratings:
    """Named like the options of `calib new`."""

    engine_litres: float | None = None
    engine_kw: float | None = None
    engine_type: str | None = None
    engine_limit: Path | None = None
    motor_kw: float | None = None
    motor_nm: float | None = None
    cell: str | None = None


@dataclass(frozen=True)
class Estimate:
    """`notes` say, by key, from what each table was estimated."""

    changes: Changes
    notes: dict[str, str]


def scale_to(base: str, overrides: Sequence[str], ratings: Ratings) -> tuple[Calibration, dict[str, str]]:
    """`overrides` have the last word. Also gives the notes for the tables."""
    check_range("--engine-litres", ratings.engine_litres, 0.05, 20, "L")
    check_range("--engine-kw", ratings.engine_kw, 1, 1000, "kW")
    check_range("--motor-kw", ratings.motor_kw, 0.1, 1000, "kW")
    check_range("--motor-nm", ratings.motor_nm, 1, 5000, "Nm")
    original, own = load_calibration(base), overridden(overrides)
    engine = estimate_engine(original, ratings)
    top_rpm = engine.changes.get("driveline.shaft_max_rpm")
    parts = [engine, _motor(original, ratings, top_rpm), _cell(original, ratings.cell, own)]
    changes = {key: value for part in parts for key, value in part.changes.items()}
    notes = {key: note for part in parts for key, note in part.notes.items()}
    fitting = suited(original, _loaded(base, changes, overrides))
    notes |= {key: f"{ESTIMATED} the car's weight and power." for key in fitting if KEYS[key].columns}
    given = {key: note for key, note in notes.items() if key not in own}
    return _loaded(base, changes | fitting, overrides), given


def _loaded(base: str, changes: Changes, overrides: Sequence[str]) -> Calibration:
    return load_changed(base, {key: Setting(each, "the datasheet") for key, each in changes.items()}, overrides)


def estimate_engine(base: Calibration, ratings: Ratings) -> Estimate:
    """A generator follows the engine's torque and speed, and the gearing of a parallel hybrid its speed."""
    if not (ratings.engine_litres or ratings.engine_kw or ratings.engine_type or ratings.engine_limit):
        return Estimate({}, {})
    name, before = _engine_type(base, ratings.engine_type), base.tables["engine.torque_limit"]
    kind, line = ENGINE_TYPES[name], base.values.driveline
    if ratings.engine_limit and ratings.engine_kw:
        raise InputError("--engine-limit says what power the engine has. Leave out --engine-kw.")
    if ratings.engine_limit:
        limit = read_table(ratings.engine_limit, "engine.torque_limit")
        litres = ratings.engine_litres or max(limit.y) / (kind.full_load_bar * estimates.nm_per_bar(1))
    else:
        power_kw = ratings.engine_kw or (None if ratings.engine_litres else estimates.peak_power_kw(before))
        limit, litres = estimates.full_load(kind, ratings.engine_litres, power_kw)
    idle_rpm = max(kind.idle_rpm, round(0.13 * limit.x[-1], -2))
    if limit.x[-1] < 2 * idle_rpm:
        raise InputError(f"{ratings.engine_limit}: the curve ends at {limit.x[-1]:g} rpm. Check the unit of speed.")
    limit = estimates.down_to_idle(kind, limit, idle_rpm)
    torque_gain, speed_gain = max(limit.y) / max(before.y), limit.x[-1] / line.shaft_max_rpm
    changes: Changes = {
        "engine.torque_limit": limit,
        "engine.fuel_map": estimates.fuel_map(kind, litres, limit, idle_rpm, base.values.engine.fuel_energy_mj_kg),
        "driveline.shaft_min_rpm": idle_rpm,
        "driveline.shaft_max_rpm": limit.x[-1],
        **times(base, torque_gain, "engine.drag_nm", "engine.start_fuel_g", "engine.start_power_kw"),
        **times(base, torque_gain / speed_gain, "engine.inertia_kg_m2"),
    }
    note = f"{ESTIMATED} a datasheet: {name} engine of {litres:.3g} L and {estimates.peak_power_kw(limit):.0f} kW."
    notes = {"engine.fuel_map": note} | ({} if ratings.engine_limit else {"engine.torque_limit": note})
    if base.layout.has("generator_torque"):
        speed_gain = max(speed_gain, 1)
        changes |= times(base, torque_gain, "generator.torque_max_nm")
        changes |= times(base, speed_gain, "generator.speed_max_rpm")
        changes |= times(base, torque_gain * speed_gain, "generator.power_max_kw")
        changes["generator.loss_map"] = estimates.scaled_losses(
            base.tables["generator.loss_map"], torque_gain, speed_gain, 0
        )
        notes["generator.loss_map"] = f"{ESTIMATED} the engine's ratings and the generator of {base.name}."
    elif not 0.85 < speed_gain < 1.15:
        changes |= times(base, speed_gain, "driveline.final_drive")
        changes |= {} if shares_engine_shaft(base.values) else times(base, 1 / speed_gain, "driveline.motor_ratio")
    if name == "diesel":
        changes["engine.fuel_density_kg_l"] = 0.835
    return Estimate(changes, notes)


def _engine_type(base: Calibration, given: str | None) -> str:
    if given and given.lower() not in ENGINE_TYPES:
        raise InputError(f"--engine-type: there is no type {given}. {suggestion(given, ENGINE_TYPES)}")
    noted = [name for name in ENGINE_TYPES if name in estimate_note(base, "engine.fuel_map")]
    usual = "atkinson" if base.values.driveline.layout == "power-split" else "otto"
    return given.lower() if given else (*noted, usual)[0]


def motor_for_speed(base: Calibration, top_rpm: float | None) -> Changes:
    """A motor on the engine's shaft must turn as fast as that. It gets there with the same power and less torque."""
    gain = (top_rpm or 0) / base.tables["motor.loss_map"].x[-1]
    if gain <= 1.05 or not shares_engine_shaft(base.values):
        return {}
    loss = estimates.scaled_losses(base.tables["motor.loss_map"], 1 / gain, gain, 0)
    return {"motor.loss_map": loss, **times(base, 1 / gain, "motor.torque_max_nm")}


def _motor(base: Calibration, ratings: Ratings, top_rpm: float | None) -> Estimate:
    motor, loss = base.values.motor, base.tables["motor.loss_map"]
    changes = motor_for_speed(base, top_rpm)
    if ratings.motor_kw or ratings.motor_nm:
        usual_nm = changes.get("motor.torque_max_nm", motor.torque_max_nm)
        power_kw = ratings.motor_kw or motor.power_max_kw * (ratings.motor_nm or 0) / usual_nm
        torque_nm = ratings.motor_nm or usual_nm * power_kw / motor.power_max_kw
        torque_gain, reach_rpm = torque_nm / motor.torque_max_nm, changes.get("motor.loss_map", loss).x[-1]
        changes = {
            "motor.power_max_kw": rounded(power_kw),
            "motor.torque_max_nm": rounded(torque_nm),
            "motor.loss_map": estimates.scaled_losses(
                loss, torque_gain, min(power_kw / motor.power_max_kw / torque_gain, 30000 / loss.x[-1]), reach_rpm
            ),
        }
    note = f"{ESTIMATED} its ratings and the motor of {base.name}."
    return Estimate(changes, {"motor.loss_map": note} if changes else {})


def _cell(base: Calibration, law: str | None, own: Mapping[str, Any]) -> Estimate:
    """It is as much of a power cell as the base's. The pack keeps its voltage, unless `battery.series` is set."""
    if law is None:
        return Estimate({}, {})
    if (law := law.lower()) not in LAW_DEFAULTS:
        raise InputError(f"--cell: there is no measured law {law}. {suggestion(law, LAW_DEFAULTS)}")
    model = load_calibration("parallel-cvt" if CHEMISTRIES[law] is CHEMISTRIES["lfp"] else "parallel-phev")
    battery, resistance = base.values.battery, base.tables["battery.resistance_curve"]
    ocv = model.tables["battery.ocv_curve"]
    capacity_ah = own.get("battery.cell_capacity_ah")
    gain = capacity_ah / battery.cell_capacity_ah if isinstance(capacity_ah, float) and capacity_ah > 0 else 1
    tables: dict[str, Table] = {
        "battery.ocv_curve": ocv,
        "battery.resistance_curve": table_of(np.array(resistance.x), np.array(resistance.y) / gain),
    }
    changes = {
        "aging.law": law,
        "aging.tested_capacity_ah": 0,
        "battery.series": round(battery.series * curve_at(base.tables["battery.ocv_curve"], 0.5) / curve_at(ocv, 0.5)),
        "battery.cell_voltage_min_v": model.values.battery.cell_voltage_min_v,
        "battery.cell_voltage_max_v": model.values.battery.cell_voltage_max_v,
        **times(base, gain, *_BY_CAPACITY),
    }
    return Estimate(changes | tables, dict.fromkeys(tables, f"{ESTIMATED} the chemistry, {law}, and the capacity."))
