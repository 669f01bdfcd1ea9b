"""The one value with which each strategy trades fuel for battery life."""

from aecms.calibration import Calibration
from aecms.calibration.schema import STRATEGIES, Knob
from aecms.study.optimum.front import price_unit

KNOBS = {name: knob for name, knob in STRATEGIES.items() if knob}
# Care runs from 0, where a strategy hardly acts, to this, where it hardly uses the pack. Each unit is a factor of two.
MOST_CARE = 10


def knob_at(calibration: Calibration, care: float) -> float:
    """To three digits, as a person would write it."""
    knob = KNOBS[calibration.values.control.aging]
    return float(f"{knob_unit(calibration, knob) * knob.idle * knob.factor**care:.3g}")


def knob_unit(calibration: Calibration, knob: Knob) -> float:
    if knob.is_price:
        return price_unit(calibration)
    return 0.4 if calibration.values.aging.has_mechanisms else 1.0  # whose severities are lower
