import numpy as np
import pytest

from tools.papers.tang2017 import fitted_weight


def test_the_refit_recovers_the_weight_of_runs_that_follow_equation_5_6():
    severities = np.array([3, 12, 5, 8])
    assert fitted_weight(severities, 6000 * (1 - 0.31 * np.log(12 / severities))) == pytest.approx(0.31)
