"""One optimal control problem (Tang 2017, eq. 4.25): a car, a cycle and the conditions at its start."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aecms.calibration import Calibration
from aecms.cycle import Cycle
from aecms.errors import InputError, RunError
from aecms.simulation.closed_loop import COLUMNS
from aecms.simulation.conditions import Conditions
from aecms.simulation.drive import Drive
from aecms.simulation.totals import drive_from, trace_from
from aecms.study.optimum.dp import OptimalPolicy
from aecms.study.optimum.held import held_like
from aecms.study.optimum.pmp import Extremal
from aecms.study.optimum.stage_table import ExtremePolicy, Policy, StageTable
from aecms.study.optimum.transitions import Transitions

MAX_DURATION_S = 24 * 3600
SOC_TOLERANCE = 0.001
_STRETCH_STAGES = 1000
_HELD_PASSES = 2

Progress = Callable[[float], object]


def part(progress: Progress | None, start: float, length: float) -> Progress | None:
    return progress and (lambda share: progress(start + share * length))


@dataclass(frozen=True)
class Grid:
    socs: int = 161
    temps: int = 13
    powers: int = 201
    shift_cost_g: float = 0  # above 0, the gear is a state too
    finest_k: float = 0  # fewer temperatures are taken where they would lie closer than this


DEFAULT_GRID = Grid()


class Problem:
    """Refuses a cycle that the car cannot drive. Several threads may solve one problem at once."""

    def __init__(self, calibration: Calibration, cycle: Cycle, start: Conditions, grid: Grid = DEFAULT_GRID) -> None:
        if cycle.duration_s > MAX_DURATION_S:
            raise InputError(
                f"{cycle.name} lasts {cycle.duration_s / 3600:.1f} h, and the optimum is limited to "
                f"{MAX_DURATION_S // 3600} h. Use fewer repeats, or a part of the cycle."
            )
        self.calibration, self.cycle, self.start, self.grid = calibration, cycle, start, grid
        self.stage_table = StageTable(calibration, cycle, start.soc, start.ambient_c, grid.powers, grid.shift_cost_g)
        self._highest_end_soc = self._check_drivable()
        self._lowest_end_soc = ExtremePolicy(self.stage_table, full=False).drive()[0]["soc_end"]

    def _check_drivable(self) -> float:
        """What fails with the pack kept as full as it can be, fails with every policy. Gives that drive's end SOC."""
        tally, rows = ExtremePolicy(self.stage_table, full=True).drive()
        trace = trace_from(rows, COLUMNS)
        empty = np.flatnonzero(trace["soc"] < self.stage_table.soc_window[0] - 1e-6)
        empty_s = trace["time_s"][empty[0] - 1] if len(empty) else np.inf
        if tally["unmet_s"] > 0 and tally["first_unmet_s"] <= empty_s:
            row = np.searchsorted(trace["time_s"], tally["first_unmet_s"])
            raise RunError(
                f"{self.cycle.name} is impossible for this car at {tally['first_unmet_s']:g} s: at "
                f"{trace['speed_kmh'][row]:.0f} km/h it needs {trace['wheel_torque_demand_nm'][row]:.0f} Nm at the "
                f"wheels, and has {trace['wheel_torque_nm'][row]:.0f} Nm. `aecms simulate` drives it as well as it can."
            )
        if len(empty):
            raise RunError(
                f"{self.cycle.name} is impossible for this car at {empty_s:g} s: SOC falls below "
                f"{self.stage_table.soc_window[0]:g} there, even if the pack is charged at every chance before."
            )
        return tally["soc_end"]

    def checked_final_soc(self, final_soc: float | None) -> float:
        """By default the start's (Tang 2017, eq. 4.9)."""
        soc = self.start.soc if final_soc is None else final_soc
        low, high = self.stage_table.soc_window
        if not low <= soc <= high:
            raise InputError(f"--final-soc is {soc:g}, but must lie in the SOC window, {low:g} to {high:g}.")
        if not self._lowest_end_soc - SOC_TOLERANCE <= soc <= self._highest_end_soc + SOC_TOLERANCE:
            raise RunError(
                f"{self.cycle.name} cannot end at SOC {soc:g}: from {self.start.soc:g} it can end between "
                f"{self._lowest_end_soc:.3f} and {self._highest_end_soc:.3f}. Choose a --final-soc in that range."
            )
        return soc

    def driven_by(self, policy: Policy) -> Drive:
        tally, rows = policy.drive()
        return drive_from(tally, self.calibration, trace_from(rows, COLUMNS))

    def held_for(self, drive: Drive) -> StageTable:
        """The stages, with a law of mechanisms held as it was in this drive."""
        return self.stage_table.holding(held_like(drive, self.calibration))

    def solve_dp(self, price: float, final_soc: float, progress: Progress | None = None) -> Drive:
        """The drive of least fuel + `price` × wear. Under a law of mechanisms, the best of a few passes."""
        nominal_g = self.calibration.nominal_equivalence_factor_g
        careless = self.driven_by(Extremal(self.stage_table, price / 4, nominal_g))
        passes = _HELD_PASSES if self.calibration.values.aging.has_mechanisms and price else 0
        drives = [] if passes else [self._solved(self.stage_table, price, final_soc, careless, progress)]
        for done in range(passes):
            stages = self.held_for(drives[-1] if drives else careless)
            drives.append(self._solved(stages, price, final_soc, careless, part(progress, done / passes, 1 / passes)))
        if self.calibration.values.control.soc_band:
            # A trip that just does without the engine lies on a kink of the values, which the grid rounds off.
            electric = self.driven_by(Extremal(self.stage_table, 0, nominal_g / 100))
            if abs(electric.soc_end - final_soc) < SOC_TOLERANCE / 10:
                drives.append(electric)
        return min(drives, key=lambda drive: drive.fuel_corrected_g + price * drive.ah_eff)

    def costs_to_go_g(self, price: float, end_costs_g: NDArray[np.float64]) -> NDArray[np.float64]:
        """By second and by the grid's SOC, where the drive may end at any SOC for these costs."""
        nominal_g, stages = self.calibration.nominal_equivalence_factor_g, self.stage_table
        careless = self.driven_by(Extremal(stages, price / 4, nominal_g))
        if self.calibration.values.aging.has_mechanisms and price:
            stages = self.held_for(careless)
        table = Transitions(stages, price, self.grid.socs, self.grid.temps, careless.battery_temp_max_c + 3)
        policy = OptimalPolicy(stages, table, price, self.start.soc, nominal_g)
        policy.end_anywhere(end_costs_g)
        return policy.costs_to_go_g(self._followed(policy, None).trace["battery_temp_c"])

    def _solved(
        self, stages: StageTable, price: float, final_soc: float, careless: Drive, progress: Progress | None
    ) -> Drive:
        """The temperature grid spans what a careless drive reaches, and is widened if the optimal one leaves it."""
        nominal_g, peak_c = self.calibration.nominal_equivalence_factor_g, careless.battery_temp_max_c
        while True:
            hottest_c = peak_c + 0.25 * (peak_c - self.start.ambient_c) + 1
            temps = self.grid.temps
            if self.grid.finest_k:
                temps = min(temps, 2 + int((hottest_c - self.start.ambient_c) / self.grid.finest_k))
            table = Transitions(stages, price, self.grid.socs, temps, hottest_c)
            drive = self._followed(OptimalPolicy(stages, table, price, final_soc, nominal_g), progress)
            peak_c = drive.battery_temp_max_c
            if peak_c <= hottest_c:
                return drive

    def _followed(self, policy: OptimalPolicy, progress: Progress | None) -> Drive:
        while policy.stages_left:
            policy.sweep(_STRETCH_STAGES)
            if progress:
                progress(1 - policy.stages_left / self.stage_table.stage_count)
        return self.driven_by(policy)
