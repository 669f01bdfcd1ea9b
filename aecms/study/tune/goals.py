"""What `tune` aims at, and how it finds the knob for each aim. The knob is counted as care (`knobs.py`)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from aecms.study.optimum.knobs import MOST_CARE

# The pack should outlast the target by no more than this share: any more is paid for in fuel.
_LIFE_BAND = 0.015
_LONGEST_STRIDE = 2.0
_MOST_TRIALS = 12


@dataclass(frozen=True)
class Outcome:
    """Over all the user's cycles. Life is infinite if nothing wore."""

    battery_life_km: float
    fuel_l_per_100km: float
    cost_per_100km: float | None
    # A drive that ends at another SOC may have put off wear or fuel; this is a share of its fuel to set against that.
    doubt: float
    warnings: tuple[str, ...]


Trial = Callable[[float], Outcome]


@dataclass(frozen=True)
class LifeGoal:
    """The least fuel with which the pack lasts `life_km`."""

    life_km: float

    def cost_per_100km(self, litres_per_100km: float, life_km: float) -> float | None:
        return None

    def reached(self, outcome: Outcome) -> bool:
        return outcome.battery_life_km >= self.life_km

    def score(self, outcome: Outcome) -> tuple[float, float]:
        return max(1.0, self.life_km / outcome.battery_life_km), outcome.fuel_l_per_100km * (1 + outcome.doubt)

    def settle(self, trial: Trial, care: float, guide: Trial | None = None) -> float:
        """Secant steps from `care`. `guide` is a quicker, rougher `trial`, which gives the first slope."""
        tried = {care: trial(care)}
        slope = self._miss(guide(care + 0.5)) - self._miss(guide(care - 0.5)) if guide else 0.4
        while abs(miss := self._miss(tried[care])) > _LIFE_BAND / 2 and len(tried) < _MOST_TRIALS:
            stride = max(-_LONGEST_STRIDE, min(-miss / max(slope, 1e-3), _LONGEST_STRIDE))
            following = self._within_bracket(tried, care, max(0, min(care + stride, MOST_CARE)))
            if any(abs(following - each) < 0.004 for each in tried):
                break
            tried[following] = trial(following)
            slope, care = (self._miss(tried[following]) - miss) / (following - care), following
        if not guide and not any(map(self.reached, tried.values())):
            # Life need not rise all the way with care.
            tried |= {each: trial(each) for each in range(0, MOST_CARE + 1, 2)}
            if enough := [each for each in tried if self.reached(tried[each])]:
                return self.settle(trial, min(enough), trial)
        return min(tried, key=lambda each: (self.score(tried[each])[0], each))

    def _miss(self, outcome: Outcome) -> float:
        return min(math.log(outcome.battery_life_km / self.life_km), 10) - _LIFE_BAND / 2

    def _within_bracket(self, tried: dict[float, Outcome], care: float, wanted: float) -> float:
        """`wanted`, unless it lies beyond the nearest trial on the target's other side; then halfway to that."""
        side = self._miss(tried[care]) > 0
        others = [each for each in tried if (self._miss(tried[each]) > 0) != side]
        other = min(others, key=lambda each: abs(each - care), default=None)
        return wanted if other is None or 0 < (wanted - care) / (other - care) < 0.9 else (care + other) / 2


@dataclass(frozen=True)
class CostGoal:
    """The least cost of fuel and packs, in any one currency."""

    fuel_price_per_l: float
    pack_price: float

    def cost_per_100km(self, litres_per_100km: float, life_km: float) -> float | None:
        return self.fuel_price_per_l * litres_per_100km + 100 * self.pack_price / life_km

    def reached(self, outcome: Outcome) -> bool:
        return True

    def score(self, outcome: Outcome) -> tuple[float, float]:
        return 1.0, (outcome.cost_per_100km or 0) + self.fuel_price_per_l * outcome.fuel_l_per_100km * outcome.doubt

    def settle(self, trial: Trial, care: float, guide: Trial | None = None) -> float:
        """A scan of the whole range, then strides that halve. After a `guide` has done that, one stride each way."""
        cares = [care] if guide else [care, *range(0, MOST_CARE + 1, 2)]
        scores = {each: self.score(trial(each)) for each in cares}
        for stride in (0.5,) if guide else (1, 0.5, 0.25):
            care = min(scores, key=scores.__getitem__)
            scores |= {
                each: self.score(trial(each)) for each in (care - stride, care + stride) if 0 <= each <= MOST_CARE
            }
        return min(scores, key=scores.__getitem__)


Goal = LifeGoal | CostGoal
