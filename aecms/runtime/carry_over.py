"""From the saved odometer to the one at boot: another car, another aging law, and the time spent switched off."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from aecms.calibration import Calibration
from aecms.calibration.planned import planned_km
from aecms.model.formulas import usual_damage
from aecms.model.structs import section
from aecms.powertrain.build import life_ah
from aecms.runtime.odometer import Pack, Wear

# A clock before this was never set, and a longer stay is more likely a wrong clock than a true one.
_EARLIEST_S = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
_DAY_S = 86400
_PROGRESS = ("distance_m", "start_soc", "last_soc")
_LONGEST_STAY_S = 2 * 365 * _DAY_S


@dataclass(frozen=True)
class Boot:
    """`pack.counted_to_s` is the moment of the boot, as well as it is known."""

    wear: Wear
    pack: Pack
    parked_s: float = 0.0
    warnings: tuple[str, ...] = ()


def carried_over(wear: Wear, pack: Pack, calibration: Calibration, now_s: float) -> Boot:
    """What the charge is worth was learned for one car. The wear goes on counting, since the pack may have moved."""
    battery, boot = calibration.values.battery, _under_this_law(wear, pack, calibration, now_s)
    cells = f"{battery.series}s{battery.parallel}p of {battery.cell_capacity_ah:g} Ah"
    car = f"{calibration.values.driveline.layout} with {cells}"
    boot, nominal_g = replace(boot, pack=replace(boot.pack, car=car)), calibration.nominal_equivalence_factor_g
    if pack.car not in ("", car):
        doubt = f"is from another car, a {pack.car}, and this is a {car}"
    elif not (math.isnan(wear.equivalence_factor_g) or 0.499 <= wear.equivalence_factor_g / nominal_g <= 1.501):
        doubt = f"has a factor of {wear.equivalence_factor_g:,.0f} g, which cannot be this car's ({nominal_g:,.0f} g)"
    else:
        return boot
    warning = f"The saved state {doubt}. Its learned factor is not used. For a new pack, remove the --state folder."
    return replace(boot, wear=replace(boot.wear, equivalence_factor_g=math.nan), warnings=(warning, *boot.warnings))


def resumed_trip(saved: dict[str, Any], calibration: Calibration, now_s: float) -> dict[str, float]:
    """A trip goes on after a short key-off, unless it is over. A clock that cannot be trusted shows no long one."""
    control = calibration.values.control
    length_m = 1000 * (planned_km(calibration) or control.trip_km)
    if saved.get("route") != _route(calibration) or not 0 < saved["distance_m"] < 0.98 * length_m:
        return {}
    if saved["left_at_s"] >= _EARLIEST_S and now_s - saved["left_at_s"] > control.trip_pause_s:
        return {}
    return {name: saved[name] for name in _PROGRESS} | {"resumed": True}


def trip_to_keep(trip: dict[str, float], calibration: Calibration, now_s: float) -> dict[str, Any]:
    if not (planned_km(calibration) or calibration.values.control.trip_km):
        return {}
    return {name: trip[name] for name in _PROGRESS} | {"left_at_s": now_s, "route": _route(calibration)}


def _route(calibration: Calibration) -> str:
    return f"{planned_km(calibration) or calibration.values.control.trip_km:.4f} km"


def _under_this_law(wear: Wear, pack: Pack, calibration: Calibration, now_s: float) -> Boot:
    aging, now = calibration.values.aging, Pack(calibration.values.aging.law, life_ah(calibration))
    if not pack.law:  # saved before the law was, and so under one of the papers'
        earlier = calibration.with_values({"aging.law": "tang"}) if aging.has_mechanisms else calibration
        pack = Pack(earlier.values.aging.law, life_ah(earlier))
    boot = Boot(wear, replace(pack, life_ah=now.life_ah))
    if pack.law != now.law:
        used, history = wear.ah_eff / pack.life_ah, {}
        if aging.has_mechanisms:
            history = {"damage": usual_damage(section(calibration, "aging")["mechanisms"], used)}
        warning = (
            f'The odometer was kept under the law "{pack.law}". Its {100 * used:.3g} % of a life carry over to '
            f'"{now.law}".'
        )
        # The driving is first taken to use as much of a life as it did.
        duty = wear.life.get("duty_ah_m", 0) * wear.life.get("climate", 0) * now.life_ah / pack.life_ah
        learned = {"climate": 1.0, "duty_ah_m": duty, "recent_duty_ah_m": duty}
        learned |= {"counted_m": wear.distance_m, "counted_ah": used * now.life_ah}
        learned["counted_calendar"] = history["damage"]["calendar"] if history else 0.0
        boot = Boot(
            replace(wear, ah_eff=used * now.life_ah, life=learned),
            replace(now, history=history),
            warnings=(warning,) * (used > 0),
        )
    return _with_time_off(boot, now_s) if aging.has_mechanisms else boot


def _with_time_off(boot: Boot, now_s: float) -> Boot:
    """A clock that is behind loses nothing: the time is counted at the first boot with a right one."""
    counted_to_s = boot.pack.counted_to_s
    off_s, anchored = now_s - counted_to_s, replace(boot, pack=replace(boot.pack, counted_to_s=now_s))
    if now_s < _EARLIEST_S:
        doubt = "The clock is not set"
    elif counted_to_s < _EARLIEST_S:
        return anchored
    elif 0 <= off_s <= _LONGEST_STAY_S:
        return replace(anchored, parked_s=off_s)
    elif -_DAY_S < off_s < 0:
        return boot
    else:
        doubt = f"The clock is {abs(off_s) / _DAY_S:,.0f} days {'after' if off_s > 0 else 'before'} the last save"
        boot = anchored
    warning = f"{doubt}, so the pack's aging while the controller was off is not counted now."
    return replace(boot, warnings=(*boot.warnings, warning))
