"""What a measured drive cost the battery."""

from dataclasses import dataclass, field

from aecms.drawn import Drawn
from aecms.simulation.drive import Trace


@dataclass(frozen=True)
class Bin:
    """What passed through a cell while a quantity was from `low` to below `high`."""

    low: float
    high: float
    ah_throughput: float
    ah_eff: float


@dataclass(frozen=True)
class Moment:
    """Ten seconds of the drive: their share of the wear, and the conditions at their worst sample."""

    time_s: float
    share_pct: float
    battery_current_a: float
    c_rate: float
    soc: float
    battery_temp_c: float
    severity: float


@dataclass(frozen=True)
class Audit(Drawn):
    """Throughput and wear are per cell; energy is the pack's, net. `duration_s` leaves out the gaps.

    The lives are a model's estimates for a pack that is always used like this, and None where nothing wore or, for
    `battery_life_km`, no distance is known. `capacity_loss_pct` is what this drive would take from a new pack; loss
    grows more slowly than use, so it does not add up over drives, as `life_used_pct` does. `assumed` names the inputs
    that were not measured. Under a law with three mechanisms, `battery_life_km` includes parking, as a drive's does.
    """

    duration_s: float
    gaps: int
    gap_s: float
    ah_throughput: float
    ah_eff: float
    energy_out_wh: float
    c_rate_max: float
    life_used_pct: float
    capacity_loss_pct: float
    battery_life_km: float | None
    battery_life_h: float | None
    outside_fit_pct: float
    by_soc: tuple[Bin, ...]
    by_temp_c: tuple[Bin, ...]
    by_c_rate: tuple[Bin, ...]
    moments: tuple[Moment, ...]
    assumed: tuple[str, ...]
    warnings: tuple[str, ...]
    trace: Trace = field(repr=False, compare=False)
    wear_by_mechanism_pct: dict[str, float] | None = field(default=None, hash=False)
    battery_life_range_km: tuple[float, float] | None = None
    cold_charge_pct: float = 0.0  # of the throughput
