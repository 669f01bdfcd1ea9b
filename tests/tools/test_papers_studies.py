import numpy as np
import pytest

from tools.papers.anselma2020 import stand_in


def test_the_hills_of_a_stand_in_add_no_height():
    road = stand_in(0.015, 0.05)
    assert np.ptp(road.grade) == pytest.approx(0.1, rel=0.01)
    assert np.trapezoid(road.grade * road.speed_m_s, road.time_s) == pytest.approx(0.015 * road.distance_m, rel=0.01)
