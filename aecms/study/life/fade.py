"""From wear and time to lost capacity."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from aecms.calibration import Calibration
from aecms.model.damage import Damage, MechanismLaw
from aecms.model.formulas import life_at_loss, loss_at_life
from aecms.model.structs import YEAR_S
from aecms.powertrain.build import life_ah
from aecms.study.climate.weather import Array

_GAS_J_MOL_K, _ZERO_C_K = 8.314, 273.15


class Stress(NamedTuple):
    """What shows whether a law of the papers can be believed."""

    ah_eff: float = 0.0
    ah_eff_outside_fit: float = 0.0
    ah_throughput: float = 0.0
    ah_charged_cold: float = 0.0


def stress_in(totals: Mapping[str, float]) -> Stress:
    return Stress(*[totals[name] for name in Stress._fields])


class Fade:
    """By the states of a law of mechanisms, or else by Tang 2017, eq. 3.24 and 4.4, and the calendar's own keys."""

    def __init__(self, calibration: Calibration) -> None:
        self._aging, self._life_ah = calibration.values.aging, life_ah(calibration)
        self._nominal_years = 0.0
        self.law = MechanismLaw(calibration) if self._aging.has_mechanisms else None
        self.damage = Damage()

    def add_time(self, span_s: float, temps_c: Array) -> None:
        """Calendar loss grows as √time, so time counts with the square of the Arrhenius factor."""
        coolness = 1 / (temps_c + _ZERO_C_K) - 1 / (self._aging.nominal_temp_c + _ZERO_C_K)
        pace = np.exp(-2 * self._aging.calendar_activation_j_mol / _GAS_J_MOL_K * coolness).mean()
        self._nominal_years += float(pace) * span_s / YEAR_S

    def loss_pct(self, ah_eff: float) -> float:
        if self.law:
            return self.law.loss_pct(self.damage)
        cycling_pct = loss_at_life(ah_eff / self._life_ah, self._aging.end_of_life_pct, self._aging.loss_exponent)
        return cycling_pct + self._aging.calendar_loss_pct * math.sqrt(self._nominal_years)

    def lives(self, ah_eff: float) -> float:
        """The share of its life that the pack has used. Unlike the loss, it grows evenly."""
        if self.law:
            return self.law.life_used(self.damage)
        return life_at_loss(self.loss_pct(ah_eff), self._aging.end_of_life_pct, self._aging.loss_exponent)

    def condition(self, ah_eff: float) -> tuple[float, float]:
        """Capacity and resistance, over the new pack's. A pack that is driven on stays as it was at the end of life."""
        worn = min(1.0, self.loss_pct(ah_eff) / self._aging.end_of_life_pct)
        return 1 - worn * self._aging.end_of_life_pct / 100, 1 + worn * self._aging.resistance_growth_pct / 100
