import math

import numpy as np
import pytest
from scipy.linalg import expm

from aecms import load_calibration, load_cycle, simulate
from aecms.errors import InputError
from aecms.powertrain.build import life_ah
from tests.cars import car
from tests.support import ROOT, aecms_json

WANG = {"aging.law": "wang"}
TABLE = {
    "aging.law": "table",
    "aging.life_cycles": 3000,
    "aging.severity_map": {"x": [10, 30, 50], "y": [1, 5, 9], "z": [[2, 8, 6], [1, 4, 16], [3, 12, 48]]},
}
THREE_NODES = {"battery.thermal_model": "three-node"}


def us06(changes, **options):
    return simulate(car().with_values(changes), load_cycle("us06"), **options)


def wang_life_ah(factor, c_rate, temp_c):
    return (20 / (factor * math.exp(-(3814.7 - 44.6 * c_rate) / (temp_c + 273.15)))) ** (1 / 0.55)


@pytest.mark.parametrize(
    ("c_rate", "factor"), [(0, 28314), (1, 28314), (2, 21681), (4, 17307.5), (10, 15512), (20, 15512)]
)
@pytest.mark.parametrize("temp_c", [15, 25, 45])
def test_wangs_law_gives_the_published_throughput(equations, c_rate, factor, temp_c):
    wang = car().with_values(WANG)
    for soc, sign in ((0.3, 1), (0.7, -1)):
        life = life_ah(wang) / equations.severity(wang, sign * c_rate, soc, temp_c)
        assert life == pytest.approx(wang_life_ah(factor, c_rate, temp_c))


def test_a_larger_cell_of_the_tested_kind_lasts_as_many_cycles():
    large = car().with_values({"battery.cell_capacity_ah": 23, "aging.tested_capacity_ah": 2.3})
    assert life_ah(large) == pytest.approx(10 * life_ah(car()))


@pytest.mark.parametrize(
    ("c_rate", "temp_c", "expected"),
    [(5, 30, 4), (-3, 30, 2), (1, 40, 3**0.5), (0, -20, 2), (13, 30, 64), (13, 10, 6), (1, 70, 9)],
)
def test_a_table_is_geometric_inside_held_below_and_keeps_rising_above(equations, c_rate, temp_c, expected):
    assert equations.severity(car().with_values(TABLE), c_rate, 0.5, temp_c) == pytest.approx(expected)


def test_a_table_of_the_dissertations_law_drives_like_the_law(equations, tmp_path):
    law = {"aging.soc_step": 0, "control.aging": "cap"}
    smooth = car().with_values(law)
    rows = [f"{t},{c},{equations.severity(smooth, c, 0.5, t)}" for t in range(20, 70, 5) for c in (0, 10, 30)]
    (tmp_path / "severity.csv").write_text("\n".join(["Temperature (°C),C-rate,Severity", *rows]))
    rows = [f"{soc},{equations.severity(smooth, 1, soc / 100, 25)}" for soc in range(0, 101, 10)]
    (tmp_path / "severity-soc.csv").write_text("\n".join(["SOC (%),factor", *rows]))
    (tmp_path / "calibration.toml").write_text(
        f'format = 1\nextends = "parallel-cvt"\n[aging]\nlaw = "table"\nlife_cycles = {life_ah(smooth) / 4.6}'
    )
    tabulated = simulate(load_calibration(tmp_path, law), load_cycle("us06"), plant="quasi-static")
    assert tabulated.battery_life_km == pytest.approx(us06(law, plant="quasi-static").battery_life_km, rel=0.01)
    assert tabulated.outside_fit_pct == 0


@pytest.mark.parametrize(("law", "c_rates", "temps_c"), [(WANG, (1, 10), (15, 60)), (TABLE, (1, 9), (10, 50))])
def test_the_share_outside_the_fit_follows_the_law(law, c_rates, temps_c):
    drive = us06(law, plant="quasi-static")
    c_rate, temp_c = abs(drive.trace["battery_current_a"][:-1]) / 4.6, drive.trace["battery_temp_c"][:-1]
    wear = c_rate * drive.trace["severity"][:-1]
    outside = (c_rate != c_rate.clip(*c_rates)) | (temp_c != temp_c.clip(*temps_c))
    assert 0 < drive.outside_fit_pct == pytest.approx(100 * wear[outside].sum() / wear.sum())


@pytest.mark.parametrize("law", [{}, WANG, TABLE])
@pytest.mark.parametrize("threshold", [1.3, 3, 10])
def test_the_cap_finds_the_highest_current_within_the_threshold(equations, law, threshold):
    calibration, c_rates = car().with_values(law), np.linspace(0, 20, 201)
    severities = np.array([equations.severity(calibration, c_rate, 0.5, 30) for c_rate in c_rates])
    cut = equations.excess_c_rate(calibration, -20, 30, math.log(severities[-1] / threshold))
    assert max(0, 20 - cut) == pytest.approx(c_rates[severities <= threshold].max(initial=0), abs=0.1)


@pytest.mark.parametrize("law", [WANG, TABLE])
@pytest.mark.parametrize(
    "care",
    [
        {"control.aging": "correction"},
        {"control.aging": "cap"},
        {"control.aging": "priced", "control.wear_price_g_per_ah": 2},
        {"control.braking": "weighed"},
    ],
)
def test_every_strategy_spares_the_battery_by_every_law(law, care):
    careless = law | {"control.aging": "off"}
    assert 0 < us06(careless | care, plant="quasi-static").ah_eff < us06(careless, plant="quasi-static").ah_eff


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"aging.law": "table"}, "Add severity.csv"),
        (TABLE | {"aging.life_cycles": 0}, "how many full cycles"),
        ({"battery.inner_resistance_share": 0.5}, "less than 1"),
    ],
)
def test_an_incomplete_model_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        car().with_values(changes)


def test_check_warns_of_a_severity_table_that_the_law_does_not_read(tmp_path):
    page = (ROOT / "docs/battery.md").read_text()
    (tmp_path / "severity.csv").write_text(page[page.index("Temperature (C)") :].partition("```")[0])
    (tmp_path / "calibration.toml").write_text('format = 1\nextends = "parallel-cvt"')
    assert "severity.csv has no effect" in aecms_json("calib", "check", tmp_path)["warnings"][0]


def test_three_nodes_follow_the_exact_solution(equations):
    capacities = 60.194 * np.array([[0.83], [0.02], [0.15]])
    k4, k5, k6 = 0.088889 / np.array([0.3, 0.2, 0.5])
    system = np.array([[-k4, k4, 0], [k4, -k4 - k5, k5], [0, k5, -k5 - k6]]) / capacities
    exact = np.linalg.solve(system, (expm(300 * system) - np.eye(3)) @ [2 / capacities[0, 0], 0, 0])
    rises = np.subtract(equations.temperatures(car().with_values(THREE_NODES), 2, 0.01, 30000), 20)
    assert rises == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("changes", [{}, THREE_NODES, THREE_NODES | {"battery.sensor_capacity_share": 0.001}])
def test_every_thermal_model_settles_at_the_same_cell_temperature(equations, changes):
    assert equations.temperatures(car().with_values(changes), 2, 5, 20000)[0] == pytest.approx(20 + 2 / 0.088889)


@pytest.mark.slow
def test_the_observer_keeps_the_odometer_true_though_the_sensor_reads_low(tmp_path):
    chain = ("--set", "battery.thermal_model=three-node", "--set", "battery.inner_resistance_share=0.45")
    drive = aecms_json("hil", "--cycle", "us06", "--clock", "lockstep", "--trace", tmp_path / "t.csv", *chain)
    header, *_, last = (line.split(",") for line in (tmp_path / "t.csv").read_text().splitlines())
    # The sensor shows only about half of the cell's rise in temperature.
    assert float(last[header.index("ah_eff")]) == pytest.approx(drive["ah_eff"], rel=0.03)


def test_only_cells_with_rc_branches_stay_polarised():
    def largest_gap_v(model):
        trace, tables = us06({"plant.cell_model": model}).trace, car().tables
        ocv, r0 = tables["battery.ocv_curve"], tables["battery.resistance_curve"]
        drop_v = np.interp(trace["battery_temp_c"], r0.x, r0.y) * trace["battery_current_a"] / 2
        return abs(np.interp(trace["soc"], ocv.x, ocv.y) - drop_v - trace["battery_voltage_v"] / 54).max()

    assert largest_gap_v("resistance") < 1e-4
    assert largest_gap_v("2-rc") > 0.02
