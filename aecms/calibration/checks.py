"""What the range of one key cannot catch: values that contradict each other, and physical nonsense."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from aecms.calibration.keys import value_of
from aecms.calibration.layout_checks import Problem, layout_problems, shares_engine_shaft
from aecms.calibration.schema import NEUTRAL_TABLES, Values
from aecms.calibration.tables import as_json, curve_at
from aecms.files.tables import Table
from aecms.files.units import RAD_S_PER_RPM

_ASCENDING = (
    ("battery.soc_min", "battery.soc_max"),
    ("battery.soc_min", "control.soc_target", "battery.soc_max"),
    ("driveline.shaft_min_rpm", "driveline.shaft_max_rpm"),
    ("battery.cell_voltage_min_v", "battery.cell_voltage_max_v"),
    ("plant.derate_start_c", "plant.derate_end_c"),
    ("engine.derate_start_c", "engine.derate_end_c"),
    ("motor.derate_start_c", "motor.derate_end_c"),
    ("motor.inverter_derate_start_c", "motor.inverter_derate_end_c"),
    ("aging.fit_c_rate_min", "aging.fit_c_rate_max"),
    ("aging.fit_soc_min", "aging.fit_soc_max"),
    ("aging.fit_temp_min_c", "aging.fit_temp_max_c"),
)
ROAD_LOAD = ("vehicle.road_load_a_n", "vehicle.road_load_b_n_s_m", "vehicle.road_load_c_n_s2_m2")
_FUEL_DIP = 0.8  # measured maps are noisy at light load
_OCV_NOISE_V = 0.005


def problems(values: Values, tables: Mapping[str, Table]) -> Iterator[Problem]:
    """In order: a later check may rely on the earlier ones having passed."""
    yield from _order(values)
    yield from _road_load(values)
    yield from layout_problems(values, tables)
    for key in ("engine.fuel_map", "engine.torque_limit", *["motor.loss_map"] * shares_engine_shaft(values)):
        yield from _speed_range(values, key, tables[key])
    yield from _engine(values, tables["engine.fuel_map"], tables["engine.torque_limit"])
    for machine in ("motor", *["generator"] * (values.generator.torque_max_nm > 0)):
        yield from _machine(values, machine, tables[f"{machine}.loss_map"])
    yield from _ocv(values, tables["battery.ocv_curve"])
    yield from _battery_models(values, tables["aging.severity_map"])
    for key in ("engine.pedal_curve", "pedals.accelerator_map", "pedals.brake_curve"):
        yield from _pedal(key, tables[key])


def engine_efficiencies(values: Values, fuel: Table, limit: Table) -> list[tuple[float, float, float]]:
    """(efficiency, rpm, Nm) at the map's points under load. Those above full load are padding, and left out."""
    energy_j_g = values.engine.fuel_energy_mj_kg * 1000
    return [
        (rpm * RAD_S_PER_RPM * nm / (g_s * energy_j_g) if g_s else math.inf, rpm, nm)
        for rpm, row in zip(fuel.x, fuel.z, strict=True)
        for nm, g_s in zip(fuel.y, row, strict=True)
        if rpm > 0 and 0 < nm <= curve_at(limit, rpm)
    ]


def motor_efficiencies(loss: Table) -> list[tuple[float, float, float]]:
    """(efficiency, rpm, Nm) at the map's motoring points."""
    return [
        (shaft_w / (shaft_w + loss_w), rpm, nm)
        for rpm, row in zip(loss.x, loss.z, strict=True)
        for nm, loss_w in zip(loss.y, row, strict=True)
        if (shaft_w := rpm * RAD_S_PER_RPM * nm) > 0
    ]


def _order(values: Values) -> Iterator[Problem]:
    for keys in _ASCENDING:
        for low, high in pairwise(keys):
            if value_of(values, low) >= value_of(values, high):
                yield (
                    (low, high),
                    f"{low} ({value_of(values, low):g}) must be below {high} ({value_of(values, high):g}).",
                )


def _road_load(values: Values) -> Iterator[Problem]:
    a, b, c = (value_of(values, key) for key in ROAD_LOAD)
    if (a or b or c) and not (a and c):
        yield ROAD_LOAD, f"a coast-down needs {ROAD_LOAD[0]} and {ROAD_LOAD[2]}, both above 0."
    if b < 0 and b * b > 4 * a * c:
        yield ROAD_LOAD, f"the road load is negative at {-1.8 * b / c:.0f} km/h. Give A, B and C for N and m/s."


def _speed_range(values: Values, key: str, table: Table) -> Iterator[Problem]:
    """Beyond its speeds a table holds its last value, which is fair only nearby."""
    line = values.driveline
    for end, fits in (
        ("min", table.x[0] <= 1.3 * line.shaft_min_rpm),
        ("max", table.x[-1] >= 0.95 * line.shaft_max_rpm),
    ):
        if not fits:
            yield (
                (key, f"driveline.shaft_{end}_rpm"),
                f"{key} covers {table.x[0]:.0f} to {table.x[-1]:.0f} rpm, but the shaft runs from "
                f"{line.shaft_min_rpm:g} to {line.shaft_max_rpm:g}. Check the unit of speed, extend the table, or "
                f"change driveline.shaft_{end}_rpm.",
            )


def _engine(values: Values, fuel: Table, limit: Table) -> Iterator[Problem]:
    keys = ("engine.fuel_map", "engine.torque_limit")
    line = values.driveline
    speeds = [line.shaft_min_rpm, *(x for x in limit.x if line.shaft_min_rpm < x < line.shaft_max_rpm)]
    torques_nm = [curve_at(limit, rpm) for rpm in [*speeds, line.shaft_max_rpm]]
    full_load_nm = max(torques_nm)
    efficiencies = engine_efficiencies(values, fuel, limit)
    if full_load_nm > 1.15 * fuel.y[-1] or fuel.y[0] > 0.35 * full_load_nm or not efficiencies:
        yield (
            keys,
            f"engine.fuel_map covers {fuel.y[0]:g} to {fuel.y[-1]:g} Nm, but engine.torque_limit lets the engine work "
            f"from 0 to {full_load_nm:g} Nm. Check the units of torque, and that both describe the same engine.",
        )
        return
    best, rpm, nm = max(efficiencies)
    if not 0.15 <= best <= 1:
        verdict = f"{best * 100:.3g} % efficient" if best < 10 else "over 1000 % efficient"
        yield (
            (keys[0], "engine.fuel_energy_mj_kg"),
            f"engine.fuel_map makes the engine {verdict} at its best ({rpm:.0f} rpm, {nm:g} Nm), where real ones "
            "reach 25 to 45 %. Check the unit of fuel flow, and that point.",
        )
    yield from _fuel_rises(fuel, limit)
    for index, (rpm, nm) in enumerate(zip(speeds, torques_nm, strict=False)):
        before_nm, after_nm = max(torques_nm[:index], default=0), max(torques_nm[index + 1 :])
        if nm <= 0.5 * min(before_nm, after_nm) and nm < after_nm:
            yield (
                keys[1:],
                f"engine.torque_limit is only {nm:g} Nm at {rpm:.0f} rpm, where the engine must be able to work. "
                "Correct that point, or raise driveline.shaft_min_rpm above it.",
            )
            return


def _fuel_rises(fuel: Table, limit: Table) -> Iterator[Problem]:
    """Over every point that interpolation reaches, which includes the first padding above full load."""
    for index, (rpm, row) in enumerate(zip(fuel.x, fuel.z, strict=True)):
        reach_nm = max(curve_at(limit, near) for near in fuel.x[max(index - 1, 0) : index + 2])
        for (low_nm, high_nm), (before, after) in zip(pairwise(fuel.y), pairwise(row), strict=True):
            if low_nm < reach_nm and after < _FUEL_DIP * before:
                yield (
                    ("engine.fuel_map",),
                    f"engine.fuel_map falls from {before:g} g/s at {low_nm:g} Nm to {after:g} at {high_nm:g} Nm, at "
                    f"{rpm:.0f} rpm. More torque takes more fuel: correct the point, or continue the line if it is "
                    "padding above full load.",
                )


def _machine(values: Values, name: str, loss: Table) -> Iterator[Problem]:
    key, limit_nm = f"{name}.loss_map", value_of(values, f"{name}.torque_max_nm")
    if loss.y[0] >= 0 or loss.y[-1] <= 0:
        yield (key,), f"{key} needs both signs of torque: negative for generating, positive for motoring."
        return
    if limit_nm > 1.5 * min(-loss.y[0], loss.y[-1]):
        yield (
            (key, f"{name}.torque_max_nm"),
            f"{key} covers {loss.y[0]:g} to {loss.y[-1]:g} Nm, but {name}.torque_max_nm is {limit_nm:g}. "
            "Extend the map, or lower the limit.",
        )
    efficiencies = sorted(efficiency for efficiency, _, _ in motor_efficiencies(loss))
    typical = efficiencies[len(efficiencies) // 2]
    if efficiencies[-1] < 0.5 or 0.995 < typical < 1:  # no loss at all is an ideal motor, and meant
        yield (
            (key,),
            f"{key} makes the {name} typically {typical * 100:.4g} % efficient, where real ones are 80 to 95 %. "
            "Check that it holds losses, and their unit.",
        )


def _ocv(values: Values, ocv: Table) -> Iterator[Problem]:
    key, battery = "battery.ocv_curve", values.battery
    for index in range(1, len(ocv.x)):
        if ocv.y[index] < max(ocv.y[:index]) - _OCV_NOISE_V:
            yield (
                (key,),
                f"{key} falls to {ocv.y[index]:g} V at SOC {ocv.x[index]:g}. It must rise with SOC: is the column "
                "the depth of discharge?",
            )
    if ocv.x[0] > battery.soc_min + 0.1 or ocv.x[-1] < battery.soc_max - 0.1:
        yield (
            (key, "battery.soc_min", "battery.soc_max"),
            f"{key} covers SOC {ocv.x[0]:g} to {ocv.x[-1]:g}, but the window is {battery.soc_min:g} to "
            f"{battery.soc_max:g}. Check the unit of SOC, or extend the curve.",
        )
    for soc in (battery.soc_min, battery.soc_max):
        if not battery.cell_voltage_min_v < curve_at(ocv, soc) < battery.cell_voltage_max_v:
            yield (
                (key, "battery.cell_voltage_min_v", "battery.cell_voltage_max_v"),
                f"{key} gives {curve_at(ocv, soc):.4g} V at SOC {soc:g}, outside battery.cell_voltage_min_v to "
                f"battery.cell_voltage_max_v ({battery.cell_voltage_min_v:g} to {battery.cell_voltage_max_v:g} V). "
                "Give both for the same cell.",
            )


def _battery_models(values: Values, severity: Table) -> Iterator[Problem]:
    if values.aging.law == "table" and as_json(severity) == NEUTRAL_TABLES["aging.severity_map"]:
        yield ("aging.law",), 'aging.law is "table", but there is no aging.severity_map. Add severity.csv.'
    if values.aging.law == "table" and values.aging.life_cycles < 1:
        yield (
            ("aging.law", "aging.life_cycles"),
            'aging.law is "table", so aging.life_cycles must say how many full cycles a cell lasts at severity 1.',
        )
    keys = ("battery.inner_resistance_share", "battery.outer_resistance_share")
    if sum(value_of(values, key) for key in keys) >= 0.995:
        yield keys, f"{' and '.join(keys)} must add up to less than 1: the rest lies between sensor and casing."


def _pedal(key: str, table: Table) -> Iterator[Problem]:
    pedal_pct = table.y if table.z else table.x
    if pedal_pct[-1] <= 1:
        yield (key,), f"the pedal in {key} goes only to {pedal_pct[-1]:g} %. Give it in percent, up to 100."
    rows = {f" and {speed:g} km/h": row for speed, row in zip(table.x, table.z, strict=False)} or {"": table.y}
    for speed, row in rows.items():
        for pedal, (before, after) in zip(pedal_pct[1:], pairwise(row), strict=True):
            if after < before:
                yield (
                    (key,),
                    f"{key} falls from {before:g} to {after:g} at {pedal:g} %{speed}. It must rise with the pedal.",
                )
    if all(row[-1] == row[0] for row in rows.values()):
        yield (key,), f"{key} is flat. It must rise with the pedal."
