"""One of the day's trips, and the shortcut: a trip that was lately driven in nearly the same conditions is recalled."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from aecms.calibration import Calibration
from aecms.model.damage import Damage, MechanismLaw, damage_in
from aecms.model.formulas import excess_left, mean_excess_left
from aecms.study.charge.need import needed_soc
from aecms.study.life.commute import Commute
from aecms.study.life.day import Trip
from aecms.study.life.fade import Stress, stress_in

# What counts as nearly the same.
_BAND_K = 4.0
_STRETCH_RATIO = 1.12
_HEALTH = 0.04
_SOC = 0.02
# The growth of wear with warmth, until the next band shows it, and the most that is believed.
_WEAR_PER_K, _MOST_WEAR_PER_K = 0.05, 0.12
# The error that scatter between trips may leave in the wear so far: one standard deviation.
_ERROR = 0.01
_MOST_USES = 180


class Start(NamedTuple):
    soc: float
    battery_temp_c: float
    ambient_c: float
    factor_g: float
    health: float


class TripEnd(NamedTuple):
    fuel_g: float
    ah_eff: float
    distance_m: float
    soc: float
    battery_temp_c: float
    battery_temp_max_c: float
    factor_g: float
    stress: Stress
    damage: Damage | None  # under a law of mechanisms
    leads: list[float]


@dataclass
class _Memory:
    start: Start
    warmth_c: float
    stretch: float
    outcome: TripEnd
    uses: int
    uses_left: int


class DailyTrip:
    """Each memory serves twice as often as the one before it, but less where driving again has shown scatter.

    SOC and the equivalence factor can swing from trip to trip. A recalled trip leaves them alone, so that the driven
    ones follow each other, and meet every part of the swing.
    """

    def __init__(self, calibration: Calibration, commute: Commute, trip: Trip, recalls: bool) -> None:
        battery = calibration.values.battery
        self.depart_s, self.duration_s = trip.depart_s, trip.cycle.duration_s
        self.unmet_s, self.needed_soc = 0.0, battery.soc_max
        self._calibration = calibration
        self._law = MechanismLaw(calibration) if calibration.values.aging.has_mechanisms else None
        self._commute, self._intervals, self._recalls = commute, commute.intervals(trip.cycle), recalls
        self._plugs_in = calibration.values.parking.charger_kw > 0
        self._soc_worth_g = calibration.nominal_equivalence_factor_g
        lag_s = battery.cell_heat_capacity_j_k / battery.cell_cooling_w_k if battery.cell_cooling_w_k else math.inf
        self._kept_at_end = excess_left(self.duration_s, lag_s)
        self._kept_on_average = mean_excess_left(self.duration_s, lag_s)
        self._trips, self._scatter = 0, 0.0
        self._memories: dict[int, _Memory] = {}

    def travel(self, start: Start) -> TripEnd:
        warmth_c = start.ambient_c + self._kept_on_average * (start.battery_temp_c - start.ambient_c)
        stretch = 1 + self._commute.life["price_g_per_ah"] / self._commute.halving_g_per_ah
        band = round(warmth_c / _BAND_K)
        memory = self._memories.get(band)
        self._trips += 1
        if memory and memory.uses_left and self._alike(memory, start, stretch):
            memory.uses_left -= 1
            outcome = self._recall(memory, start, warmth_c, stretch)
            if outcome.damage:
                self._commute.add_damage(*outcome.damage[:3])
                if self._plugs_in:
                    self._commute.leads = outcome.leads
            self._commute.count(outcome.ah_eff, outcome.distance_m, start.ambient_c)
            return outcome
        outcome = self._drive(start)
        if memory and (expected_ah := self._recall(memory, start, warmth_c, stretch).ah_eff) + outcome.ah_eff > 0:
            miss = 2 * (outcome.ah_eff - expected_ah) / (outcome.ah_eff + expected_ah)
            self._scatter += (miss * miss / 2 - self._scatter) / 5
        affordable = int(2 * _ERROR**2 * self._trips / max(self._scatter, 1e-6))
        uses = min(2 * memory.uses + 1 if memory else len(self._memories), _MOST_USES * self._recalls)
        uses = min(uses, max(affordable, self._trips // 30))
        self._memories[band] = _Memory(start, warmth_c, stretch, outcome, uses, uses)
        return outcome

    def _alike(self, memory: _Memory, start: Start, stretch: float) -> bool:
        is_as_full = not self._plugs_in or abs(memory.start.soc - start.soc) < _SOC
        return is_as_full and _near(stretch, memory.stretch) and memory.start.health - start.health < _HEALTH

    def _drive(self, start: Start) -> TripEnd:
        tally, end_c, factor_g = self._commute.drive(
            self._intervals, start.soc, start.battery_temp_c, start.ambient_c, start.factor_g
        )
        self.unmet_s = max(self.unmet_s, tally["unmet_s"])
        fuel_g, ah_eff, distance_m, soc = (tally[name] for name in ("fuel_g", "ah_eff", "distance_m", "soc_end"))
        self.needed_soc = needed_soc(self._calibration, start.soc, tally["soc_min"])
        worn = stress_in(tally), damage_in(tally["ledger"]) if self._law else None, self._commute.leads
        return TripEnd(fuel_g, ah_eff, distance_m, soc, end_c, tally["battery_temp_max_c"], factor_g, *worn)

    def _recall(self, memory: _Memory, start: Start, warmth_c: float, stretch: float) -> TripEnd:
        then, outcome = memory.start, memory.outcome
        warmer_air_k, warmer_pack_k = start.ambient_c - then.ambient_c, start.battery_temp_c - then.battery_temp_c
        soc = outcome.soc if self._plugs_in else start.soc
        more_charge = (soc - start.soc) - (outcome.soc - then.soc)
        gain, damage = self._heat_factor(memory, warmth_c) * memory.stretch / stretch, outcome.damage
        if self._law and damage:
            warmer = self._law.cell.calendar_per_s(0.5, warmth_c) / self._law.cell.calendar_per_s(0.5, memory.warmth_c)
            damage = Damage(warmer * damage.calendar, *[gain * each for each in damage[1:]])
        return TripEnd(
            distance_m=outcome.distance_m,
            stress=outcome.stress,
            leads=outcome.leads,
            damage=damage,
            soc=soc,
            factor_g=start.factor_g,
            fuel_g=max(0.0, outcome.fuel_g + more_charge * start.health * self._soc_worth_g),
            ah_eff=outcome.ah_eff * gain,
            battery_temp_c=outcome.battery_temp_c + warmer_air_k + self._kept_at_end * (warmer_pack_k - warmer_air_k),
            battery_temp_max_c=max(outcome.battery_temp_max_c + warmth_c - memory.warmth_c, start.battery_temp_c),
        )

    def _heat_factor(self, memory: _Memory, warmth_c: float) -> float:
        """Between this memory and the nearest one in another band, on the side of `warmth_c` if there is one."""
        if self._law:  # under which warmth may as well lower the wear, and does little within a band
            return 1.0
        band, side, per_k = round(warmth_c / _BAND_K), 1 if warmth_c > memory.warmth_c else -1, _WEAR_PER_K
        for other in filter(None, (self._memories.get(band + step * side) for step in (1, 2, -1, -2))):
            apart_k = other.warmth_c - memory.warmth_c
            wears = [each.outcome.ah_eff * each.stretch for each in (other, memory)]
            if abs(apart_k) > _BAND_K / 2 and _near(other.stretch, memory.stretch) and min(wears) > 0:
                per_k = min(max(math.log(wears[0] / wears[1]) / apart_k, 0), _MOST_WEAR_PER_K)
                break
        return math.exp(per_k * (warmth_c - memory.warmth_c))


def _near(stretch: float, other: float) -> bool:
    return max(stretch / other, other / stretch) < _STRETCH_RATIO
