"""Each fit recovers what made its data, and the manual's page works on measured data."""

import re
import shlex
import shutil

import numpy as np
import pytest

from aecms import load_calibration, load_cycle, simulate
from aecms.errors import InputError
from aecms.powertrain.build import life_ah
from aecms.report.plots import efficiency_figure
from aecms.study.fit.measurements import Measurements, fit_calibration
from tests import oracle
from tests.cars import MAPS, car
from tests.support import ROOT, SHARED, aecms, aecms_json, needs_shared, refusal

RAD_S_PER_RPM = np.pi / 30
BATTERY = SHARED / "data" / "battery"
ENGINE_LIMIT = ROOT / "calib/parallel-cvt/engine-limit.csv"
AGING_HEADER = "c_rate,soc,temperature_c,throughput_ah,capacity_loss_pct"


@pytest.fixture
def saved(tmp_path):
    def save(header, *columns):
        path = tmp_path / f"data-{len(list(tmp_path.iterdir()))}.csv"
        np.savetxt(path, np.column_stack(np.broadcast_arrays(*columns)), "%.9g", ",", header=header, comments="")
        return path

    return save


def fitted(*overrides, **files):
    calibration, fits = fit_calibration("parallel-cvt", overrides, Measurements(**files))
    return calibration, " ".join(warning for fit in fits for warning in fit.warnings)


def looked_up(calibration, key, rpm, nm):
    return oracle.on_map(calibration, key, np.multiply(rpm, RAD_S_PER_RPM), np.asarray(nm))


def engine_points(seed, count):
    random, limit = np.random.default_rng(seed), car().tables["engine.torque_limit"]
    rpm = random.uniform(800, 6000, count)
    nm = random.uniform(0.05, 1, count) * np.interp(rpm, limit.x, limit.y)
    return rpm, nm, looked_up(car(), "engine.fuel_map", rpm, nm)


@pytest.mark.parametrize("form", ["fuel flow (kg/h)", "BSFC [g/kWh]"])
def test_noisy_scattered_points_give_the_engine_back(saved, form):
    rpm, nm, g_s = engine_points(1, 150)
    g_s *= np.random.default_rng(2).normal(1, 0.02, len(g_s))
    values = g_s * 3.6 if "kg" in form else g_s * 3.6e6 / (rpm * RAD_S_PER_RPM * nm)
    mine, warnings = fitted(engine=saved(f"rpm,torque,{form}", rpm, nm, values), engine_limit=ENGINE_LIMIT)
    rpm, nm, true_g_s = engine_points(3, 300)
    assert np.std(looked_up(mine, "engine.fuel_map", rpm, nm) / true_g_s) < 0.015
    assert not warnings
    ours, reference = (simulate(each, load_cycle("us06"), plant="quasi-static") for each in (mine, car()))
    assert ours.fuel_corrected_g == pytest.approx(reference.fuel_corrected_g, rel=0.01)


def test_a_mistyped_point_is_named_and_padding_is_passed_over(saved):
    rpm, nm, g_s = engine_points(1, 100)
    g_s[40] *= 2
    nm[7], g_s[7] = 400, 0.01
    path = saved("speed_rpm,torque_nm,fuel_g_s", rpm, nm, g_s)
    assert "line 42: the point at" in fitted(engine=path, engine_limit=ENGINE_LIMIT)[1]


@pytest.mark.parametrize("signs", [(1,), (1, -1)])
def test_efficiencies_give_the_motors_losses_in_both_directions(saved, signs):
    random = np.random.default_rng(4)
    rpm, nm = random.uniform(200, 6000, 200), random.uniform(8, 150, 200) * random.choice(signs, 200)
    shaft_w, loss_w = rpm * RAD_S_PER_RPM * nm, looked_up(car(), "motor.loss_map", rpm, nm)
    efficiency = np.where(nm > 0, shaft_w / (shaft_w + loss_w), (shaft_w + loss_w) / shaft_w)
    kept = efficiency > 0
    mine, warnings = fitted(motor=saved("speed_rpm,torque_nm,eta_pct", rpm[kept], nm[kept], 100 * efficiency[kept]))
    assert looked_up(mine, "motor.loss_map", rpm, -nm) == pytest.approx(loss_w, rel=0.06)
    assert ("one sign of torque" in warnings) == (len(signs) == 1)


def test_a_grid_may_have_blanks_where_the_machine_cannot_reach(tmp_path):
    torques = (-120, -80, -40, 40, 80, 120)
    rows = [f"{rpm};" + ";".join("90" if abs(nm) * rpm < 3e5 else "" for nm in torques) for rpm in range(0, 6001, 1000)]
    (tmp_path / "m.csv").write_text("\n".join(["Efficiency (%)", f"rpm \\ Nm;{';'.join(map(str, torques))}", *rows]))
    mine, _ = fitted(motor=tmp_path / "m.csv")
    assert looked_up(mine, "motor.loss_map", [2000], [-80]) == pytest.approx(1675.5, rel=0.02)
    assert (mine.values.motor.torque_max_nm, mine.values.motor.power_max_kw) == (120, 25.13)


def efficiency_grid(path, head):
    rows = [f"{nm};90;90;90;90" for nm in (120, 80, 40, 20)]
    path.write_text("\n".join([f"{head};1000;2000;4000;6000", *rows]))
    return path


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ("Nm \\ rpm", "does not say what its values are. Write loss_w or efficiency"),
        ("Efficiency\nNm \\ rpm", "efficiency 90 is outside 0 to 1. If it is in per cent"),
        ("Efficiency (%)\nSpeed / Torque", "speeds reach only 120 rpm, and the torques 6000 Nm. Are they swapped"),
    ],
)
def test_a_grid_that_would_be_misread_is_refused(tmp_path, head, message):
    with pytest.raises(InputError, match=message):
        fitted(motor=efficiency_grid(tmp_path / "m.csv", head))


def test_a_motors_limit_has_one_torque_at_each_speed(tmp_path, saved):
    motor = efficiency_grid(tmp_path / "m.csv", "Efficiency (%)\nNm \\ rpm")
    limit = saved("rpm,Continuous torque (Nm),Peak torque (Nm)", [0, 6000], 60, 120)
    assert fitted(motor=motor, motor_limit=limit)[0].values.motor.torque_max_nm == 120
    with pytest.raises(InputError, match="line 3: speed 0 rpm appears twice"):
        fitted(motor=motor, motor_limit=saved("rpm,torque_nm", [0, 0, 6000, 6000], [80, 120, 80, 120]))


def test_machines_are_not_run_faster_than_they_were_measured_without_a_word(tmp_path):
    grid = efficiency_grid(tmp_path / "m.csv", "Efficiency (%)\nNm \\ rpm")
    given = Measurements(motor=grid, generator=grid)
    mine, fits = fit_calibration("power-split", (), given)
    assert mine.values.generator.speed_max_rpm == 6000
    assert "ends at 6000 rpm, which this car reaches at 83 km/h" in fits[0].warnings[-1]
    assert "ends at" not in str(fit_calibration("power-split", ["driveline.motor_ratio=1"], given)[1][0].warnings)
    for part, expected_pct in (("motor", 90), ("generator", 100 - 100 / 9)):  # motoring's loss, when generating
        contours = efficiency_figure(mine, part)["data"][0]
        assert contours["z"][30][40] == pytest.approx(expected_pct, abs=0.2)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_plants_own_voltage_gives_its_circuit_back(saved, sign):
    circuit = {"rc_fast_share": 0.6, "rc_fast_s": 4, "rc_slow_share": 0.9, "rc_slow_s": 40}
    steady = {"battery.cell_heat_capacity_j_k": 50000, "plant.resistance_scale": 1.5, "ecu.rate_hz": 100}
    true = car().with_values(steady | {f"plant.{key}": value for key, value in circuit.items()})
    trace = {name: each[::10] for name, each in simulate(true, load_cycle("us06"), ambient_c=15).trace.items()}
    cell = trace["time_s"], sign * trace["battery_current_a"] / 2, trace["battery_voltage_v"] / 54, trace["soc"]
    mine, warnings = fitted(cell_test=saved("time_s,current_a,voltage_v,soc", *cell), test_temp_c=15)
    assert {key: getattr(mine.values.plant, key) for key in circuit} == pytest.approx(circuit, rel=0.05)
    ohms = [each.tables["battery.resistance_curve"].y for each in (mine, car())]
    assert np.divide(*ohms) == pytest.approx(1.5, rel=0.01)
    assert ("taken as charging" in warnings) == (sign < 0)


@pytest.mark.parametrize(
    ("time_s", "current_a", "volts", "message"),
    [
        (np.arange(100) % 60, np.arange(100) % 2, 3.3, "line 62: time runs backwards"),
        (np.arange(100), 0, 3.3, "steps in current"),
        (np.arange(100), np.arange(100) % 2 + 1, 3.3, "starts under load"),
        (np.arange(100), np.arange(100) % 2 * 900, 3.3, "battery.cell_capacity_ah"),
        (np.arange(100), np.arange(100) % 2, 3.7, "this cell's curve with --ocv"),
        (np.arange(100), np.nan, 3.3, "the current is blank in every row"),
        (np.arange(100), np.arange(100) % 2, 178, "line 2: voltage 178 V is outside"),
    ],
)
def test_a_cell_test_that_cannot_be_fitted_is_refused(saved, time_s, current_a, volts, message):
    with pytest.raises(InputError, match=message):
        fitted(cell_test=saved("time_s,current_a,voltage_v", time_s, current_a, volts))


def loss_pct(c_rate, soc, temp_c, ah):
    return (4e6 * soc + 3e6) * np.exp((300 * c_rate - 52000) / (8.314 * (temp_c + 273.15))) * ah**0.7


def aging_tests(*values):
    return [each.ravel() for each in np.meshgrid(*values, [500, 2000, 6000])]


def test_aging_points_give_the_laws_constants_and_its_range(saved):
    points = aging_tests([1, 4], [0.3, 0.8], [25, 35, 45])
    mine, warnings = fitted(aging=saved(AGING_HEADER, *points, loss_pct(*points)))
    law = mine.values.aging
    found = (law.alpha_low, law.beta_high, law.c_rate_j_mol, law.activation_j_mol, law.exponent)
    assert found == pytest.approx((4e6, 3e6, 300, 52000, 0.7), rel=1e-3)
    assert loss_pct(1, 0.5, 25, life_ah(mine)) == pytest.approx(20, rel=1e-3)
    assert (law.fit_c_rate_max, law.fit_soc_min, law.fit_temp_min_c, warnings) == (4, 0.3, 25, "")


def test_aging_tests_cannot_tell_what_they_do_not_vary(saved):
    points = aging_tests([1, 4], [0.5], [25])
    mine, warnings = fitted(aging=saved(AGING_HEADER, *points, loss_pct(*points)))
    assert mine.values.aging.activation_j_mol == 31700
    assert loss_pct(1, 0.5, 25, life_ah(mine)) == pytest.approx(20, rel=1e-3)
    assert "the temperature hardly varies" in warnings
    points[2] = 20 + 5 * points[0]
    with pytest.raises(InputError, match="c_rate and temperature change together"):
        fitted(aging=saved(AGING_HEADER, *points, loss_pct(*points)))


def test_a_cell_that_ages_faster_in_the_cold_is_sent_to_the_table(saved):
    c_rate, soc, temp_c, ah = aging_tests([1, 4], [0.5], [0, 25])
    path = saved(AGING_HEADER, c_rate, soc, temp_c, ah, loss_pct(c_rate, soc, 25 - temp_c, ah))
    assert "cannot follow the effect of the temperature" in fitted(aging=path)[1]


def test_a_fit_that_fails_a_check_names_its_file_and_writes_nothing(saved, tmp_path):
    rpm, nm, g_s = engine_points(1, 50)
    path = saved("speed_rpm,torque_nm,fuel_g_s", rpm, nm, g_s * 3.6)
    assert re.search(
        f"{path}: .* Check the unit of fuel flow", refusal("calib", "fit", tmp_path / "x", "--engine", path)
    )
    assert not (tmp_path / "x").exists()


@needs_shared
def test_a_measured_generator_that_turns_both_ways_drives_the_power_split():
    given = Measurements(
        generator=MAPS / "generator-prius-15kw.csv", generator_limit=MAPS / "generator-prius-15kw-limit.csv"
    )
    mine, _ = fit_calibration("power-split", (), given)
    assert (mine.values.generator.torque_max_nm, mine.values.generator.power_max_kw) == (55, 14.97)
    assert not simulate(mine, load_cycle("udds"), plant="quasi-static").warnings
    with pytest.raises(InputError, match="has no generator"):
        fit_calibration("parallel-cvt", (), given)


@needs_shared
def test_two_rc_branches_halve_the_error_on_the_measured_cell(tmp_path):
    tests = ("--cell-test", BATTERY / "a123-udds-25c.csv", "--cell-check", BATTERY / "a123-udds-35c.csv")
    cell = ("--set", "battery.cell_capacity_ah=2.59", "--ocv", BATTERY / "a123-ocv.csv", "--check-temp", 35)
    found = aecms_json("calib", "fit", tmp_path / "cell", *tests, *cell)
    rms = {name: each["rms"] for name, each in found["residuals"].items()}
    assert rms["cell_2rc"] <= rms["cell_resistance"] / 2
    assert rms["check_2rc"] < rms["check_resistance"]
    assert load_calibration(tmp_path / "cell").fingerprint == found["fingerprint"]
    page = (ROOT / "docs/own-car.md").read_text()
    assert all(f"| {each:.1f} mV |" in page for each in rms.values())


@needs_shared
@pytest.mark.slow
def test_the_manuals_commands_take_measured_maps_to_us06_on_the_bench(tmp_path):
    for part, name in (("engine", "engine-saturn-1.9l"), ("motor", "motor-prius-30kw")):
        for ending in (".csv", "-limit.csv"):
            shutil.copy(MAPS / f"{name}{ending}", tmp_path / f"{part}{ending}")
    commands = re.findall(r"(?m)^\$ aecms (?!.*--cell-test)(.*)", (ROOT / "docs/own-car.md").read_text())
    assert commands[-1].startswith("hil")
    for command in commands:
        done = aecms(*shlex.split(command), cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
    assert "each point left out" in (tmp_path / "fit.html").read_text()
