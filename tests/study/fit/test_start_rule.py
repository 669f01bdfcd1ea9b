from itertools import product

import numpy as np
import pytest

from aecms import Cycle, load_calibration, load_cycle, simulate
from aecms.calibration.schema import NEUTRAL_TABLES
from aecms.study.fit.practice import practice_drives
from aecms.study.fit.start_chain import expected_saving, signs_of
from aecms.study.fit.start_rule import TABLES, with_start_rule

PRICED = {"control.aging": "priced", "control.wear_price_g_per_ah": 8}


def by_every_path(savings, starts, stays, least_run, least_off):
    total = 0
    for path in product((False, True), repeat=len(savings)):
        chance, saved, running, held = 1, 0, False, np.inf
        for runs, saving, start, stay in zip(path, savings, starts, stays, strict=True):
            on = (stay if running else start) if held >= (least_run if running else least_off) else running
            chance *= on if runs else 1 - on
            saved += runs * (saving - (not running))
            running, held = runs, held + 1 if runs == running else 1
        total += chance * saved
    return total


@pytest.mark.parametrize("least", [(0, 0), (3, 1), (2, 4), (20, 20)])
def test_the_expected_saving_and_its_slopes_are_those_of_all_paths(least):
    savings, starts, stays = np.random.default_rng(1).uniform([[-1], [0], [0]], [[2], [1], [1]], (3, 7))
    saved, by_start, by_stay = expected_saving(savings, starts, stays, *least)
    assert saved == pytest.approx(by_every_path(savings, starts, stays, *least))
    for at, nudge in enumerate(0.1 * np.eye(7)):  # it is linear in each chance
        assert by_every_path(savings, starts + nudge, stays, *least) == pytest.approx(saved + 0.1 * by_start[at])
        assert by_every_path(savings, starts, stays + nudge, *least) == pytest.approx(saved + 0.1 * by_stay[at])


@pytest.mark.parametrize("period_s", [5.3, 21.7])
def test_roughness_is_a_sines_change_in_a_second(period_s):
    speed = 10 + 0.1 * period_s / 5 * np.sin(2 * np.pi * np.arange(900) / period_s)
    expected = 2 * np.sin(np.pi / period_s)
    assert signs_of(0 * speed, speed)["roughness"][-1] == pytest.approx(expected, abs=0.04)


def test_the_practice_is_as_smooth_as_gps_and_as_rough_as_a_standard_cycle():
    def roughness(cycle):
        speed = np.convolve(cycle.speed_m_s, [0.5, 0.5], "valid")
        return np.median(signs_of(speed, speed)["roughness"])

    days, *rough = map(roughness, practice_drives())
    assert days < roughness(load_cycle("wltc3b")) < roughness(load_cycle("udds")) < min(rough)


def test_a_set_with_only_the_first_table_follows_it():
    def starts(worth):
        rule = {key: NEUTRAL_TABLES[key] for key in TABLES}
        rule["control.start_rule"] = {"x": [0, 500], "y": [-1, 1], "z": [[worth] * 2] * 2}
        return simulate(load_calibration("power-split", PRICED | rule), "udds", plant="quasi-static").engine_starts

    assert starts(0.5) < starts(0.999)


@pytest.mark.parametrize("name", ["power-split", "series-phev", "parallel-phev", "family-hybrid"])
def test_an_engine_whose_starts_are_dear_does_not_idle_on_in_a_parked_car(name):
    parked = Cycle("parked", np.array([0.0, 15, 75, 90, 300]), np.array([0.0, 30, 30, 0, 0]))
    car = load_calibration(name, PRICED | {"engine.start_fuel_g": 4})
    trace = simulate(car, parked, plant="quasi-static", engine_temp_c=90).trace
    assert trace["engine_speed_rpm"][50] > 0
    assert not trace["engine_speed_rpm"][200:].any()


@pytest.mark.slow
def test_the_computed_rule_beats_the_plain_one_on_a_cycle_that_it_never_saw():
    plain = load_calibration("series-phev", PRICED | {key: NEUTRAL_TABLES[key] for key in TABLES})
    laps = load_cycle("wltc3b").repeated(3)
    before, after = (simulate(each, laps, plant="quasi-static") for each in (plain, with_start_rule(plain)))
    assert after.fuel_corrected_g + 8 * after.ah_eff < before.fuel_corrected_g + 8 * before.ah_eff
