"""How full a plug-in's pack must be for a trip."""

import math

from aecms.calibration import Calibration

# SOC that is left for a detour or a colder day, and the steps in which a charge's end is set.
_RESERVE, _STEP = 0.05, 0.025


def needed_soc(calibration: Calibration, start_soc: float, lowest_soc: float) -> float:
    """From an earlier drive of that trip. One that ran down to where the engine sustains the charge asks for more."""
    control, top = calibration.values.control, calibration.values.battery.soc_max
    floor = control.soc_target + control.soc_band
    if lowest_soc <= floor:
        return top
    return min(top, round(_STEP * math.ceil((floor + start_soc - lowest_soc + _RESERVE) / _STEP), 3))
