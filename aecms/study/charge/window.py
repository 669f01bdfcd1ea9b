"""One charge to be planned. A profile is the delay of each slice of SOC (see `charger`)."""

from dataclasses import dataclass

import numpy as np

from aecms.study.charge.charger import COLUMNS, Charger
from aecms.study.climate.weather import Array

END_S, END_C, AH_EFF, CURRENT_A, POWER_W = range(len(COLUMNS))
SLICES_PER_STAGE = 5
_STAGES = 25
_ON_TIME_S = 1e-4


def soc_edges(from_soc: float, to_soc: float, soc_step: float) -> Array:
    """DP's first stage is a sliver, so that a wait need charge nothing. The aging law's step is another's edge."""
    stages = np.append(from_soc, np.linspace(from_soc + 0.001 * (to_soc - from_soc), to_soc, _STAGES))
    if stages[1] + 1e-4 < soc_step < to_soc - 1e-4:
        stages[2 + np.argmin(np.abs(stages[2:-1] - soc_step))] = soc_step
    places = np.arange(_STAGES * SLICES_PER_STAGE + 1) / SLICES_PER_STAGE
    return np.asarray(np.interp(places, np.arange(_STAGES + 1), stages))


@dataclass(frozen=True)
class ChargeWindow:
    charger: Charger
    socs: Array
    start_s: float
    end_s: float
    start_c: float

    def run(self, delays_s: Array) -> Array:
        return self.charger.run(self.socs, self.start_s, self.start_c, delays_s)

    def wear_ah(self, delays_s: Array) -> float:
        return float(self.run(delays_s)[:, AH_EFF].sum())

    def cc_cv(self) -> Array:
        """The highest current that the limits allow, which is also the quickest way."""
        return np.zeros(len(self.socs) - 1)

    def constant_current(self) -> Array:
        """The one that fills the window, except where a limit holds it lower."""
        widths, delays_s = np.diff(self.socs), self.cc_cv()
        for _ in range(8):
            least_s = np.diff(self.run(delays_s)[:, END_S], prepend=self.start_s) - delays_s
            paces_s = np.sort(np.append(least_s / widths, (self.end_s - self.start_s) / widths.sum()))
            totals_s = np.maximum(np.outer(paces_s, widths), least_s).sum(axis=1)
            delays_s = np.maximum(np.interp(self.end_s - self.start_s, totals_s, paces_s) * widths - least_s, 0)
        return self.on_time(delays_s)

    def on_time(self, delays_s: Array) -> Array:
        """The delays, shrunk until the charge ends within the window."""
        for _ in range(30):
            late_s = self.run(delays_s)[-1, END_S] - self.end_s
            if late_s <= 0 or not delays_s.any():
                return delays_s
            delays_s = delays_s * max(0.0, 1 - (late_s + _ON_TIME_S) / delays_s.sum())
        return self.cc_cv()

    def dp(self) -> Array:
        """By dynamic programming, on coarser slices and a grid of delays."""
        quickest = self.run(self.cc_cv())
        earliest_s = np.append(self.start_s, quickest[SLICES_PER_STAGE - 1 :: SLICES_PER_STAGE, END_S])
        stages = np.ascontiguousarray(self.socs[::SLICES_PER_STAGE])
        most_k = 1 + float(np.ptp(np.append(quickest[:, END_C], self.start_c)))
        slack_s, found = self.end_s - earliest_s[-1], []
        for _ in range(3):
            delays_s = self.charger.dp(stages, earliest_s, self.start_c, slack_s, most_k)
            found.append(self.on_time(np.repeat(delays_s / SLICES_PER_STAGE, SLICES_PER_STAGE)))
            if delays_s.sum() > slack_s / 3:
                break
            # A cold pack is best charged before it warms, and then a finer grid serves better than a long one.
            slack_s = max(2 * delays_s.sum(), slack_s / 10)
        return min(found, key=self.wear_ah)
