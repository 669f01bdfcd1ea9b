"""`calib fit` for a law with three mechanisms."""

import numpy as np
import pytest

from aecms import audit, load_calibration
from tests.support import SHARED, aecms_json, needs_shared, refusal


@pytest.mark.slow
def test_a_datasheets_figures_come_back_in_an_audit(tmp_path):
    figures = ("--cycles", 3000, "--cycle-depth", 0.8, "--cycle-temp", 35, "--min-charge-temp", 0)
    aecms_json("calib", "fit", tmp_path / "cell", *figures, "--storage-loss", 3, "--storage-soc", 1)
    cell = load_calibration(tmp_path / "cell")
    assert cell.values.aging.law == "lfp"
    year = audit(np.arange(366) * 86400, np.zeros(366), 1, 25, calibration=cell)
    assert year.capacity_loss_pct == pytest.approx(3, rel=0.01)

    def cycled(temp_c):
        c_rate = np.tile(np.repeat([-1, 1], 48), 3000)
        soc = np.clip(0.2 - (np.cumsum(c_rate) - c_rate / 2) / 60, 0, 1)
        return audit(60 * np.arange(len(soc)), 4.6 * c_rate, soc, temp_c, calibration=cell).capacity_loss_pct

    assert cycled(35) == pytest.approx(20, abs=1)
    assert cycled(-10) > 2 * cycled(15)


def test_a_table_of_tests_gives_back_the_constants_that_made_it(tmp_path):
    lines = ["temperature_c,soc,dod,c_rate,full_cycles,days,capacity_loss_pct"]
    for temp_c in (25, 40, 55):
        pace = np.exp(45 * (1 / 298.15 - 1 / (temp_c + 273.15)) / 0.008314)
        lines += [f"{temp_c},0.5,,,,{days},{20 * (pace * days / 365 / 15) ** 0.5}" for days in (30, 200, 700)]
    for cycles in (200, 1000, 2000):
        loss = 20 * ((cycles * 4 / 24 / 365 / 15) ** 0.5 + (cycles * (1 + (0.5 / 4.2) ** 2) / 5000) ** 0.691)
        lines.append(f"25,0.5,1,0.5,{cycles},,{loss}")
    (tmp_path / "tests.csv").write_text("\n".join(lines))
    result = aecms_json("calib", "fit", tmp_path / "cell", "--aging", tmp_path / "tests.csv", "--set", "aging.law=lfp")
    aging = load_calibration(tmp_path / "cell").values.aging
    assert result["residuals"]["aging"]["rms"] < 0.2
    found = aging.storage_life_years, aging.storage_activation_j_mol, aging.cycling_life_cycles
    assert found == pytest.approx((15, 45000, 5000), rel=0.1)


@needs_shared
@pytest.mark.slow
def test_measured_storage_is_fitted_from_another_chemistrys_constants(tmp_path):
    table = SHARED / "data/aging/lfp-calendar-naumann2018.csv"
    result = aecms_json("calib", "fit", tmp_path / "cell", "--aging", table, "--set", "aging.law=nmc")
    aging = load_calibration(tmp_path / "cell").values.aging
    assert result["residuals"]["aging"]["rms"] < 1.5
    assert (aging.storage_life_years, aging.storage_activation_j_mol) == pytest.approx((35.4, 52800), rel=0.3)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("--storage-temp", 40), "--storage-temp needs --storage-loss"),
        (("--cycles", 3000, "--cycle-depth", 80), "--cycle-depth is 80"),
        (("--cycles", 9000, "--cycle-rate", 0.1, "--storage-loss", 15), "time and plating alone"),
    ],
)
@pytest.mark.slow
def test_figures_that_cannot_be_are_refused(tmp_path, options, said):
    assert said in refusal("calib", "fit", tmp_path / "cell", *options)
