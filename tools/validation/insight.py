"""How a real Honda Insight used its pack on two laps of HWFET, beside our controller on the same speed."""

from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from aecms.bus.signalmap import BusOptions
from aecms.calibration import Calibration, load_calibration
from aecms.errors import InputError
from aecms.replay.fleet import replay_all
from aecms.replay.measured import Failure
from aecms.replay.replay import Replay
from aecms.replay.request import ReplayRequest
from aecms.simulation.drive import Trace
from tools.page import Rows

LOG = "vehicles/insight-hwfet-twice.csv"
SIGNAL_MAP = Path(__file__).with_name("insight-map.toml")
SOC, AMBIENT_C, IDLE_A, LAUNCHED_M_S = 0.69, 25, 1, 5

PACK = {"battery.series": 120, "battery.parallel": 1, "battery.cell_capacity_ah": 6.5}
# The model year 2000 with a manual gearbox, as NREL's ADVISOR describes it.
PUBLISHED = {
    "vehicle.mass_kg": 992,
    "vehicle.rotating_inertia_kg_m2": 3.1,
    "vehicle.wheel_radius_m": 0.275,
    "vehicle.frontal_area_m2": 1.9,
    "vehicle.cg_to_front_axle_m": 0.96,
    "vehicle.cg_to_rear_axle_m": 1.44,
    "vehicle.cg_height_m": 0.5,
    "vehicle.auxiliary_power_w": 200,
    "driveline.final_drive": 3.21,
    "driveline.gear_ratios": {"x": [1, 2, 3, 4, 5], "y": [3.46, 1.75, 1.10, 0.86, 0.71]},
    "driveline.shifting": "followed",
    "engine.stopping": "never",  # it shares a shaft with the motor
    "engine.fuel_energy_mj_kg": 42.6,
    "engine.fuel_density_kg_l": 0.749,
    "motor.torque_max_nm": 46.5,
    "motor.power_max_kw": 10,
}
ASSUMED = {
    "driveline.efficiency": 0.95,
    "engine.drag_nm": 14,  # where the fuel map's line at 1750 rpm meets zero
    "battery.discharge_max_kw": 10,
    "battery.charge_max_kw": 10,
    "battery.cell_voltage_min_v": 1.0,
    "battery.cell_voltage_max_v": 1.6,
    "battery.soc_min": 0.4,
    "battery.soc_max": 0.8,
    "battery.thermal_model": "one-node",
    "battery.cell_heat_capacity_j_k": 150,
    "control.soc_target": SOC,
    "control.soc_band": 0,
    "control.adaptation": "discrete",
}


def rows(data: Path) -> Rows:
    if not (data / LOG).is_file():
        raise InputError(f"{data / LOG}: there is no such file.")
    log = np.genfromtxt(data / LOG, delimiter=",", names=True)
    car = _sustaining(insight_like(data / "maps", log), data / LOG)
    default, priced = (_replayed(data / LOG, each) for each in (car, car.with_values({"control.aging": "priced"})))
    assert default.audit and default.simulated_off and default.simulated and priced.simulated
    traces = {
        "the real car": default.audit.trace | {"wheel_torque_nm": log["axle_torque_nm"]},
        "`off`": default.simulated_off.trace,
        "`correction`": default.simulated.trace,
        "`priced`": priced.simulated.trace,
    }
    columns = [_pack_use(trace, car.values.vehicle.wheel_radius_m) for trace in traces.values()]
    return [["", *traces], *([name, *(column[name] for column in columns)] for name in columns[0])]


def insight_like(maps: Path, log: np.ndarray) -> Calibration:
    machines = {
        "engine.fuel_map": str(maps / "engine-insight-1.0l.csv"),
        "engine.torque_limit": str(maps / "engine-insight-1.0l-limit.csv"),
        "motor.loss_map": str(maps / "motor-insight.csv"),
    }
    car = load_calibration("parallel-phev", {**PACK, **PUBLISHED, **ASSUMED, **machines, **_fitted_cell(log)})
    return car.with_values(_fitted_road_load(car, log))


def _fitted_cell(log: np.ndarray) -> dict[str, object]:
    """The straight line through the voltage against the current."""
    slope_ohm, ocv_v = np.polyfit(log["battery_current_a"], log["battery_voltage_v"] / PACK["battery.series"], 1)
    return {
        "battery.ocv_curve": {"x": [0, 1], "y": [ocv_v, ocv_v]},
        "battery.resistance_curve": {"x": [0, 50], "y": [-slope_ohm, -slope_ohm]},
    }


def _fitted_road_load(car: Calibration, log: np.ndarray) -> dict[str, float]:
    """From the axle's torque while it drives, since the log lacks that of the friction brakes."""
    body, speed_m_s = car.values.vehicle, log["speed_m_s"]
    mass_kg = body.mass_kg + body.rotating_inertia_kg_m2 / body.wheel_radius_m**2
    load_n = log["axle_torque_nm"] / body.wheel_radius_m - mass_kg * np.gradient(speed_m_s, log["time_s"])
    driving = (log["axle_torque_nm"] > 0) & (speed_m_s > LAUNCHED_M_S)
    air_kg_m, rolling_n = np.polyfit(speed_m_s[driving] ** 2, load_n[driving], 1)
    return {
        "vehicle.drag_coefficient": 2 * air_kg_m / (body.air_density_kg_m3 * body.frontal_area_m2),
        "vehicle.rolling_coefficient": rolling_n / (9.81 * body.mass_kg),
    }


def _sustaining(car: Calibration, log: Path) -> Calibration:
    """With the worth of charge at which `off` ends at the SOC that it starts from."""

    def valuing(ratio: float) -> Calibration:
        return car.with_values({"control.equivalence_ratio": ratio})

    def gained_soc(ratio: float) -> float:
        drive = _replayed(log, valuing(ratio)).simulated_off
        assert drive
        return drive.soc_end - SOC

    return valuing(brentq(gained_soc, 1.5, 3, xtol=0.002))


def _replayed(log: Path, car: Calibration) -> Replay:
    """What `aecms replay` finds, with the traces."""
    buses = BusOptions(SIGNAL_MAP, (), layout=car.values.driveline.layout)
    request = ReplayRequest(buses, car, True, (), AMBIENT_C, SOC, verify=False, trace=True, scenario=None)
    (result,) = replay_all([log], request, group_by=None, jobs=1)
    if isinstance(result, Failure):
        raise InputError(result.error)
    return result


def _pack_use(trace: Trace, wheel_radius_m: float) -> dict[str, str]:
    step_h = np.diff(trace["time_s"], append=trace["time_s"][-1]) / 3600
    current_a, wheel_w = (
        trace["battery_current_a"],
        trace["wheel_torque_nm"] * trace["speed_kmh"] / 3.6 / wheel_radius_m,
    )
    pack_w = current_a * trace["battery_voltage_v"]
    in_wh = np.maximum(0, -pack_w) * step_h
    return {
        "work at the wheels while driving, Wh": f"{np.maximum(0, wheel_w) @ step_h:.0f}",
        "throughput, Ah": f"{np.abs(current_a) @ step_h:.2f}",
        "energy out, Wh": f"{np.maximum(0, pack_w) @ step_h:.0f}",
        "energy in, Wh": f"{in_wh.sum():.0f}",
        "of that while braking, Wh": f"{in_wh @ (wheel_w < 0):.0f}",
        "net charge out, Ah": f"{current_a @ step_h:+.2f}",
        "highest discharge, A": f"{current_a.max():.0f}",
        "highest charge, A": f"{-current_a.min():.0f}",
        "RMS current, A": f"{np.sqrt(np.average(current_a**2, weights=step_h)):.1f}",
        f"time below {IDLE_A} A": f"{100 * np.average(np.abs(current_a) < IDLE_A, weights=step_h):.0f} %",
    }
