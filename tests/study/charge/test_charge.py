import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from aecms import InputError, Weather, charge, load_calibration
from tests import oracle
from tests.support import aecms, aecms_json, refusal

CAR = load_calibration()
HOURS = np.arange(24)
DESERT = Weather("desert", 33 + 9 * np.cos((HOURS - 16) * np.pi / 12))


def stepped(times_s, pack_a, soc, temp_c, air_c, step_s):
    """Wear, SOC and the hottest temperature by Euler's method, in the shade. Currents are positive."""
    wear_ah, hottest_c = 0, temp_c
    for start_s, end_s, cell_a in zip(times_s[:-1], times_s[1:], np.asarray(pack_a) / 2, strict=False):
        count = int(np.ceil((end_s - start_s) / step_s))
        span_s = (end_s - start_s) / count
        for time_s in start_s + span_s * (np.arange(count) + 0.5):
            gain = cell_a * span_s / 3600 / 2.3
            wear_ah += oracle.severity(cell_a / 2.3, soc + gain / 2, temp_c) * cell_a * span_s / 3600
            heat_w = 108 * oracle.cell(CAR, soc, temp_c)[1] * cell_a**2
            temp_c += span_s * (heat_w + (9.6 + 1.264) * (air_c(time_s) - temp_c)) / (108 * 60.194)
            soc, hottest_c = soc + gain, max(hottest_c, temp_c)
    return wear_ah, soc, hottest_c


@pytest.mark.parametrize("minutes", [12, 600])
def test_the_exported_profile_does_what_is_claimed(minutes):
    result = charge(CAR, minutes=minutes, from_soc=0.2, to_soc=0.95, weather=DESERT, start_h=20, battery_temp_c=45)
    for profile in (result.optimal, result.cc_cv, result.constant):
        trace, step_s = profile.trace, profile.duration_s / 2000

        def air_c(time_s):
            return np.interp(20 + time_s / 3600, HOURS + 0.5, DESERT.air_c, period=24)

        wear_ah, soc, hottest_c = stepped(trace["time_s"], -trace["battery_current_a"], 0.2, 45, air_c, step_s)
        assert (profile.ah_eff, profile.soc_end) == pytest.approx((wear_ah, soc), rel=0.004)
        assert profile.battery_temp_max_c == pytest.approx(hottest_c, abs=0.15)


@pytest.mark.slow
def test_no_general_optimiser_finds_less_wear():
    best = charge(CAR, minutes=30, from_soc=0.5, to_soc=0.9, limit_a=12, ambient_c=25, battery_temp_c=45).optimal
    times_s, mean_a = np.linspace(0, 1800, 9), 0.4 * 4.6 * 2
    found = minimize(
        lambda amps: stepped(times_s, amps, 0.5, 45, lambda _: 25, 15)[0],
        np.full(8, mean_a),
        bounds=[(0, 12)] * 8,
        constraints={"type": "eq", "fun": lambda amps: amps.mean() - mean_a},
    )
    assert 0.98 * found.fun < best.ah_eff < 1.002 * found.fun


@settings(max_examples=6, phases=[Phase.generate])
@given(
    socs=st.tuples(st.floats(0, 0.5), st.floats(0.55, 1)),
    minutes=st.floats(3, 1500),
    limit_kw=st.floats(0.5, 30),
    temp_c=st.floats(-20, 55),
    start_h=st.floats(0, 24),
)
@pytest.mark.slow
def test_the_optimum_keeps_its_limits_and_is_never_beaten(socs, minutes, limit_kw, temp_c, start_h):
    conditions = {"weather": DESERT, "start_h": start_h, "battery_temp_c": temp_c}
    result = charge(CAR, minutes=minutes, from_soc=socs[0], to_soc=socs[1], limit_kw=limit_kw, **conditions)
    best, trace = result.optimal, result.optimal.trace
    assert best.ah_eff <= min(result.cc_cv.ah_eff, result.constant.ah_eff)
    assert best.ah_eff <= result.dp_ah_eff
    assert (best.duration_s <= 60 * minutes + 1e-6) == result.possible
    assert -trace["battery_power_w"].min() <= 1001 * min(limit_kw, 20)
    assert (trace["battery_power_w"][:-1] / trace["battery_current_a"][:-1]).max() <= 54 * 3.801


@pytest.mark.parametrize(("minutes", "temp_c"), [(10, 40), (30, 40), (180, 40), (60, -5)])
def test_dp_agrees_with_pmp_and_both_beat_a_constant_current(minutes, temp_c):
    result = charge(CAR, minutes=minutes, from_soc=0.2, to_soc=0.95, weather=DESERT, start_h=9, battery_temp_c=temp_c)
    # The cold pack's first slices are shorter than a step of DP's grid.
    assert result.optimal.ah_eff < result.dp_ah_eff < (1.05 if temp_c < 0 else 1.01) * result.optimal.ah_eff
    assert result.optimal.ah_eff < 0.999 * result.constant.ah_eff


def test_a_long_window_charges_in_the_cool_of_the_night():
    trace = charge(CAR, minutes=900, limit_kw=3.3, weather=DESERT, start_h=17).optimal.trace
    assert 17 + np.interp(0.5, trace["soc"], trace["time_s"]) / 3600 - 24 == pytest.approx(4.2, abs=1)


def test_the_heat_of_the_day_counts_while_the_charge_waits():
    result = charge(CAR, minutes=1300, limit_kw=3.3, weather=DESERT, start_h=8, battery_temp_c=35)
    assert result.optimal.battery_temp_max_c == pytest.approx(42, abs=0.2)


def test_an_impossible_window_gives_the_shortest_one():
    options = ("charge", "--from-soc", 0.2, "--to-soc", 0.8, "--limit-a", 9.2)
    done = aecms(*options, "--minutes", 10)
    assert done.returncode == 1
    assert "takes 18 minutes" in done.stderr or "takes 18.1 minutes" in done.stderr  # 2.76 Ah at 9.2 A
    assert aecms_json(*options, "--minutes", 18.1)["possible"]


def test_the_command_exports_the_profile_and_a_page(tmp_path):
    weather = tmp_path / "day.csv"
    weather.write_text("temperature_c\n" + "\n".join(map(str, DESERT.air_c)))
    files = ("--trace", tmp_path / "profile.csv", "--report", tmp_path / "page.html")
    result = aecms_json("charge", "--minutes", 120, "--weather", weather, "--start", "18:00", *files)
    table = np.genfromtxt(tmp_path / "profile.csv", delimiter=",", names=True)
    assert -table["battery_current_a"][:-1] @ np.diff(table["time_s"]) / 3600 == pytest.approx(0.4 * 4.6, rel=1e-3)
    assert table["ambient_temp_c"][0] == pytest.approx(DESERT.air_c[17:19].mean(), abs=0.01)
    assert result["optimal"]["ah_eff"] < result["cc_cv"]["ah_eff"]
    assert "Charging current" in (tmp_path / "page.html").read_text()
    assert "no date" in refusal("charge", "--minutes", 60, "--start", "15-07 09:00")


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"to_soc": 95}, "write 0.95"),
        ({"from_soc": 0.8}, "above --from-soc"),
        ({"minutes": float("nan")}, "--minutes is nan"),
        ({"limit_kw": 0}, "--limit-kw is 0"),
        ({"limit_a": 0.001}, "in a week"),
    ],
)
def test_nonsense_is_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        charge(CAR, **{"minutes": 60} | options)
