"""Figures that follow from a calibration, by which an engineer can tell whether it describes the right car."""

from dataclasses import dataclass

from aecms.calibration.calibration import Calibration
from aecms.calibration.checks import engine_efficiencies, motor_efficiencies
from aecms.calibration.tables import curve_at
from aecms.files.units import RAD_S_PER_RPM


@dataclass(frozen=True)
class Figures:
    """The pack's are at SOC 0.5; the engine's and the motor's at their tables' points."""

    engine_power_kw: float
    engine_efficiency_pct: float
    motor_efficiency_pct: float
    pack_voltage_v: float
    pack_energy_kwh: float
    nominal_equivalence_factor_g: float


def figures(calibration: Calibration) -> Figures:
    values, tables = calibration.values, calibration.tables
    limit, top_rpm = tables["engine.torque_limit"], values.driveline.shaft_max_rpm
    speeds_rpm = [*(rpm for rpm in limit.x if rpm < top_rpm), top_rpm]
    voltage_v = values.battery.series * curve_at(tables["battery.ocv_curve"], 0.5)
    return Figures(
        engine_power_kw=max(rpm * curve_at(limit, rpm) for rpm in speeds_rpm) * RAD_S_PER_RPM / 1000,
        engine_efficiency_pct=100 * max(engine_efficiencies(values, tables["engine.fuel_map"], limit))[0],
        motor_efficiency_pct=100 * max(motor_efficiencies(tables["motor.loss_map"]))[0],
        pack_voltage_v=voltage_v,
        pack_energy_kwh=voltage_v * values.battery.parallel * values.battery.cell_capacity_ah / 1000,
        nominal_equivalence_factor_g=calibration.nominal_equivalence_factor_g,
    )


def one_g_nm(calibration: Calibration) -> float:
    """The torque at the wheels whose force is the car's weight."""
    return 9.81 * calibration.values.vehicle.mass_kg * calibration.values.vehicle.wheel_radius_m
