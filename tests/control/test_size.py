"""A car that is six times as large in every way is the same car."""

import numpy as np
import pytest

from aecms import load_calibration, load_cycle, simulate
from aecms.calibration.keys import KEYS

FACTOR = 6
EXTENSIVE_UNITS = {"kg", "kg m²", "m²", "W", "kW", "Nm", "Nm/s", "g", "g/s", "g/Ah", "g/K"}


def scaled(calibration):
    """By its unit, so that a new key cannot be forgotten. The cells stay as they are, and there are more of them."""
    changes = {"battery.parallel": FACTOR * calibration.values.battery.parallel}
    for key, value in calibration.flat().items():
        if KEYS[key].unit in EXTENSIVE_UNITS:
            changes[key] = min(FACTOR * value, KEYS[key].bounds[1])
        elif KEYS[key].columns and key in calibration.places | {"pedals.accelerator_map": 1, "pedals.brake_curve": 1}:
            gains = (FACTOR if each.unit in EXTENSIVE_UNITS else 1 for each in KEYS[key].columns)
            changes[key] = {
                axis: (gain * np.array(value[axis])).tolist() for axis, gain in zip("xyz", gains, strict=False)
            }
    return calibration.with_values(changes)


@pytest.mark.parametrize("plant", ["quasi-static", "dynamic"])
@pytest.mark.parametrize("strategy", KEYS["control.aging"].choices)
@pytest.mark.parametrize("name", KEYS["driveline.layout"].choices)
@pytest.mark.slow
def test_a_car_six_times_as_large_drives_the_same(name, strategy, plant):
    small = load_calibration(name, {"control.aging": strategy, "control.severity_threshold": 4})
    one, six = (simulate(car, load_cycle("us06"), plant=plant, trace=False) for car in (small, scaled(small)))
    assert six.engine_starts == one.engine_starts
    assert (six.fuel_g / FACTOR, six.ah_eff, six.soc_end) == pytest.approx((one.fuel_g, one.ah_eff, one.soc_end), 1e-3)
