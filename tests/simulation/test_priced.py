"""How near `priced` comes to DP, over five laps."""

import pytest

from aecms import simulate
from aecms.study.optimum.front import distance
from tests.cars import car
from tests.study.optimum.test_dp import problem, slow


@pytest.mark.parametrize(
    ("cycle", "price"),
    [
        pytest.param(cycle, price, marks=() if (cycle, price) == ("us06", 4) else slow)
        for cycle in ("us06", "udds", "wltc3b", "artemis-urban")
        for price in (1, 2, 4, 8)
    ],
)
def test_priced_is_within_three_thousandths_of_dp(cycle, price):
    laps = problem(cycle, 5)
    drive = simulate(car(aging="priced", wear_price_g_per_ah=price), laps.cycle, plant="quasi-static")
    away = distance(laps, drive.fuel_corrected_g, drive.ah_eff, drive.soc_end, price)
    assert -0.02 < away.extra_fuel_pct < 0.3
