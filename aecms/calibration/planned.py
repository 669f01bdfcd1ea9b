"""The tables that are worked out at the desk: a route's plan, and the start rule."""

from aecms.calibration.calibration import Calibration
from aecms.calibration.keys import KEYS

_PLAIN_RULE = ("engine_hysteresis_g", "engine_switch_share", "priced_switch_share", "demand_fade_w_kg_s")


def has_table(calibration: Calibration, key: str) -> bool:
    return any(map(any, calibration.tables[key].z))


def planned_km(calibration: Calibration) -> float:
    """0 without a plan."""
    return calibration.tables["control.route_plan"].x[-1] * has_table(calibration, "control.route_plan")


def follows_start_rule(calibration: Calibration) -> bool:
    """A set that has tuned the plain rule keeps it, whatever table it inherits."""
    tuned = any(getattr(calibration.values.control, name) != KEYS[f"control.{name}"].default for name in _PLAIN_RULE)
    return has_table(calibration, "control.start_rule") and not tuned
