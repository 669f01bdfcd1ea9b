import numpy as np
import pytest

from aecms.recording.sketch import Sketch


def test_a_long_trace_keeps_its_peak_its_wear_and_its_time():
    time_s, current_a = np.arange(420_000) / 100, np.random.default_rng(1).normal(0, 20, 420_000)
    sketch = Sketch()
    for rows in np.split(np.arange(420_000), 21):
        sketch.add({"time_s": time_s[rows], "battery_current_a": current_a[rows], "severity": np.full(20_000, 2.0)})
    trace = sketch.trace()
    assert len(trace["time_s"]) < 130_000
    assert trace["battery_current_a"].max() == current_a.max()
    assert (trace["wear_a_s"][-1], trace["dwell_s"].sum()) == pytest.approx((np.abs(current_a).sum() / 50, 4199.99))
