"""The car in NumPy and SciPy, from the papers and the calibration's tables. It shares no code with the kernels."""

from functools import cache

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import minimize

from aecms.powertrain.cvt.build import willans_lines

RAD_S_PER_RPM = np.pi / 30


def curve(calibration, key, x):
    return np.interp(x, calibration.tables[key].x, calibration.tables[key].y)


@cache
def _interpolator(calibration, key):
    table = calibration.tables[key]
    return RegularGridInterpolator((table.x, table.y), table.z, bounds_error=False, fill_value=None)


def on_map(calibration, key, rad_s, torque_nm):
    rpm = np.clip(rad_s / RAD_S_PER_RPM, calibration.tables[key].x[0], calibration.tables[key].x[-1])
    return _interpolator(calibration, key)(tuple(np.broadcast_arrays(rpm, torque_nm)))


def fuel_g_s(calibration, rad_s, torque_nm):
    return np.maximum(0, on_map(calibration, "engine.fuel_map", rad_s, torque_nm))


def battery_w(calibration, rad_s, motor_nm):
    loss_w = on_map(calibration, "motor.loss_map", rad_s, motor_nm)
    return motor_nm * rad_s + loss_w + calibration.values.vehicle.auxiliary_power_w


def engine_max_nm(calibration, rad_s):
    return curve(calibration, "engine.torque_limit", rad_s / RAD_S_PER_RPM)


def motor_max_nm(calibration, rad_s):
    return np.minimum(calibration.values.motor.torque_max_nm, 1000 * calibration.values.motor.power_max_kw / rad_s)


def cell(calibration, soc, temp_c):
    """Open-circuit voltage and resistance."""
    return curve(calibration, "battery.ocv_curve", soc), curve(calibration, "battery.resistance_curve", temp_c)


def cell_count(calibration):
    return calibration.values.battery.series * calibration.values.battery.parallel


def cell_current_a(calibration, power_w, soc, temp_c):
    ocv_v, r0_ohm = cell(calibration, soc, temp_c)
    return (ocv_v - np.sqrt(np.maximum(0, ocv_v**2 - 4 * r0_ohm * power_w / cell_count(calibration)))) / (2 * r0_ohm)


def power_limits_w(calibration, soc, temp_c):
    """The lowest and highest power that the pack's rating and its cells' current and voltages allow."""
    pack, (ocv_v, r0_ohm) = calibration.values.battery, cell(calibration, soc, temp_c)
    voltages_v = np.array([pack.cell_voltage_max_v, pack.cell_voltage_min_v])
    currents_a = np.clip((ocv_v - voltages_v) / r0_ohm, -pack.cell_current_max_a, pack.cell_current_max_a)
    powers_w = (ocv_v - r0_ohm * currents_a) * currents_a * cell_count(calibration)
    return np.clip(powers_w, -1000 * pack.charge_max_kw, 1000 * pack.discharge_max_kw)


def severity(c_rate, soc, temp_c):
    """Tang 2017, eq. 3.24 and 4.3 to 4.5, with the published constants."""

    def life_ah(c_rate, soc, temp_c):
        scale = np.where(soc <= 0.45, 1287.6 * soc + 6356.3, 1385.5 * soc + 4193.2)
        return (20 / (scale * np.exp((163.3 * np.abs(c_rate) - 31700) / (8.314 * (temp_c + 273.15))))) ** (1 / 0.57)

    return life_ah(1, 0.5, 25) / life_ah(c_rate, soc, temp_c)


def shaft(calibration, speed_m_s, demand_nm, ratio):
    """The shaft's speed and torque that meet a drive demand."""
    line = calibration.values.driveline
    geared_rad_s = ratio * line.final_drive * speed_m_s / calibration.values.vehicle.wheel_radius_m
    rad_s = np.maximum(geared_rad_s, line.shaft_min_rpm * RAD_S_PER_RPM)
    return rad_s, demand_nm / (ratio * line.final_drive * line.efficiency)


def ratio_range(calibration, speed_m_s):
    """The ratios that keep the shaft within its speeds; only the highest where the clutch must slip."""
    line = calibration.values.driveline
    output_rpm = max(line.final_drive * speed_m_s / calibration.values.vehicle.wheel_radius_m / RAD_S_PER_RPM, 1e-9)
    return np.clip(np.array([line.shaft_min_rpm, line.shaft_max_rpm]) / output_rpm, line.ratio_min, line.ratio_max)


def cost_g_s(calibration, fuel_g_s, power_w, soc, temp_c, factor_g):
    """Tang 2017, eq. 5.1."""
    pack = calibration.values.battery
    current_a = cell_current_a(calibration, power_w, soc, temp_c)
    stored_a = np.where(current_a < 0, pack.coulombic_efficiency * current_a, current_a)
    return fuel_g_s + factor_g * stored_a / (3600 * pack.cell_capacity_ah)


def least_cost_g_s(calibration, speed_m_s, demand_nm, soc, temp_c, factor_g, limits_nm=(np.inf,) * 3):
    """Brute force on the maps, over ratios and motor torques. Infinite where nothing meets the demand.

    `limits_nm` are those published for the engine, the motor and regeneration.
    """
    ratios = np.geomspace(*ratio_range(calibration, speed_m_s), 150)[:, None]
    rad_s, shaft_nm = shaft(calibration, speed_m_s, demand_nm, ratios)
    engine_nm, rated_nm = np.minimum(engine_max_nm(calibration, rad_s), limits_nm[0]), motor_max_nm(calibration, rad_s)
    lowest_nm = np.maximum(shaft_nm - engine_nm, -np.minimum(rated_nm, limits_nm[2]))
    highest_nm = np.minimum(shaft_nm, np.minimum(rated_nm, limits_nm[1]))
    motor_nm = lowest_nm + np.linspace(0, 1, 150) * (highest_nm - lowest_nm)
    motor_nm = np.hstack([motor_nm, np.clip(0, lowest_nm, highest_nm)])
    power_w = battery_w(calibration, rad_s, motor_nm)
    low_w, high_w = power_limits_w(calibration, soc, temp_c)
    costs = cost_g_s(calibration, fuel_g_s(calibration, rad_s, shaft_nm - motor_nm), power_w, soc, temp_c, factor_g)
    return np.where((lowest_nm <= highest_nm) & (low_w <= power_w) & (power_w <= high_w), costs, np.inf).min()


class Willans:
    """Tang 2017, eq. 5.13 and 5.14, on the lines that the controller has fitted."""

    def __init__(self, calibration):
        lines = willans_lines(calibration)
        self.calibration = calibration
        self.speeds_rad_s = np.array([line["speed_rad_s"] for line in lines])
        names = ("b1", "b2", "c1", "c2", "c3", "engine_max_nm", "motor_max_nm")
        self.rows = np.array([[line[name] for name in names] for line in lines])

    def at(self, ratio, speed_m_s, demand_nm, power_w):
        """The fuel, and the torque that engine and motor have to spare."""
        rad_s, shaft_nm = shaft(self.calibration, speed_m_s, demand_nm, ratio)
        index = min(self.speeds_rad_s.searchsorted(rad_s, "right"), len(self.rows) - 1)
        weight = (rad_s - self.speeds_rad_s[index - 1]) / (self.speeds_rad_s[index] - self.speeds_rad_s[index - 1])
        b1, b2, c1, c2, c3, engine_nm, rated_nm = (1 - weight) * self.rows[index - 1] + weight * self.rows[index]
        net_w = power_w - self.calibration.values.vehicle.auxiliary_power_w - c3
        motor_nm = min(2 * net_w / (c2 + max(0, c2 * c2 + 4 * c1 * net_w) ** 0.5), shaft_nm, rated_nm)
        return b1 * (shaft_nm - motor_nm) + b2, min(engine_nm - shaft_nm + motor_nm, rated_nm + motor_nm)

    def slsqp(self, start_share, speed_m_s, demand_nm, power_w):
        """SciPy's least fuel, starting part of the way along the ratios. Infinite if it ends outside the limits."""
        low, high = ratio_range(self.calibration, speed_m_s)
        at = cache(lambda ratio: self.at(ratio, speed_m_s, demand_nm, power_w))
        found = minimize(
            lambda x: at(x[0])[0],
            [low + start_share * (high - low)],
            method="SLSQP",
            bounds=[(low, high)],
            constraints={"type": "ineq", "fun": lambda x: at(x[0])[1]},
        )
        fuel_g_s, spare_nm = at(found.x[0])
        return fuel_g_s if spare_nm > -1e-4 else np.inf
