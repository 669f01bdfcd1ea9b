"""Carries what a set inherits over to a car of another weight, power or pack."""

from typing import Any

import numpy as np

from aecms.calibration import Calibration
from aecms.calibration.figures import figures, one_g_nm
from aecms.calibration.keys import KEYS, value_of
from aecms.study.fit.estimates import table_of
from aecms.study.fit.result import rounded

# Nearer than this to the base, things stay as they are.
_ALIKE = 0.1
_PEDAL_KMH = np.array([0, 20, 40, 60, 80, 100, 120, 160, 200, 250.0])
_PEDAL_PCT, _PEDAL_SHARE = np.array([0, 25, 50, 75, 100.0]), np.array([0, 0.15, 0.4, 0.7, 1])


def times(base: Calibration, gain: float, *keys: str) -> dict[str, Any]:
    """Within each key's range."""
    return {
        key: rounded(min(max(gain * value_of(base.values, key), KEYS[key].bounds[0]), KEYS[key].bounds[1]))
        for key in keys
    }


def suited(base: Calibration, car: Calibration) -> dict[str, Any]:
    weight, power = one_g_nm(car) / one_g_nm(base), _power_w(car) / _power_w(base)
    worth = car.nominal_equivalence_factor_g / base.nominal_equivalence_factor_g
    adapting = ("pi_gain_g", "pi_integral_gain_g_s") if car.values.control.adaptation == "pi" else ("discrete_gain_g",)
    gains = {"ecu.released_demand_nm": weight, "guard.torque_tolerance_nm": weight, "vehicle.cabin_w_k": weight}
    gains |= {f"control.{name}": worth for name in adapting}
    changes: dict[str, Any] = {}
    for key, gain in gains.items():
        changes |= times(base, gain, key) if abs(gain - 1) > _ALIKE else {}
    if abs((thirst := figures(base).engine_efficiency_pct / figures(car).engine_efficiency_pct) - 1) > 0.02:
        changes["control.equivalence_ratio"] = round(thirst * base.values.control.equivalence_ratio, 2)
    if max(abs(weight - 1), abs(power - 1)) > _ALIKE:
        brake = base.tables["pedals.brake_curve"]
        changes["pedals.brake_curve"] = table_of(np.array(brake.x), weight * np.array(brake.y))
        changes["pedals.accelerator_map"] = accelerator_map(car, _launch_g(base))
    return changes


def accelerator_map(car: Calibration, launch_g: float) -> Any:
    """The floored pedal asks for `launch_g`, and at speed for all the power that there is."""
    most_nm = _power_w(car) * car.values.vehicle.wheel_radius_m / np.maximum(_PEDAL_KMH / 3.6, 1)
    return table_of(_PEDAL_KMH, _PEDAL_PCT, np.outer(np.minimum(most_nm, launch_g * one_g_nm(car)), _PEDAL_SHARE))


def _launch_g(car: Calibration) -> float:
    return float(np.clip(np.max(car.tables["pedals.accelerator_map"].z) / one_g_nm(car), 0.5, 1.2))


def _power_w(car: Calibration) -> float:
    values, engine_kw = car.values, figures(car).engine_power_kw
    if car.layout.engine_drives_alone:
        return 1000 * (engine_kw + min(values.motor.power_max_kw, values.battery.discharge_max_kw))
    return 1000 * (engine_kw + values.battery.discharge_max_kw)
