"""The odometer across a change of law, and across the time for which the controller is off."""

import math
import time
from dataclasses import replace

import pytest

from aecms import load_calibration
from aecms.model.damage import MechanismLaw
from aecms.runtime.carry_over import carried_over
from aecms.runtime.odometer import Odometer, Pack, Wear
from tests.support import aecms, aecms_json

TANG, LFP = load_calibration(), load_calibration(overrides={"aging.law": "lfp"})
NOW_S, DAY_S, LFP_AH = 1.8e9, 86400, 2 * 12400 * 2.3


def test_wear_under_another_law_carries_over_as_its_share_of_life():
    boot = carried_over(Wear(168, 319_282 / 4, 1e7), Pack(), LFP, NOW_S)
    assert boot.wear.ah_eff == pytest.approx(LFP_AH / 4, rel=1e-5)
    assert MechanismLaw(LFP).life_used(list(boot.pack.history["damage"].values())) == pytest.approx(0.25, rel=1e-5)
    assert "25 % of a life" in boot.warnings[0]
    assert carried_over(boot.wear, boot.pack, TANG, NOW_S).wear.ah_eff == pytest.approx(319_282 / 4)


@pytest.mark.parametrize(
    ("now_s", "parked_s", "counted_to_s", "warns"),
    [
        (NOW_S + DAY_S, DAY_S, NOW_S + DAY_S, False),
        (NOW_S - 600, 0, NOW_S, False),  # a computer with no clock of its own, which resumes from a saved time
        (30.0, 0, NOW_S, True),
        (NOW_S + 4000 * DAY_S, 0, NOW_S + 4000 * DAY_S, True),
        (NOW_S - 30 * DAY_S, 0, NOW_S - 30 * DAY_S, True),
    ],
)
def test_time_off_counts_only_by_a_clock_that_can_be_trusted(now_s, parked_s, counted_to_s, warns):
    boot = carried_over(Wear(), Pack("lfp", LFP_AH, counted_to_s=NOW_S), LFP, now_s)
    assert (boot.parked_s, boot.pack.counted_to_s, bool(boot.warnings)) == (parked_s, counted_to_s, warns)


@pytest.mark.slow
def test_the_real_controller_counts_a_month_off_once(tmp_path):
    (tmp_path / "stand.csv").write_text("time_s,speed_kmh\n0,0\n3,0\n")

    def run():
        state, cycle = tmp_path / "state", tmp_path / "stand.csv"
        aecms_json("hil", "--clock", "lockstep", "--cycle", cycle, "--set", "aging.law=lfp", "--state", state)
        odometer = Odometer(state)
        odometer.close()
        return odometer

    run()
    odometer = Odometer(tmp_path / "state")
    assert odometer.pack.counted_to_s == pytest.approx(time.time(), abs=60)
    earlier = replace(odometer.pack, counted_to_s=time.time() - 30 * DAY_S)
    odometer.save(replace(odometer.wear, distance_m=1.0), earlier)
    odometer.close()
    month = 30 / 365 / 35.4 * math.exp(52.8 * (1 / 298.15 - 1 / 303.15) / 0.008314)
    assert [run().wear.ah_eff for _ in range(2)] == pytest.approx([month * LFP_AH] * 2, rel=0.01)


@pytest.mark.slow
def test_a_recording_under_a_law_of_mechanisms_replays_to_the_same_bytes(tmp_path):
    law = ("--set", "aging.law=nca", "--set", "control.aging=priced")
    aecms_json("hil", "--clock", "lockstep", "--duration", 30, *law, "--ambient", -10, "--record", tmp_path / "a.aecms")
    assert aecms("replay", tmp_path / "a.aecms", "--verify").returncode == 0
    assert aecms("replay", tmp_path / "a.aecms", "--verify", "--set", "aging.law=lfp").returncode == 1
