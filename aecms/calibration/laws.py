"""The aging laws with three mechanisms, as the defaults that each gives to keys. docs/validation.md has the sources."""

from typing import NamedTuple

_NAMES = ("lfp", "nmc", "nca", "nmc-large")
_COLUMNS: dict[str, tuple[float | str, ...]] = {
    "aging.storage_life_years": (35.4, 16.2, 24.9, 23.3),
    "aging.storage_activation_j_mol": (52800.0, 77300.0, 50400.0, 47800.0),
    "aging.storage_soc_growth": (1.88, 1.6, 2.18, 2.22),
    "aging.storage_exponent": (0.485, 0.75, 0.512, 0.697),
    "aging.cycling_life_cycles": (12400.0, 2400.0, 582.0, 7420.0),
    "aging.cycling_activation_j_mol": (5670.0, 0.0, 0.0, 18800.0),
    "aging.cycling_depth_exponent": (1.48, 1.86, 0.791, 2.3),
    "aging.cycling_exponent": (0.691, 0.57, 0.699, 0.46),
    "aging.plating_c_rate": (9.16, 9.09, 9.09, 26.2),
    "aging.plating_soc_growth": (0.761, 4.37, 4.37, 4.37),
    "aging.plating_activation_j_mol": (28100.0, 28500.0, 28500.0, 28500.0),
    "aging.fit_c_rate_min": (0.0, 0.0, 0.0, 0.0),
    "aging.fit_c_rate_max": (15.0, 3.0, 2.0, 1.75),
    "aging.fit_soc_min": (0.0, 0.0, 0.0, 0.0),
    "aging.fit_soc_max": (1.0, 1.0, 1.0, 1.0),
    "aging.fit_temp_min_c": (25.0, 2.0, 15.0, 10.0),
    "aging.fit_temp_max_c": (40.0, 41.0, 35.0, 45.0),
    # Their severities are far below those of the papers' laws.
    "control.severity_threshold": (3.0, 2.0, 2.0, 2.0),
    "parking.charging": ("planned",) * 4,
}
LAW_DEFAULTS: dict[str, dict[str, float | str]] = {
    name: {key: row[column] for key, row in _COLUMNS.items()} for column, name in enumerate(_NAMES)
}
SET_BY_LAW = tuple(_COLUMNS)


class Chemistry(NamedTuple):
    """With the range of a cell's open-circuit voltage at half charge."""

    name: str
    low_v: float
    high_v: float


_LFP, _NICKEL = Chemistry("LFP", 3.1, 3.45), Chemistry("NMC or NCA", 3.5, 3.95)
CHEMISTRIES = {"tang": _LFP, "wang": _LFP, "lfp": _LFP, "nmc": _NICKEL, "nca": _NICKEL, "nmc-large": _NICKEL}
