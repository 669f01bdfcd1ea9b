"""A calibration as text for the terminal."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from aecms.calibration import Calibration
from aecms.calibration.estimated import estimate_note
from aecms.calibration.figures import Figures
from aecms.calibration.keys import KEYS, value_of
from aecms.calibration.laws import CHEMISTRIES, LAW_DEFAULTS
from aecms.calibration.suitability import misfits
from aecms.calibration.tables import curve_at
from aecms.calibration.writing import toml_value
from aecms.files.shipped import shipped
from aecms.powertrain.cvt.willans import FitQuality

_BEST_REAL_ENGINE_PCT = 55.0
_POOR_FIT_PCT = 20.0


def heading(calibration: Calibration) -> str:
    description = f": {calibration.description}" if calibration.description else ""
    return f"{calibration.name} (fingerprint {calibration.fingerprint}){description}"


def value_lines(calibration: Calibration) -> list[str]:
    """Each key with its value, and where that came from."""
    width = max(map(len, KEYS))
    lines = []
    for name, key in KEYS.items():
        if table := calibration.tables.get(name):
            value = f"{len(table.x)} × {len(table.y)} map" if table.z else f"{len(table.x)}-point curve"
        else:
            value = f"{toml_value(value_of(calibration.values, name))} {key.unit}"
        lines.append(f"{name:<{width}}  {value:<16}  {_origin(calibration, name)}")
    return lines


def _origin(calibration: Calibration, key: str) -> str:
    place = calibration.places.get(key, "default")
    return str(Path(place).relative_to(shipped("calib"))) if Path(place).is_relative_to(shipped("calib")) else place


def check_warnings(calibration: Calibration, unused: Sequence[Path], derived: Figures, fit: FitQuality) -> list[str]:
    warnings = [
        f"{path} is not read. If it should replace a table, rename it: `aecms calib show` lists their names."
        for path in unused
    ]
    if "aging.severity_map" in calibration.places and calibration.values.aging.law != "table":
        warnings.append(f'{calibration.places["aging.severity_map"]} has no effect until aging.law is "table".')
    warnings += [*_law_warnings(calibration), *misfits(calibration, derived)]
    if derived.engine_efficiency_pct > _BEST_REAL_ENGINE_PCT:
        warnings.append(
            f"No real engine is {derived.engine_efficiency_pct:.0f} % efficient. Check the units of engine.fuel_map."
        )
    for key, pct in (("engine.fuel_map", fit.engine_max_pct), ("motor.loss_map", fit.motor_max_pct)):
        if pct > _POOR_FIT_PCT:
            warnings.append(f"The Willans lines miss {key} by up to {pct:.0f} % of full load. Look for a stray point.")
    return warnings


def _law_warnings(calibration: Calibration) -> Iterator[str]:
    aging, ocv_v = calibration.values.aging, curve_at(calibration.tables["battery.ocv_curve"], 0.5)
    chemistry = CHEMISTRIES.get(aging.law)
    is_own_fit = aging.law == "tang" and "aging.beta_high" in calibration.places
    if chemistry and not is_own_fit and not chemistry.low_v <= ocv_v <= chemistry.high_v:
        fitting = [law for law in LAW_DEFAULTS if CHEMISTRIES[law].low_v <= ocv_v <= CHEMISTRIES[law].high_v]
        advice = f"Set aging.law to {' or '.join(fitting)}." if fitting else "No shipped law describes such a cell."
        yield (
            f'The cell rests at {ocv_v:.2f} V at half charge, but the law "{aging.law}" describes {chemistry.name} '
            f"cells, which rest at {chemistry.low_v:g} to {chemistry.high_v:g} V. {advice}"
        )
    if aging.has_mechanisms and aging.calendar_loss_pct:
        yield f'aging.calendar_loss_pct has no effect under the law "{aging.law}". Set aging.storage_life_years.'


def check_lines(calibration: Calibration, derived: Figures, fit: FitQuality, warnings: Sequence[str]) -> list[str]:
    battery, motor = calibration.values.battery, calibration.values.motor
    generator_kw = calibration.values.generator.power_max_kw
    generator = f"; a generator of {generator_kw:.1f} kW" if generator_kw else ""
    pack = f"{battery.series}s{battery.parallel}p, {derived.pack_voltage_v:.0f} V, {derived.pack_energy_kwh:.2f} kWh"
    estimated = [key for key in calibration.tables if estimate_note(calibration, key)]
    return [
        heading(calibration),
        "",
        f"engine   {derived.engine_power_kw:.1f} kW, at best {derived.engine_efficiency_pct:.1f} % efficient",
        f"motor    {motor.power_max_kw:.1f} kW, at best {derived.motor_efficiency_pct:.1f} % efficient{generator}",
        f"pack     {pack}, worth {derived.nominal_equivalence_factor_g:.1f} g of fuel (the nominal equivalence factor)",
        *[f"Estimated, not measured: {', '.join(estimated)}"] * bool(estimated),
        "",
        "Willans lines against the maps, as a share of full load at each speed",
        f"engine   {fit.engine_rms_pct:.2f} % RMS, at worst {fit.engine_max_pct:.2f} %",
        f"motor    {fit.motor_rms_pct:.2f} % RMS, at worst {fit.motor_max_pct:.2f} %",
        "",
        "The set can be used, but see the warnings." if warnings else "The set passes every check.",
    ]
