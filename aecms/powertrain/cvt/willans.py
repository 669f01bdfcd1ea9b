"""How well the Willans lines (Tang 2017, eq. 5.13) stand in for the maps."""

from dataclasses import dataclass

import numpy as np

from aecms.calibration import Calibration
from aecms.powertrain.cvt.build import willans_lines


@dataclass(frozen=True)
class FitQuality:
    """Errors within the torque limits, as a share of each speed's full-load fuel flow or top electric power."""

    engine_rms_pct: float
    engine_max_pct: float
    motor_rms_pct: float
    motor_max_pct: float


def fit_quality(calibration: Calibration) -> FitQuality:
    engine, motor = [], []
    for line in willans_lines(calibration):
        fuel_g_s = np.array(line["fuel_g_s"])
        torque_nm = np.linspace(0, line["engine_max_nm"], len(fuel_g_s))
        engine.append((line["b1"] * torque_nm + line["b2"] - fuel_g_s) / fuel_g_s.max())

        torque_nm = np.linspace(-1, 1, len(line["motor_w"])) * calibration.values.motor.torque_max_nm
        allowed = np.abs(torque_nm) <= line["motor_max_nm"]
        power_w = np.array(line["motor_w"])[allowed]
        motor.append((np.polyval([line["c1"], line["c2"], line["c3"]], torque_nm[allowed]) - power_w) / power_w.max())
    engine_pct, motor_pct = (100 * np.abs(np.concatenate(errors)) for errors in (engine, motor))
    return FitQuality(
        engine_rms_pct=float(np.sqrt(np.mean(engine_pct**2))),
        engine_max_pct=float(engine_pct.max()),
        motor_rms_pct=float(np.sqrt(np.mean(motor_pct**2))),
        motor_max_pct=float(motor_pct.max()),
    )
