"""The tables that are worked out at the desk: a route's plan, and the start rule."""

from aecms.calibration.calibration import Calibration


def has_table(calibration: Calibration, key: str) -> bool:
    return any(map(any, calibration.tables[key].z))


def planned_km(calibration: Calibration) -> float:
    """0 without a plan."""
    return calibration.tables["control.route_plan"].x[-1] * has_table(calibration, "control.route_plan")
