import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aecms
from aecms.calibration import load_calibration
from aecms.cycle import load_cycle
from aecms.errors import InputError
from aecms.simulation.audit.auditor import Auditor
from aecms.simulation.audit.gaps import is_gap
from aecms.simulation.simulate import simulate
from tests.support import SHARED, needs_shared

CAR = load_calibration("parallel-cvt")
HOUR = np.arange(3601.0)


def test_an_hour_at_10c_wears_as_the_law_says():
    found = aecms.audit(HOUR, 46.0, 0.5, 30.0, voltage_v=170.0, distance_km=100)
    severity = math.exp((-31700 + 163.3 * 10) / (8.314 * 303.15) - (-31700 + 163.3) / (8.314 * 298.15)) ** (1 / 0.57)
    assert severity == pytest.approx(4.020, abs=1e-3)
    assert (found.ah_throughput, found.ah_eff) == pytest.approx((23, 23 * severity))
    assert found.energy_out_wh == pytest.approx(46 * 170)
    assert found.battery_life_km == pytest.approx(100 * 319_282 / found.ah_eff, rel=1e-5)
    assert found.capacity_loss_pct == pytest.approx(20 * (found.ah_eff / 319_282) ** 0.57, rel=1e-5)
    assert (found.outside_fit_pct, found.assumed) == (pytest.approx(100), ())
    assert [(each.low, each.high) for each in (*found.by_soc, *found.by_temp_c, *found.by_c_rate)] == [
        (0.5, 0.6),
        (30, 35),
        (10, 15),
    ]


def test_the_audit_of_a_simulated_trace_is_the_plants_own_tally():
    drive = simulate(CAR, load_cycle("us06"), plant="quasi-static")
    columns = (drive.trace[name] for name in ("time_s", "battery_current_a", "soc", "battery_temp_c"))
    found = aecms.audit(*columns, distance_km=drive.distance_km)
    assert (found.ah_eff, found.battery_life_km) == pytest.approx((drive.ah_eff, drive.battery_life_km))
    assert sum(each.ah_eff for each in found.by_c_rate) == pytest.approx(drive.ah_eff)


def test_the_costliest_moment_is_the_peak():
    current_a = np.where((HOUR >= 1234) & (HOUR < 1237), -100.0, 1.0)
    first = aecms.audit(HOUR, current_a).moments[0]
    assert (first.time_s, first.battery_current_a) == (1234, -100)
    assert first.share_pct > 40


def test_gaps_are_reported_and_not_integrated():
    time_s = np.r_[0:101, 5000:5101].astype(float)
    found = aecms.audit(time_s, 36.0)
    assert (found.ah_throughput, found.gaps, found.gap_s, found.duration_s) == pytest.approx((1, 1, 4900, 200))
    assert aecms.audit(HOUR, np.where(HOUR % 3600 > 100, np.nan, 36.0)).ah_throughput == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("steps_s", "gaps"),
    [
        ([7] * 9, []),
        ([1] * 6 + [60] * 6, []),
        ([1, 1, 30, 30, 1, 1], [2, 3]),
        ([1] * 6 + [3600] * 6, [6, 7, 8]),
        ([0, 0, 0, 7] * 3, []),
    ],
)
def test_slow_sampling_is_no_gap(steps_s, gaps):
    assert np.flatnonzero(is_gap(np.array(steps_s, float))).tolist() == gaps


@given(st.integers(1, 299))
def test_stretches_add_up_to_the_whole(cut):
    chance = np.random.default_rng(1)
    columns = (np.arange(300.0), np.ones(300), np.zeros(300, bool), chance.normal(0, 40, 300))
    whole, parts = (Auditor(CAR, 0.6, 25, trace=False) for _ in range(2))
    whole.add(*columns, None, None, None)
    for rows in (slice(cut), slice(cut, None)):
        parts.add(*(each[rows] for each in columns), None, None, None)
    assert parts.result(1).ah_eff == pytest.approx(whole.result(1).ah_eff)
    assert [each.time_s for each in parts.result(1).moments] == [each.time_s for each in whole.result(1).moments]


@pytest.mark.parametrize(
    ("words", "arguments"),
    [
        ("default pack", (HOUR, 1.0)),
        ("constant SOC of 0.5", (HOUR, 1.0)),
        ("too coarse", (HOUR[::10], 1.0)),
        ("moves against", (HOUR, 2.3, HOUR / 7200)),
        ("a pack of 40 Ah", (HOUR, 20.0, 1 - HOUR / 7200)),
        ("A a cell", (HOUR, 400.0)),
    ],
)
def test_warning(words, arguments):
    assert words in " ".join(aecms.audit(*arguments).warnings)


@pytest.mark.parametrize(
    ("words", "arguments"),
    [
        ("index 2", ([0, 2, 1], [1, 1, 1])),
        ("shape", ([0, 1], [1, 1, 1])),
        (r"soc\[0\] is 55", ([0, 1], 1, 55)),
        ("temp_c", ([0, 1], 1, 0.5, 300)),
        ("two samples", ([], [])),
        ("plain numbers", (np.array([0, 1], "datetime64[ms]"), 1)),
        ("Check its unit", ([0, 1], 50_000)),
    ],
)
def test_refusal(words, arguments):
    with pytest.raises(InputError, match=words):
        aecms.audit(*arguments)


@needs_shared
def test_a_measured_cell_gives_its_testers_net_charge_and_no_false_warning():
    time_s, current_a = np.loadtxt(
        SHARED / "data/battery/a123-udds-25c.csv", delimiter=",", skiprows=1, usecols=(0, 1)
    ).T
    cell = CAR.with_values({"battery.series": 1, "battery.parallel": 1, "battery.cell_capacity_ah": 2.5})
    found = aecms.audit(time_s, current_a, 0.5, 26, voltage_v=1.0, calibration=cell)
    assert found.energy_out_wh == pytest.approx(2.12, abs=0.01)
    assert found.warnings == ()
