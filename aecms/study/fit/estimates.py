"""An engine's and a machine's tables from a datasheet's few figures. docs/own-car.md has the formulas."""

from dataclasses import dataclass
from math import pi

import numpy as np

from aecms.files.tables import Table
from aecms.files.units import RAD_S_PER_RPM
from aecms.study.fit.result import Array, rounded


@dataclass(frozen=True)
class EngineType:
    """`shape` is full load over its peak, at `SHARES` of the top speed. Pressures are mean effective ones."""

    full_load_bar: float
    top_rpm: float
    idle_rpm: float
    shape: tuple[float, ...]
    friction_bar: float
    indicated: float  # the efficiency, at its best speed and with 2 litres
    size_exponent: float
    speed_loss: float
    enrichment: float


SHARES = (0.13, 0.25, 0.42, 0.58, 0.75, 0.92, 1.0)
ENGINE_TYPES = {
    "otto": EngineType(11.8, 6000, 800, (0.6, 0.77, 0.9, 0.97, 1, 0.95, 0.9), 1.6, 0.42, 0, 0.0045, 2),
    "atkinson": EngineType(10.8, 5700, 1000, (0.62, 0.78, 0.91, 0.98, 1, 1, 0.97), 1.1, 0.479, 0.045, 0.001, 0),
    "diesel": EngineType(20, 4400, 800, (0.35, 0.6, 1, 1, 0.95, 0.84, 0.72), 1.7, 0.46, 0, 0.0045, 0),
}


def table_of(x: Array, y: Array, z: Array | None = None) -> Table:
    rows = () if z is None else tuple(tuple(map(rounded, row)) for row in z)
    return Table(tuple(map(rounded, x)), tuple(map(rounded, y)), rows)


def nm_per_bar(litres: float) -> float:
    return 100 * litres / (4 * pi)


def peak_power_kw(limit: Table) -> float:
    return float(np.max(np.multiply(limit.x, limit.y)) * RAD_S_PER_RPM / 1000)


def usual_full_load(kind: EngineType, litres: float, top_rpm: float) -> Table:
    return table_of(top_rpm * np.array(SHARES), kind.full_load_bar * nm_per_bar(litres) * np.array(kind.shape))


def full_load(kind: EngineType, litres: float | None, power_kw: float | None) -> tuple[Table, float]:
    """With the displacement. Power beyond the type's comes from boost up to twice its pressure, and then from speed.

    Below 0.8 litres, as in a motorcycle, it comes from speed first.
    """
    usual_kw_l = peak_power_kw(usual_full_load(kind, 1, kind.top_rpm))
    litres = litres or (power_kw or 0) / usual_kw_l
    gain = power_kw / (litres * usual_kw_l) if power_kw else 1
    haste = min(max(gain / (1 if litres < 0.8 else 2), 1), 2.5)
    return usual_full_load(kind, litres * gain / haste, kind.top_rpm * haste), litres


def down_to_idle(kind: EngineType, curve: Table, idle_rpm: float) -> Table:
    """A dyno's run starts well above idle. Below it, the curve goes on in the type's shape."""
    if curve.x[0] <= idle_rpm:
        return curve
    rpm = np.linspace(idle_rpm, curve.x[0], 4)
    shape = np.interp(rpm / curve.x[-1], SHARES, kind.shape)
    kept = np.unique(np.linspace(0, len(curve.x) - 1, min(len(curve.x), 60)).round().astype(int))
    return table_of(
        np.r_[rpm[:-1], np.array(curve.x)[kept]], np.r_[curve.y[0] * shape[:-1] / shape[-1], np.array(curve.y)[kept]]
    )


def fuel_map(kind: EngineType, litres: float, limit: Table, idle_rpm: float, fuel_energy_mj_kg: float) -> Table:
    """Willans lines. A fast engine has a short stroke, so its speed counts as a share of its top speed."""
    speeds, torques = np.linspace(idle_rpm, limit.x[-1], 18), np.linspace(0, max(limit.y), 17)
    rpm, nm = np.meshgrid(speeds, torques, indexing="ij")
    n = rpm / 1000 * min(1, 6000 / limit.x[-1])
    friction_nm = (kind.friction_bar + 0.08 * n + 0.035 * n * n) * nm_per_bar(litres)
    best = kind.indicated * min(max(litres / 2, 0.5), 1.5) ** kind.size_exponent
    indicated = best - kind.speed_loss * (n - 0.53 * min(limit.x[-1], 6000) / 1000) ** 2
    load = np.minimum(nm / np.interp(rpm, limit.x, limit.y), 1)
    enrichment = 1 + kind.enrichment * np.maximum(load - 0.85, 0) ** 2
    fuel_w = (nm + friction_nm) * rpm * RAD_S_PER_RPM / indicated * enrichment
    return table_of(speeds, torques, fuel_w / (1000 * fuel_energy_mj_kg))


def scaled_losses(loss: Table, torque_gain: float, speed_gain: float, top_rpm: float) -> Table:
    """The same efficiency at the same share of torque and speed. Up to `top_rpm`, it goes on straight."""
    rpm, z = speed_gain * np.array(loss.x), torque_gain * speed_gain * np.array(loss.z)
    if rpm[-1] < 0.99 * top_rpm:
        last = z[-1] + np.maximum(z[-1] - z[-2], 0) * (top_rpm - rpm[-1]) / (rpm[-1] - rpm[-2])
        rpm, z = np.r_[rpm[:63], top_rpm], np.vstack([z[:63], last])
    return table_of(rpm, torque_gain * np.array(loss.y), z)
