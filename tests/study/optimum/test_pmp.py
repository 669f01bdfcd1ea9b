import numpy as np
import pytest

from aecms import load_cycle, optimize
from tests.cars import car
from tests.study.optimum.test_dp import cost_g, slow, solved
from tests.support import ROAD_CYCLES

CASES = [
    pytest.param(cycle, 1, price, marks=() if (cycle, price) == ("us06", 4) else slow)
    for cycle in ROAD_CYCLES
    for price in (0, 1, 4, 16)
]


@pytest.mark.parametrize(("cycle", "repeat", "price"), [*CASES, pytest.param("us06", 5, 4, marks=slow)])
def test_dynamic_costates_come_within_a_percent_of_dp(cycle, repeat, price):
    drive = optimize(car(), load_cycle(cycle), repeat=repeat, method="pmp", wear_price=price)
    assert drive.soc_end == pytest.approx(0.5, abs=0.002)
    assert 0.999 <= drive.cost_g / cost_g(solved(cycle, price, repeat), price) <= 1.01


@pytest.mark.parametrize(("cycle", "repeat", "price"), CASES)
def test_a_constant_costate_comes_within_a_percent_of_dp_on_one_lap(cycle, repeat, price):
    drive = optimize(car(), load_cycle(cycle), method="pmp", costates="constant", wear_price=price)
    assert np.ptp(drive.trace["equivalence_factor_g"]) == 0
    assert drive.soc_end == pytest.approx(0.5, abs=0.002)
    assert 0.999 <= drive.cost_g / cost_g(solved(cycle, price), price) <= 1.01


def test_the_costate_of_temperature_is_what_closes_the_gap_where_the_law_has_no_step():
    smooth, cycle = car().with_values({"aging.soc_step": 0}), load_cycle("us06")
    best, dynamic, constant = (
        optimize(smooth, cycle, wear_price=2, **how)
        for how in ({}, {"method": "pmp"}, {"method": "pmp", "costates": "constant"})
    )
    assert dynamic.ah_eff == pytest.approx(best.ah_eff, rel=0.03)
    assert constant.ah_eff > 1.1 * best.ah_eff


def test_where_no_costate_meets_the_end_it_says_so():
    cycle = load_cycle("us06")
    drive = optimize(car(), cycle, method="pmp", costates="constant", final_soc=0.31)
    assert "No co-state meets the end condition" in drive.warnings[0]
    assert optimize(car(), cycle, final_soc=0.31).soc_end == pytest.approx(0.31, abs=1e-5)
