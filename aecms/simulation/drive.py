"""The result of one drive, whoever drove it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from aecms.drawn import Drawn
from aecms.simulation.conduct import Comfort

Trace = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Drive(Drawn):
    """Totals over all repeats, and the trace: one array per column, one row per step.

    Wear and throughput are per cell. `battery_life_km` is a model's estimate, and None when nothing wore.
    Under a law with three mechanisms, it includes parking, and has a range over what that law assumes.
    """

    distance_km: float
    duration_s: float
    fuel_g: float
    fuel_corrected_g: float
    fuel_l_per_100km: float | None
    soc_start: float
    soc_end: float
    soc_min: float
    soc_max: float
    battery_temp_max_c: float
    ah_throughput: float
    ah_eff: float
    battery_life_km: float | None
    outside_fit_pct: float
    speed_error_max_kmh: float
    engine_starts: int
    fingerprint: str
    warnings: tuple[str, ...]
    trace: Trace = field(repr=False, compare=False)
    wear_by_mechanism_pct: dict[str, float] | None = field(default=None, kw_only=True, hash=False)
    battery_life_range_km: tuple[float, float] | None = field(default=None, kw_only=True)
    cold_charge_pct: float = field(default=0.0, kw_only=True)  # of the throughput
    comfort: Comfort | None = field(default=None, kw_only=True)  # on the dynamic plant
    # Positive work at the wheels, and that which the cycle asks for.
    energy_driven_kj: float = field(default=0.0, kw_only=True)
    energy_scheduled_kj: float = field(default=0.0, kw_only=True)
    overruled_pct: float | None = field(default=None, kw_only=True)  # of the time, under a policy
