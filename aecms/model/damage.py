"""From the states of a law with three mechanisms to a share of life, a loss, and the doubt about them."""

from collections.abc import Mapping
from operator import add
from typing import Any, NamedTuple

from aecms.calibration import Calibration
from aecms.model.cell_aging import CellAging
from aecms.model.structs import YEAR_S, section

MECHANISMS = ("calendar", "cycling", "plating")
# The data put `aging.cycling_shallow_share` between 0.02 and 0.2, and it is assumed to be 0.05.
_SHALLOW_FACTORS = (4.0, 0.4)


class Damage(NamedTuple):
    """The three states, and then what the kernels' `Ledger` holds beside them."""

    calendar: float = 0.0
    cycling: float = 0.0
    plating: float = 0.0
    full_depth: float = 0.0
    plating_short: float = 0.0
    plating_long: float = 0.0

    def plus(self, other: "Damage") -> "Damage":
        return Damage._make(map(add, self, other))


def damage_in(ledger: Mapping[str, Any]) -> Damage:
    return Damage(**ledger["history"]["damage"], **{name: ledger[name] for name in Damage._fields[3:]})


class MechanismLaw:
    def __init__(self, calibration: Calibration) -> None:
        self._aging, values = calibration.values.aging, section(calibration, "aging")
        self.cell, self.life_ah = CellAging(values), float(values["table_life_ah"])

    def life_used(self, damage: Damage) -> float:
        return self.cell.life_used(damage)

    def loss_pct(self, damage: Damage) -> float:
        return self._aging.end_of_life_pct * sum(self.cell.losses(damage))

    def shares_pct(self, damage: Damage) -> dict[str, float]:
        """Of the capacity that is lost by the end of life, if such use goes on."""
        used = self.life_used(damage)
        losses = self.cell.losses(damage, 1 / used if used else 0)
        return {name: 100 * loss for name, loss in zip(MECHANISMS, losses, strict=True)}

    def life_range(self, damage: Damage, life: float) -> tuple[float, float]:
        """What becomes of a life, in any unit, with half the lag and shallow cycles dear, and the other way round."""
        given, lives = self._aging.cycling_shallow_share, []
        shallow_part = (damage.full_depth - damage.cycling) / max(1 - given, 1e-9)
        for factor, plating in zip(_SHALLOW_FACTORS, (damage.plating_short, damage.plating_long), strict=True):
            cycling = damage.cycling + (min(factor * given, 1) - given) * shallow_part
            lives.append(life * self.life_used(damage) / self.life_used(Damage(damage.calendar, cycling, plating)))
        return min(life, *lives), max(life, *lives)

    def with_parking(self, damage: Damage, distance_km: float, driven_s: float, soc: float, temp_c: float) -> Damage:
        """With the time for which a car that covers `aging.km_per_year` stands, for so much driving."""
        parked_s = max(0.0, distance_km / self._aging.km_per_year * YEAR_S - driven_s)
        return damage.plus(Damage(parked_s * self.cell.calendar_per_s(soc, temp_c)))
