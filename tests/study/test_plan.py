import time

import numpy as np
import pytest

from aecms import Cycle, InputError, load_calibration, load_cycle, optimize, plan, simulate
from aecms.calibration.load import shipped_sets
from aecms.runtime.carry_over import resumed_trip, trip_to_keep
from tests.support import aecms, aecms_json, changed_map
from tools.routes import over_a_pass

PRICED = {"control.aging": "priced", "control.wear_price_g_per_ah": 8}


def cost_g(drive):
    return drive.fuel_corrected_g + 8 * drive.ah_eff


def test_a_plan_empties_the_pack_before_the_summit_of_another_drive():
    car, drive = load_calibration("power-split", PRICED), over_a_pass("artemis-road", 30, jam=True)
    planned = plan(car, over_a_pass("hwfet", 30)).calibration
    blind, knowing = (simulate(each, drive, plant="quasi-static") for each in (car, planned))
    summit = np.searchsorted(np.cumsum(drive.speed_m_s), 15_000)
    assert knowing.trace["soc"][summit] < blind.trace["soc"][summit] - 0.05
    assert cost_g(knowing) < 0.985 * cost_g(blind)


@pytest.mark.parametrize(("name", "soc"), [("power-split", None), ("parallel-cvt", None), ("parallel-phev", 0.4)])
def test_on_the_wrong_route_no_limit_is_broken_and_the_end_is_told(name, soc):
    planned = plan(name, over_a_pass("hwfet", 8, -200), soc=soc).calibration
    drive = simulate(planned, over_a_pass("hwfet", 10, 200), soc=soc, trace=False)
    assert [each[:24] for each in drive.warnings] == ["The route's plan ends at"]


def test_a_race_ends_near_its_final_soc():
    laps = load_cycle("us06").repeated(3)
    planned = plan("parallel-phev", laps, soc=0.8, final_soc=0.55).calibration
    assert simulate(planned, laps, plant="quasi-static", soc=0.8).soc_end == pytest.approx(0.55, abs=0.03)


def test_two_routes_are_refused():
    with pytest.raises(InputError, match="not one route"):
        plan("power-split", ["us06", "wltc3b"])


def test_on_the_bench_the_plan_goes_on_after_a_key_off_and_ends(tmp_path):
    (tmp_path / "road.csv").write_text("time_s,speed_kmh\n0,0\n15,70\n60,70\n75,0\n")
    (tmp_path / "part.csv").write_text("time_s,speed_kmh\n0,0\n15,70\n35,70\n50,0\n")
    assert aecms("plan", "--cycle", "road.csv", "--out", "mine", cwd=tmp_path).returncode == 0
    for _ in range(2):
        bench = ("hil", "--clock", "lockstep", "--calib", "mine", "--cycle", "part.csv", "--state", "state")
        assert aecms(*bench, cwd=tmp_path).returncode == 0
    told = [each for each in aecms_json("events", tmp_path / "state")["events"] if each["kind"] == "plan"]
    assert ["left" in each["reason"] for each in told] == [False, False, True]
    # 1.02 × 1167 m, less the first part's 681 m, of which 146 m are in the first 15 s.
    assert told[-1]["time_s"] == pytest.approx(15 + (1190 - 681 - 146) / 19.44, abs=0.5)


@pytest.mark.parametrize(("position_km", "on_plan"), [(0.1, True), (-1, False), (5, False)])
def test_a_mapped_position_counts_in_place_of_the_distance(position_km, on_plan, tmp_path):
    (tmp_path / "road.csv").write_text("time_s,speed_kmh\n0,0\n15,70\n35,70\n50,0\n")
    (tmp_path / "long.csv").write_text("time_s,speed_kmh\n0,0\n15,70\n50,70\n")
    changed_map(tmp_path, "[inputs]\n", f"[inputs]\nroute_position = {{ value = {position_km} }}\n")
    aecms("plan", "--cycle", "road.csv", "--out", "mine", cwd=tmp_path)
    bench = ("hil", "--clock", "lockstep", "--calib", "mine", "--map", "map.toml", "--cycle", "long.csv")
    assert aecms(*bench, "--state", "state", cwd=tmp_path).returncode == 0
    told = [each for each in aecms_json("events", tmp_path / "state")["events"] if each["kind"] == "plan"]
    assert (bool(told) and "left" not in told[-1]["reason"]) == on_plan


@pytest.mark.parametrize(("km", "pause_s", "goes_on"), [(5, 600, True), (5, 7200, False), (20, 600, False)])
def test_a_trip_goes_on_only_after_a_short_stop_before_its_end(km, pause_s, goes_on):
    car, now_s = load_calibration("parallel-phev", {"control.trip_km": 20}), time.time()
    saved = trip_to_keep({"distance_m": 1000.0 * km, "start_soc": 0.9, "last_soc": 0.7}, car, now_s)
    assert bool(resumed_trip(saved, car, now_s + pause_s)) == goes_on


@pytest.mark.slow
def test_a_plan_takes_the_bench_over_a_pass_with_an_empty_pack_at_the_summit(tmp_path):
    for name, road in (("road", over_a_pass("hwfet", 30)), ("drive", over_a_pass("hwfet", 30, jam=True, pace=0.9))):
        rows = np.column_stack([road.time_s, road.speed_m_s, road.grade])
        np.savetxt(tmp_path / f"{name}.csv", rows, delimiter=",", header="time_s,speed_m_s,grade", comments="")
    car = ("--calib", "power-split", *(f"--set={key}={value}" for key, value in PRICED.items()))
    assert aecms("plan", *car, "--cycle", "road.csv", "--final-soc=0.7", "--out", "mine", cwd=tmp_path).returncode == 0
    bench = ("hil", "--clock", "lockstep", "--cycle", tmp_path / "drive.csv")
    blind, knowing = (aecms_json(*bench, *each) for each in (car, ("--calib", tmp_path / "mine")))
    assert knowing["passed"]
    assert knowing["soc_min"] < 0.32 < 0.4 < blind["soc_min"]
    assert knowing["fuel_corrected_g"] < 0.98 * blind["fuel_corrected_g"]


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["quasi-static", "dynamic"])
@pytest.mark.parametrize("name", shipped_sets())
def test_priced_is_never_worse_than_correction_in_both_fuel_and_wear(name, plant):
    laps = load_cycle("autocross" if name == "formula-hybrid" else "us06").repeated(3)
    correction, priced = (
        simulate(load_calibration(name, {"control.aging": each}), laps, plant=plant, trace=False)
        for each in ("correction", "priced")
    )
    assert priced.fuel_corrected_g <= correction.fuel_corrected_g or priced.ah_eff <= correction.ah_eff


def test_foreseeing_the_demand_spares_the_pack():
    blind, led = (load_calibration("power-split", PRICED | {"control.demand_lead_s": each}) for each in (0, 1))
    assert simulate(led, "us06", trace=False).ah_eff < 0.9 * simulate(blind, "us06", trace=False).ah_eff


def test_a_stopped_engine_rests_and_a_calm_one_reverses_less():
    keys = {"control.engine_min_off_s": 8, "control.engine_calm_rpm": 700}
    lively, calm = (simulate(load_calibration("series-phev", each), "us06") for each in (dict.fromkeys(keys, 0), keys))
    assert calm.comfort.engine_speed_reversals_per_min < lively.comfort.engine_speed_reversals_per_min / 2
    changes_s = calm.trace["time_s"][1:][np.diff(calm.trace["engine_speed_rpm"] > 800)]
    assert np.diff(changes_s)[1::2].min() >= 7  # it takes a moment to run down


@pytest.mark.parametrize(("name", "rpm"), [("parallel-cvt", 400), ("power-split", 650)])
def test_calm_halves_the_reversals_for_a_hundredth_of_the_fuel(name, rpm):
    lively, calm = (simulate(load_calibration(name, {"control.engine_calm_rpm": each}), "us06") for each in (0, rpm))
    assert calm.comfort.engine_speed_reversals_per_min < lively.comfort.engine_speed_reversals_per_min / 2
    assert calm.fuel_corrected_g < 1.01 * lively.fuel_corrected_g


def test_a_calm_engine_does_not_lag_a_steady_rise():
    time_s = np.arange(60.0)
    climb = Cycle("steeper", time_s, np.full(60, 25.0), time_s / 800)
    lively, calm = (simulate(load_calibration(overrides={"control.engine_calm_rpm": each}), climb) for each in (0, 800))
    late = lively.trace["time_s"] > 20
    assert np.ptp(lively.trace["engine_speed_rpm"][late]) > 800
    assert np.abs(calm.trace["engine_speed_rpm"] - lively.trace["engine_speed_rpm"])[late].mean() < 40


def test_the_gear_for_braking_is_taken_before_the_braking_is_hard():
    time_s = np.arange(41.0)
    stop = Cycle("stop", time_s, 12 + 8 * np.cos(np.pi * np.clip(time_s - 15, 0, 20) / 20))
    trace = simulate(load_calibration("parallel-phev", PRICED), stop, soc=0.3).trace
    braking_w = -trace["wheel_torque_demand_nm"] * trace["speed_kmh"] / 3.6 / 0.31
    downshifts = np.flatnonzero(np.diff(trace["gear"]) < 0)
    assert 0 < braking_w[downshifts].max() < braking_w.max() / 3


def test_a_final_soc_may_be_a_numpy_number():
    short = Cycle("short", np.array([0.0, 20, 40]), np.array([0.0, 15, 0]))
    assert optimize("parallel-phev", short, final_soc=np.float64(0.3)).soc_end == pytest.approx(0.3, abs=0.002)


def test_dp_shifts_less_when_that_costs_and_gains_by_it():
    def shifts(drive):
        runs = drive.trace["engine_speed_rpm"] > 0
        return np.count_nonzero((np.diff(drive.trace["gear"]) != 0) & runs[1:] & runs[:-1])

    us06 = load_cycle("us06")
    start = Cycle("start", us06.time_s[:130], us06.speed_m_s[:130])
    free, fair = (optimize("parallel-phev", start, shifts=each) for each in (False, True))
    assert shifts(fair) < shifts(free)
    assert free.cost_g - 0.2 <= fair.cost_g
    assert fair.cost_g + 0.2 * shifts(fair) < free.cost_g + 0.2 * shifts(free)


def test_noise_in_a_tracks_positions_and_altitudes_does_not_become_fuel(tmp_path):
    road, random = over_a_pass("hwfet", 16, 200), np.random.default_rng(1)
    along_m, up_m = np.cumsum(road.speed_m_s), np.cumsum(road.speed_m_s * road.grade)
    along_m, up_m = along_m + random.normal(0, 1, len(up_m)), up_m + random.normal(0, 3, len(up_m))
    points = "".join(
        f'<trkpt lat="{x / 111_319:.8f}" lon="0"><ele>{z:.1f}</ele>'
        f"<time>2025-01-01T00:{t // 60:02}:{t % 60:02}Z</time></trkpt>\n"
        for t, (x, z) in enumerate(zip(along_m, up_m, strict=True))
    )
    (tmp_path / "road.gpx").write_text(f'<gpx version="1.1"><trk><trkseg>\n{points}</trkseg></trk></gpx>')
    rows = np.column_stack([road.time_s, road.speed_m_s, up_m / 0.3048])
    np.savetxt(tmp_path / "road.csv", rows, delimiter=",", header="time_s,speed_m_s,Altitude (ft)", comments="")
    true_g = simulate("parallel-cvt", road, plant="quasi-static").fuel_corrected_g
    for name in ("road.gpx", "road.csv"):
        read = load_cycle(tmp_path / name)
        assert np.cumsum(read.speed_m_s * read.grade).max() == pytest.approx(200, abs=8)
        assert simulate("parallel-cvt", read, plant="quasi-static").fuel_corrected_g == pytest.approx(true_g, rel=0.02)
