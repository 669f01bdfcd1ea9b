import pytest

from aecms import load_cycle, pareto
from aecms.study.optimum.front import distance, price_unit
from tests.cars import car
from tests.study.optimum.test_dp import made_cycle, problem


@pytest.mark.parametrize(("price", "final_soc", "guess"), [(1.7, 0.5, 2), (6.5, 0.58, 3)])
def test_a_point_of_the_front_between_the_solved_ones_is_at_no_distance(price, final_soc, guess):
    drive = problem().solve_dp(price, final_soc)
    away = distance(problem(), drive.fuel_corrected_g, drive.ah_eff, final_soc, guess)
    assert away.extra_fuel_pct == pytest.approx(0, abs=0.01)
    assert away.life_lost_pct == pytest.approx(0, abs=0.6)


def test_a_point_with_the_fuel_of_one_optimum_and_the_wear_of_another_is_that_far_from_both():
    thrifty, gentle = problem().solve_dp(2.4, 0.5), problem().solve_dp(5, 0.5)
    away = distance(problem(), gentle.fuel_corrected_g, thrifty.ah_eff, 0.5, 2)
    assert away.extra_fuel_pct == pytest.approx(100 * (gentle.fuel_g / thrifty.fuel_g - 1), abs=0.02)
    assert away.life_lost_pct == pytest.approx(100 * (1 - gentle.ah_eff / thrifty.ah_eff), abs=0.5)


def test_prices_scale_with_the_number_of_cells():
    assert (price_unit(car()), price_unit(car("large-pack"))) == (1, 4)


@pytest.mark.slow
def test_an_interrupted_sweep_keeps_what_it_finished():
    result = pareto(car(), load_cycle("us06"), progress=lambda share: share > 0)
    assert 0 < len(result.points) < 10
    assert "interrupted" in result.warnings[0]


def test_a_car_that_never_moves_has_a_front_of_one_point():
    points = pareto(car(), made_cycle([0] * 5), methods=["off"]).points
    assert {(point.fuel_g, point.ah_eff, point.extra_fuel_pct) for point in points} == {(0, 0, None)}
