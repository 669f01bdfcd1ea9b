"""From a plant's tally to a `Drive`, with the warnings that it deserves."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from aecms.calibration import Calibration
from aecms.calibration.planned import planned_km
from aecms.model.damage import MechanismLaw, damage_in
from aecms.powertrain.build import life_ah
from aecms.simulation.conduct import breaches, comfort_of
from aecms.simulation.drive import Drive, Trace

# The tolerance of the US dynamometer rules (40 CFR 86.115-78).
SPEED_TOLERANCE_KMH = 3.2
# Of the cycle's energy. A drive that takes less than one start to 70 km/h is too short to tell.
ENERGY_TOLERANCE, LEAST_ENERGY_J_KG = 0.02, 200
INTERRUPTED = "The drive was interrupted: these figures cover only its first part."


def trace_from(rows: bytes | bytearray, columns: Sequence[str]) -> Trace:
    table = np.frombuffer(rows).reshape(-1, len(columns))
    return {name: table[:, index] for index, name in enumerate(columns)}


def drive_from(tally: Mapping[str, Any], calibration: Calibration, trace: Trace, warnings: Iterable[str] = ()) -> Drive:
    distance_km, ah_eff = tally["distance_m"] / 1000, tally["ah_eff"]
    corrected_g = tally["fuel_g"] + (tally["soc_start"] - tally["soc_end"]) * calibration.nominal_equivalence_factor_g
    litres = corrected_g / 1000 / calibration.values.engine.fuel_density_kg_l
    return Drive(
        distance_km=distance_km,
        fuel_corrected_g=corrected_g,
        fuel_l_per_100km=100 * litres / distance_km if distance_km > 0 else None,
        cold_charge_pct=100 * tally["ah_charged_cold"] / (tally["ah_throughput"] or 1),
        outside_fit_pct=100 * tally["ah_eff_outside_fit"] / ah_eff if ah_eff > 0 else 0.0,
        engine_starts=int(tally["engine_starts"]),
        fingerprint=calibration.fingerprint,
        warnings=(*warnings, *breaches(tally), *_warnings(tally, calibration)),
        comfort=comfort_of(tally),
        energy_driven_kj=tally["driven_j"] / 1000,
        energy_scheduled_kj=tally["scheduled_j"] / 1000,
        trace={name: trace[name] for name in calibration.layout.own_columns(trace)},
        **{name: tally[name] for name in _AS_THEY_ARE},
        **_wear(tally, calibration),
    )


def _wear(tally: Mapping[str, Any], calibration: Calibration) -> dict[str, Any]:
    distance_km, ah_eff = tally["distance_m"] / 1000, tally["ah_eff"]
    if not calibration.values.aging.has_mechanisms:
        return {
            "ah_eff": ah_eff,
            "battery_life_km": distance_km * life_ah(calibration) / ah_eff if ah_eff > 0 else None,
        }
    law, damage = MechanismLaw(calibration), damage_in(tally["ledger"])
    parked = law.with_parking(damage, distance_km, tally["duration_s"], tally["soc_end"], tally["ambient_temp_c"])
    life_km = distance_km / law.life_used(parked) if distance_km > 0 else None
    return {
        "ah_eff": law.life_ah * law.life_used(damage),
        "battery_life_km": life_km,
        "battery_life_range_km": law.life_range(parked, life_km) if life_km else None,
        "wear_by_mechanism_pct": law.shares_pct(damage),
    }


_AS_THEY_ARE = (
    "duration_s",
    "fuel_g",
    "soc_start",
    "soc_end",
    "soc_min",
    "soc_max",
    "battery_temp_max_c",
    "ah_throughput",
    "speed_error_max_kmh",
)


def _warnings(tally: Mapping[str, float], calibration: Calibration) -> Iterator[str]:
    battery, derate_c = calibration.values.battery, calibration.values.plant.derate_start_c
    if tally["unmet_s"] > 0:
        yield (
            f"The car lacks the torque to follow the cycle for {tally['unmet_s']:g} s, first at "
            f"{tally['first_unmet_s']:g} s, so fuel and wear are too low."
        )
    if tally["speed_error_max_kmh"] > SPEED_TOLERANCE_KMH:
        yield (
            f"The car could not follow the cycle: it was {tally['speed_error_max_kmh']:.1f} km/h off at "
            f"{tally['speed_error_at_s']:.0f} s."
        )
    elif not (tally["unmet_s"] or tally.get("scripted")):
        yield from _energy_warning(tally, calibration)
    if tally["soc_min"] < battery.soc_min - 0.001 or tally["soc_max"] > battery.soc_max + 0.001:
        yield (
            f"SOC ranged from {tally['soc_min']:.3f} to {tally['soc_max']:.3f}, outside its window of "
            f"{battery.soc_min:g} to {battery.soc_max:g}."
        )
    if 0 < 1.02 * planned_km(calibration) < tally["distance_m"] / 1000:
        yield f"The route's plan ends at {planned_km(calibration):,.1f} km. Beyond it, the usual law was used."
    if tally["battery_temp_max_c"] > derate_c:
        yield f"The pack reached {tally['battery_temp_max_c']:.0f} °C; its BMS derates from {derate_c:g} °C."


def _energy_warning(tally: Mapping[str, float], calibration: Calibration) -> Iterator[str]:
    if tally["scheduled_j"] > LEAST_ENERGY_J_KG * calibration.values.vehicle.mass_kg:
        excess = tally["driven_j"] / tally["scheduled_j"] - 1
        if abs(excess) > ENERGY_TOLERANCE:
            more, high = ("more", "high") if excess > 0 else ("less", "low")
            yield (
                f"The wheels got {100 * abs(excess):.1f} % {more} energy than the cycle needs, so fuel and wear are "
                f"too {high}."
            )
