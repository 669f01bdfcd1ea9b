"""The one value with which each strategy trades fuel for battery life."""

from aecms.calibration import Calibration
from aecms.study.optimum.front import price_unit

KNOB_KEYS = {
    "correction": "control.severity_threshold",
    "cap": "control.severity_threshold",
    "priced": "control.wear_price_g_per_ah",
}
# Care runs from 0, where a strategy hardly acts, to this, where it hardly uses the pack. Each unit is a factor of two.
MOST_CARE = 10


def knob_at(calibration: Calibration, care: float) -> float:
    """To three digits, as a person would write it."""
    if calibration.values.control.aging == "priced":
        return float(f"{price_unit(calibration) * 2 ** (care - 4):.3g}")
    return float(f"{2 ** (8 - care):.3g}")
