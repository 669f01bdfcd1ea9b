"""What is said about wear and life, wherever they are shown."""

from collections.abc import Mapping
from typing import Protocol

# No car goes so far, and time alone would end the pack first.
LONGEST_LIFE_KM = 1e6
_MOST_PCT, _SOME_COLD_PCT = 50, 5


class Worn(Protocol):
    """A drive or an audit."""

    @property
    def outside_fit_pct(self) -> float: ...
    @property
    def cold_charge_pct(self) -> float: ...
    @property
    def wear_by_mechanism_pct(self) -> Mapping[str, float] | None: ...


def rounded_km(life_km: float | None) -> str:
    """Three digits are more than the aging law knows."""
    if life_km is None:
        return "–"
    return f"over {LONGEST_LIFE_KM:,.0f}" if life_km > LONGEST_LIFE_KM else f"{float(f'{life_km:.3g}'):,.0f}"


def range_text(range_km: tuple[float, float] | None) -> str:
    if range_km is None:
        return "–"
    return " to ".join(dict.fromkeys(map(rounded_km, range_km))) + " km"


def mechanisms_text(shares_pct: Mapping[str, float] | None) -> str:
    return ", ".join(f"{name} {share:.0f} %" for name, share in shares_pct.items()) if shares_pct else "–"


def caution(*results: Worn) -> str:
    """One line on where a law of the papers is not to be believed, or nothing."""
    old = [each for each in results if each.wear_by_mechanism_pct is None]
    if any(each.cold_charge_pct > _SOME_COLD_PCT for each in old):
        return "The pack was charged below 5 °C. That plates lithium, which this law ignores: try aging.law=lfp or nmc."
    if (outside_pct := max((each.outside_fit_pct for each in old), default=0)) > _MOST_PCT:
        share = f"{'Up to ' * (len(old) > 1)}{outside_pct:.0f} %"
        return f"{share} of the wear lies outside this law's fit: trust ratios, or try aging.law=lfp or nmc."
    return ""
