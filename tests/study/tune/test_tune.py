import math

import pytest

from aecms import load_cycle, simulate, tune
from aecms.powertrain.build import life_ah
from aecms.study.tune.goals import CostGoal, LifeGoal, Outcome
from tests.cars import car

QUICK = {"plant": "quasi-static", "repeat": 2}


def made_trial(life_km):
    return lambda care: Outcome(life_km(care), 5 + 0.01 * care, 5 + (care - 6.3) ** 2, 0, ())


@pytest.mark.parametrize("start", [0, 5, 10])
@pytest.mark.parametrize(
    "life_km",
    [
        lambda care: 1e5 * 1.5**care,
        lambda care: 1e5 * max(1, 4 ** (care - 7)),
        lambda care: 6e5 * math.exp(-(((care - 4) / 2) ** 2)),
        lambda care: 1e5 * 2**care if care < 8 else math.inf,
    ],
)
def test_the_knob_is_found_on_flat_steep_and_humped_curves(life_km, start):
    assert 4e5 <= life_km(LifeGoal(4e5).settle(made_trial(life_km), start)) <= 4.08e5


def test_on_a_humped_curve_the_knob_is_on_the_cheap_side():
    assert LifeGoal(4e5).settle(made_trial(lambda care: 6e5 * math.exp(-(((care - 4) / 2) ** 2))), 5) < 4


def test_the_least_cost_is_found():
    assert CostGoal(1, 1).settle(made_trial(lambda care: 1), 0) == pytest.approx(6.3, abs=0.13)


def test_the_target_is_met_over_all_the_cycles_together_and_more_cheaply_than_by_the_knob_alone():
    cycles = [load_cycle("us06"), load_cycle("artemis-urban")]

    def life_and_fuel(calibration):
        drives = [simulate(calibration, cycle, **QUICK) for cycle in cycles]
        life_km = sum(d.distance_km for d in drives) * life_ah(calibration) / sum(d.ah_eff for d in drives)
        return life_km, sum(drive.fuel_corrected_g for drive in drives)

    target_km, knob_alone_g = life_and_fuel(car(severity_threshold=4))
    life_km, fuel_g = life_and_fuel(tune(car(), cycles, life_km=target_km, **QUICK).calibration)
    assert target_km <= life_km <= 1.03 * target_km
    assert fuel_g < 0.998 * knob_alone_g


@pytest.mark.slow
def test_prices_in_money_lead_to_the_wear_price_that_they_imply():
    result = tune(
        car(aging="priced", wear_price_g_per_ah=1), load_cycle("us06"), fuel_price=1.5, pack_price=3000, **QUICK
    )
    implied = 3000 / life_ah(car()) / (1.5 / 745)
    assert 0.6 * implied < result.changes["control.wear_price_g_per_ah"] < 1.3 * implied
    assert result.tuned.cost_per_100km < result.as_given.cost_per_100km < result.off.cost_per_100km


def test_a_pack_that_outlasts_the_target_anyway_costs_no_fuel():
    result = tune(car(), load_cycle("us06"), life_km=50_000, **QUICK)
    assert result.reached
    assert result.tuned.fuel_l_per_100km <= 1.0005 * result.off.fuel_l_per_100km
