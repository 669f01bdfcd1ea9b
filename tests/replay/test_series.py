import tracemalloc

import numpy as np

from aecms.replay.series import Series


def test_a_few_times_are_looked_up_without_holding_the_whole_series(tmp_path):
    series, time_s = Series(), np.linspace(-5, 1_000_005, 777)
    for block_s in np.split(np.arange(1_000_000.0), 100):
        series.append(tmp_path / "samples", block_s, 2 * block_s)
    tracemalloc.start()
    try:
        values, peak_bytes = series.at(time_s), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose(values, 2 * time_s.clip(0, 999_999))
    assert peak_bytes < (tmp_path / "samples").stat().st_size / 3
