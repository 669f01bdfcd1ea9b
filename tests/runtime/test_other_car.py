import json
import math

import pytest

from aecms.calibration import load_calibration
from aecms.runtime.carry_over import carried_over
from aecms.runtime.odometer import Odometer, Pack, Wear
from tests.support import aecms_json


@pytest.mark.slow
def test_a_state_from_another_car_is_named_once_and_its_factor_is_not_used(tmp_path):
    def drive(*values):
        result = aecms_json("hil", "--clock", "lockstep", "--duration", 1, "--state", tmp_path, *values)
        return result["warnings"], json.loads((tmp_path / "wear-a.json").read_text())["equivalence_factor_g"]

    assert drive() == ([], pytest.approx(168, abs=0.1))
    [warning], factor_g = drive("--set", "battery.series=60")
    assert "another car, a parallel-cvt with 54s2p of 2.3 Ah, and this is a parallel-cvt with 60s2p" in warning
    assert drive("--set", "battery.series=60") == ([], factor_g) == ([], pytest.approx(168 * 60 / 54, abs=0.1))


@pytest.mark.parametrize(("saved_g", "used"), [(0, False), (3500, False), (84, True), (252, True)])
def test_a_state_that_does_not_say_its_car_is_judged_by_its_factor(saved_g, used):
    boot = carried_over(Wear(saved_g, 5, 1000), Pack(), load_calibration(), 0)
    assert (not math.isnan(boot.wear.equivalence_factor_g), not boot.warnings, boot.wear.ah_eff) == (used, used, 5)


def test_an_empty_state_is_named(tmp_path):
    (tmp_path / "wear-a.json").touch()
    odometer = Odometer(tmp_path)
    odometer.close()
    assert ("wear-a.json is empty" in odometer.warnings[0], odometer.wear) == (True, Wear())
