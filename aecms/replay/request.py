"""What the user asked of a replay."""

from dataclasses import dataclass
from functools import lru_cache

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.scenario import Scenario


@dataclass(frozen=True)
class ReplayRequest:
    """Unless `calibration_is_given`, a recording is replayed with its own calibration, changed by `overrides`."""

    buses: BusOptions
    calibration: Calibration
    calibration_is_given: bool
    overrides: tuple[str, ...]
    ambient_c: float
    soc: float | None
    verify: bool
    trace: bool
    scenario: Scenario | None
    sketches: bool = False  # The traces are only plotted, so long ones are thinned.

    @property
    def has_own_map(self) -> bool:
        return bool(self.buses.map or self.buses.dbc)

    @property
    def car(self) -> Calibration:
        """With the scenario's own settings."""
        return self.scenario.calibrated(self.calibration) if self.scenario else self.calibration

    @property
    def traces_shadow(self) -> bool:
        return self.trace or self.scenario is not None

    @property
    def wiring(self) -> Wiring:
        return _wiring(self.buses)


@lru_cache(maxsize=1)
def _wiring(options: BusOptions) -> Wiring:
    """Once for each process, and only if a log has frames: a table's map names no messages."""
    return load_wiring(options, for_logs=True)
