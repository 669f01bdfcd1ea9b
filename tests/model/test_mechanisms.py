"""The law with three mechanisms, against check values that a separate implementation gave, and against rainflow."""

from itertools import pairwise

import numpy as np
import pytest

from aecms import audit, load_calibration, load_cycle, simulate
from aecms.calibration.calibration import from_flat
from aecms.calibration.writing import write_set
from aecms.model.damage import Damage, MechanismLaw, damage_in
from aecms.powertrain.build import life_ah
from tests.support import aecms, aecms_json

# Rates of the three states; loss, u and weights at (0.2, 0.1, 0.05); the states after an hour of ±10C.
CHECKS = {
    "lfp": (2.4849e-9, 8.3346e-8, 2.2711e-5, 14.237, 0.5603, 1.389, 1.982, 1.685, 3.3812e-6, 1.6505e-4, 5.0255e-4),
    "nmc": (8.7176e-9, 3.8593e-7, 6.6013e-5, 12.364, 0.5018, 1.343, 1.622, 1.422, 7.3362e-6, 7.4553e-4, 9.5281e-4),
    "nca": (3.3726e-9, 1.5915e-6, 6.6013e-5, 13.773, 0.5414, 1.355, 1.890, 1.627, 4.8438e-6, 7.9732e-3, 9.5281e-4),
}
PULSES = np.tile(np.repeat([-10.0, 10.0], 18), 100)
PULSED_SOC = 0.5 - (np.cumsum(PULSES) - PULSES) / 3600


def under(law, **aging):
    return load_calibration(overrides={"aging.law": law} | {f"aging.{key}": each for key, each in aging.items()})


def aged(calibration, *columns):
    law = MechanismLaw(calibration)
    law.cell.run(*(np.array(each, float, ndmin=1) for each in np.broadcast_arrays(*columns)))
    return damage_in(law.cell.ledger)


@pytest.mark.parametrize("name", CHECKS)
def test_the_check_values_hold(name):
    law, states = MechanismLaw(under(name)), Damage(0.2, 0.1, 0.05)
    plating = law.cell.plating(*(np.array([each]) for each in (-10.0, 0.6, 0.0, 1.0)), 0.2)
    rates = law.cell.calendar_per_s(0.5, 40), 0.1 * aged(under(name), 10, 0.5, 40, 1).full_depth, plating
    hour = aged(under(name), PULSES, PULSED_SOC, 25, 1)[:3]
    assert (*rates, law.loss_pct(states), *hour) == pytest.approx(CHECKS[name][:4] + CHECKS[name][8:], rel=5e-5)
    assert (law.life_used(states), *law.cell.weights(states)) == pytest.approx(CHECKS[name][4:8], rel=5e-4)


def test_the_share_of_life_solves_its_equation_for_any_mix():
    law = MechanismLaw(under("nmc-large", storage_exponent=0.3))
    for states in 10 ** np.random.default_rng(0).uniform(-9, 1, (300, 3)):
        assert sum((states / law.life_used(states)) ** [0.3, 0.46, 1]) == pytest.approx(1, rel=1e-9)


def test_depth_is_counted_as_rainflow_counts_it():
    turns = np.append(1, np.random.default_rng(1).uniform(0.1, 0.9, 60))
    stack, depths = [], []
    for soc in [*turns, 1]:
        if len(stack) > 1 and (stack[-1] - stack[-2]) * (soc - stack[-1]) > 0:
            stack.pop()
        stack.append(soc)
        while len(stack) > 2 and abs(stack[-1] - stack[-2]) >= abs(stack[-2] - stack[-3]):
            depths.append(abs(stack[-2] - stack[-3]))
            del stack[-3:-1]
    knots = np.array([0, 0.025, 0.05, 0.1, 0.2, 0.4, 0.7, 1])
    expected = np.interp(depths, knots, knots * (0.05 + 0.95 * knots**1.48)).sum() / 12400 * (1 + (0.01 / 4.2) ** 2)

    def cycling(laps):
        moves = np.diff([*np.tile(turns, laps), 1])
        return aged(under("lfp"), -0.01 * np.sign(moves), 0.5, 25, 360_000 * np.abs(moves)).cycling

    assert cycling(3) - cycling(2) == pytest.approx(expected, rel=1e-9)


def test_an_audit_gives_the_share_of_life_of_the_check_values():
    current_a, soc = np.append(4.6 * PULSES, 0), np.append(PULSED_SOC, 0.5)
    result = audit(np.arange(3601), current_a, soc, 25, calibration=under("lfp"))
    losses = (np.array(CHECKS["lfp"][8:]) / (result.life_used_pct / 100)) ** [0.485, 0.691, 1]
    assert list(result.wear_by_mechanism_pct.values()) == pytest.approx(100 * losses, rel=1e-4)
    assert result.ah_eff == pytest.approx(2 * 12400 * 2.3 * result.life_used_pct / 100)
    assert sum(each.ah_eff for each in result.by_soc) == pytest.approx(result.ah_eff)


def test_another_end_of_life_leaves_the_loss_as_it_is():
    losses = [
        MechanismLaw(each).loss_pct(aged(each, PULSES, PULSED_SOC, 25, 1))
        for each in (under("nmc"), under("nmc", end_of_life_pct=30))
    ]
    assert losses[0] == pytest.approx(losses[1])


def test_the_range_of_a_life_is_that_of_the_law_with_its_assumptions_changed():
    drive = simulate(under("lfp"), load_cycle("us06"), plant="quasi-static")
    columns = [drive.trace[name] for name in ("time_s", "battery_current_a", "soc", "battery_temp_c")]
    lives_km = [
        audit(*columns, distance_km=drive.distance_km, calibration=under("lfp", **changes)).battery_life_km
        for changes in (
            {"plating_lag_s": 15, "cycling_shallow_share": 0.2},
            {},
            {"plating_lag_s": 60, "cycling_shallow_share": 0.02},
        )
    ]
    low_km, high_km = drive.battery_life_range_km
    assert (low_km, drive.battery_life_km, high_km) == pytest.approx(lives_km, rel=2e-3)
    assert all(short < 0.97 * long for short, long in pairwise(lives_km))


def test_a_car_that_is_driven_less_stands_more_and_lasts_fewer_kilometres():
    little, much = (
        simulate(under("lfp", km_per_year=km), load_cycle("udds"), plant="quasi-static") for km in (100, 5e4)
    )
    years = 35.4 / np.exp(52.8 * (1 / 298.15 - 1 / 303.15) / 0.008314 + 1.88 * (little.soc_end - 0.5))
    assert 0.93 * years < little.battery_life_km / 100 < years
    assert (little.ah_eff, much.battery_life_km > 50 * little.battery_life_km) == (much.ah_eff, True)


def test_wangs_own_count_doubles_the_life():
    assert life_ah(under("wang", wang_throughput="one-way")) == 2 * life_ah(under("wang"))


def test_a_law_sets_defaults_that_a_copy_or_a_recording_does_not_freeze(tmp_path):
    write_set(tmp_path, "parallel-cvt", ["aging.law=lfp", "aging.plating_c_rate=5"], full=True)
    recorded = from_flat(under("lfp", plating_c_rate=5).flat(), "a recording")
    for copy in (load_calibration(tmp_path), recorded):
        assert copy.with_values({"aging.law": "nca"}).values == under("nca", plating_c_rate=5).values
    assert under("nca").values.aging.cycling_life_cycles == 582


def test_resistance_may_follow_soc():
    doubled = {"battery.resistance_soc_curve": {"x": [0, 0.4, 0.6, 1], "y": [3, 3, 1, 1]}}
    heats = [
        audit([0, 1], [46, 46], soc, 25, calibration=load_calibration(overrides=changes)).trace["battery_voltage_v"][0]
        - audit([0, 1], [0, 0], soc, 25).trace["battery_voltage_v"][0]
        for soc, changes in ((0.5, {}), (0.5, doubled), (0.7, doubled))
    ]
    assert heats[1:] == pytest.approx([2 * heats[0], heats[0]])


def test_check_warns_of_a_voltage_that_contradicts_the_chemistry():
    assert "Set aging.law to lfp." in aecms_json("calib", "check", "--set", "aging.law=nmc")["warnings"][0]
    assert not aecms_json("calib", "check", "--set", "aging.law=lfp")["warnings"]


def test_a_summary_does_not_pass_off_a_cold_life_by_an_old_law():
    cold = ("simulate", "--plant", "quasi-static", "--ambient", -15)
    old, new = aecms(*cold).stdout, aecms(*cold, "--set", "aging.law=lfp").stdout
    assert ("over 1,000,000 km" in old, "charged below 5 °C" in old) == (True, True)
    assert ("plating" in new, "range of the estimate" in new, "charged below" in new) == (True, True, False)
