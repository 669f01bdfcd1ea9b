import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from aecms.model.formulas import excess_left, excesses_left, life_at_loss, loss_at_life, mean_excess_left


@pytest.mark.parametrize("used", [0, 1e-9, 0.3, 1, 40])
def test_loss_is_a_power_of_the_life_used_and_leads_back_to_it(used):
    loss_pct = 20 * used**0.57
    assert loss_at_life(used, 20, 0.57) == pytest.approx(loss_pct, rel=1e-12, abs=0)
    assert life_at_loss(loss_pct, 20, 0.57) == pytest.approx(used, rel=1e-12, abs=0)


@pytest.mark.parametrize("span_s", [1e-3, 600, 5000])
def test_the_solved_node_agrees_with_its_integrated_equation(span_s):
    solved = solve_ivp(lambda _, state: [-state[0] / 900, state[0]], (0, span_s), [1, 0], rtol=1e-10, atol=1e-14)
    left, area_s = solved.y[:, -1]
    assert excess_left(span_s, 900) == pytest.approx(left, rel=1e-8)
    assert excesses_left(np.array([0.0, span_s]), 900) == pytest.approx([1, left], rel=1e-8)
    assert mean_excess_left(span_s, 900) == pytest.approx(area_s / span_s, rel=1e-8)


def test_a_node_without_cooling_or_without_time_keeps_its_excess():
    assert excess_left(600, math.inf) == mean_excess_left(600, math.inf) == mean_excess_left(0, 900) == 1
