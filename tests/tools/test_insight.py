import numpy as np
import pytest

from tests.support import ROOT, SHARED, aecms_json, needs_shared
from tools.validation.insight import LOG, PACK, SIGNAL_MAP, insight_like

pytestmark = needs_shared


@pytest.fixture(scope="module")
def log():
    return np.genfromtxt(SHARED / "data" / LOG, delimiter=",", names=True)


def test_the_measured_drive_replays_and_its_audit_agrees_with_the_trapezoid_rule_and_the_page(log):
    pack = [word for key, value in PACK.items() for word in ("--set", f"{key}={value}")]
    (result,) = aecms_json("replay", SHARED / "data" / LOG, "--map", SIGNAL_MAP, "--soc", 0.69, *pack)["logs"]
    audit, time_h, current_a = result["audit"], log["time_s"] / 3600, log["battery_current_a"]
    assert result["distance_km"] == pytest.approx(3.6 * np.trapezoid(log["speed_m_s"], time_h), rel=1e-3)
    assert result["simulated"]["distance_km"] == pytest.approx(result["distance_km"], rel=1e-3)
    assert audit["gaps"] == 0
    assert audit["ah_throughput"] == pytest.approx(np.trapezoid(np.abs(current_a), time_h), rel=1e-3)
    assert audit["energy_out_wh"] == pytest.approx(np.trapezoid(current_a * log["battery_voltage_v"], time_h), rel=1e-3)
    assert audit["c_rate_max"] == pytest.approx(np.abs(current_a).max() / 6.5)
    assert f"| throughput, Ah | {audit['ah_throughput']:.2f} |" in (ROOT / "docs/validation.md").read_text("utf-8")


def test_the_fitted_cell_follows_the_measured_voltage(log):
    tables = insight_like(SHARED / "data/maps", log).tables
    cell_v = tables["battery.ocv_curve"].y[0] - tables["battery.resistance_curve"].y[0] * log["battery_current_a"]
    assert np.sqrt(np.mean((120 * cell_v - log["battery_voltage_v"]) ** 2)) < 0.01 * 144
