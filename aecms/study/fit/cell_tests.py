"""A laboratory's aging tests, as a law of mechanisms sees them, and the constants that fit them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from aecms.calibration import Calibration
from aecms.calibration.keys import KEYS
from aecms.model.damage import Damage, MechanismLaw, damage_in
from aecms.study.fit.result import Array

DAY_S = 86400
_SLICES = 100
# At the top of a full charge, the constant voltage lets this many C flow per unit of SOC that is lacking.
_TAPER_C, _END_C = 6, 0.1
_ARE_SCALES = ("storage_life_years", "cycling_life_cycles", "cycling_c_rate", "plating_c_rate")


@dataclass(frozen=True)
class Protocol:
    """Storage if both SOCs are the same. Otherwise each charge starts from rest, and a discharge follows it."""

    temp_c: float
    soc_low: float
    soc_high: float
    charge_c: float = 1.0
    discharge_c: float = 1.0
    tapers: bool = False
    later_charge: tuple[tuple[float, float], ...] = ()  # from each SOC on, another C-rate

    @property
    def depth(self) -> float:
        return self.soc_high - self.soc_low


@dataclass(frozen=True)
class CheckUp:
    """After so many full cycles' throughput. Days beyond those of the cycling are spent at the mean SOC."""

    protocol: Protocol
    full_cycles: float
    days: float
    loss_pct: float

    @property
    def laps(self) -> float:
        return self.full_cycles / self.protocol.depth if self.protocol.depth else 0.0

    @property
    def whole_days(self) -> float:
        return max(self.days, self.laps * float(lap(self.protocol)[3].sum()) / DAY_S)


@cache
def lap(protocol: Protocol) -> tuple[Array, Array, Array, Array]:
    """The C-rate, SOC, temperature and length of each step of one cycle."""
    rising = protocol.soc_low + protocol.depth * (np.arange(_SLICES) + 0.5) / _SLICES
    charge_c = np.full(_SLICES, float(protocol.charge_c))
    for soc, later_c in protocol.later_charge:
        charge_c[rising > soc] = later_c
    if protocol.tapers:
        charge_c = np.minimum(charge_c, np.maximum(_END_C, _TAPER_C * (protocol.soc_high - rising)))
    c_rate = np.append(-charge_c, np.full(_SLICES, protocol.discharge_c))
    step_s = 3600 * protocol.depth / _SLICES / np.abs(c_rate)
    return c_rate, np.append(rising, rising[::-1]), np.full(2 * _SLICES, float(protocol.temp_c)), step_s


def with_constants(calibration: Calibration, constants: Mapping[str, float]) -> Calibration:
    """Unchecked, and so quick enough for a search."""
    aging = calibration.values.aging.model_copy(update=constants)
    return replace(calibration, values=calibration.values.model_copy(update={"aging": aging}))


def damages(law: MechanismLaw, check_ups: Sequence[CheckUp]) -> list[Damage]:
    new = law.cell.ledger

    @cache
    def per_lap(protocol: Protocol) -> Damage:
        law.cell.ledger = new
        law.cell.run(*lap(protocol))  # which sets the followers
        law.cell.ledger = new | {"history": new["history"] | {"leads": law.cell.ledger["history"]["leads"]}}
        law.cell.run(*lap(protocol))
        return damage_in(law.cell.ledger)

    def damage(each: CheckUp) -> Damage:
        protocol = each.protocol
        resting_s = each.whole_days * DAY_S - each.laps * float(lap(protocol)[3].sum())
        rest = Damage(resting_s * law.cell.calendar_per_s((protocol.soc_low + protocol.soc_high) / 2, protocol.temp_c))
        return rest.plus(Damage(*(float(each.laps * state) for state in per_lap(protocol)))) if each.laps else rest

    found = [damage(each) for each in check_ups]
    law.cell.ledger = new
    return found


def losses_pct(calibration: Calibration, check_ups: Sequence[CheckUp]) -> Array:
    law = MechanismLaw(calibration)
    return np.array([law.loss_pct(each) for each in damages(law, check_ups)])


def fitted(
    calibration: Calibration, check_ups: Sequence[CheckUp], leeways: Mapping[str, float], scatter_pct: float
) -> dict[str, float]:
    """The constants of `leeways`. Moving one by its leeway weighs as much as missing a point by `scatter_pct`.

    So what the tests do not show stays as the calibration has it. The leeway of a life or a current is a logarithm.
    """
    names, leeway = list(leeways), np.array(list(leeways.values()))
    is_scale = np.array([name in _ARE_SCALES for name in names])
    given, low, high = (
        np.asarray(np.where(is_scale, np.log(np.maximum(each, 1e-9)), each), float)
        for each in np.array([(getattr(calibration.values.aging, n), *KEYS[f"aging.{n}"].bounds) for n in names]).T
    )
    measured = np.array([each.loss_pct for each in check_ups])

    def constants(moves: Array) -> dict[str, float]:
        values = given + leeway * moves
        values[is_scale] = np.exp(values[is_scale])
        return dict(zip(names, values.tolist(), strict=True))

    def misses(moves: Array) -> Array:
        """Roots, so that a first guess with far too much loss does not throw the search."""
        loss = losses_pct(with_constants(calibration, constants(moves)), check_ups)
        gaps = 2 * np.sqrt(np.mean(measured)) * (np.sqrt(loss) - np.sqrt(measured))
        return np.append(gaps / scatter_pct, moves)

    bounds = (low - given) / leeway, (high - given) / leeway
    start = np.clip(0, bounds[0] + 1e-3, bounds[1] - 1e-3)
    found = least_squares(misses, start, bounds=bounds, max_nfev=80)
    return {name: float(f"{value:.4g}") for name, value in constants(found.x).items()}
