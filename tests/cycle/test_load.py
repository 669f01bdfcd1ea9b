import numpy as np
import pytest

from aecms.cycle import load_cycle, shipped_cycles
from aecms.errors import InputError
from tests.support import ROOT, SHARED, needs_shared

MILE_KM = 1.609344
# Duration in s, distance in km and top speed in km/h, as the US EPA, UNECE (GTR 15) and the ARTEMIS project give them.
PUBLISHED = {
    "us06": (600, 8.01 * MILE_KM, 80.3 * MILE_KM),
    "udds": (1369, 7.45 * MILE_KM, 56.7 * MILE_KM),
    "hwfet": (765, 10.26 * MILE_KM, 59.9 * MILE_KM),
    "wltc3b": (1800, 23.266, 131.3),
    "artemis-urban": (993, 4.87, 57.7),
    "artemis-road": (1081, 17.27, 111.5),  # 1082 samples
    "artemis-motorway": (1067, 28.74, 131.8),  # 1068 samples
}


def load(tmp_path, text):
    (tmp_path / "trip.csv").write_text(text)
    return load_cycle(tmp_path / "trip.csv")


def test_every_shipped_cycle_but_our_own_is_published():
    assert set(shipped_cycles()) - set(PUBLISHED) == {"autocross"}


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_shipped_cycle_has_its_published_figures_and_its_row_in_the_manual(name):
    cycle = load_cycle(name)
    duration_s, distance_km, top_kmh = PUBLISHED[name]
    assert cycle.duration_s == duration_s
    assert cycle.distance_m / 1000 == pytest.approx(distance_km, abs=0.01)
    assert cycle.speed_m_s.max() * 3.6 == pytest.approx(top_kmh, abs=0.05)
    row = f"| `{name}` | {duration_s} | {cycle.distance_m / 1000:.2f} |"
    assert row in (ROOT / "docs/cycles.md").read_text("utf-8")


@needs_shared
def test_recorded_trips_and_other_cycles_load_as_numpy_reads_them():
    paths = sorted((SHARED / "data/cycles").glob("*.csv"))
    assert {"trip-chicago", "trip-tsdc"} <= {path.stem for path in paths}
    for path in paths:
        cycle, table = load_cycle(path), np.genfromtxt(path, delimiter=",", names=True)
        np.testing.assert_allclose(cycle.time_s, table["time_s"] - table["time_s"][0])
        np.testing.assert_allclose(cycle.speed_m_s * 3.6, table["speed_kmh"])
        np.testing.assert_allclose(cycle.grade, table["grade"] if "grade" in table.dtype.names else 0)


def test_names_are_found_however_they_are_spelt():
    assert [load_cycle(name).name for name in ("US06", "WLTC 3b", "artemis_road")] == ["us06", "wltc3b", "artemis-road"]
    with pytest.raises(InputError, match="Did you mean wltc3b"):
        load_cycle("wltc")
    with pytest.raises(InputError, match=r"nowhere\.csv: cannot be read: No such file"):
        load_cycle("nowhere.csv")


def test_a_logger_export_starts_at_zero_and_in_si(tmp_path):
    cycle = load(
        tmp_path, "Timestamp;GPS speed (mph);Slope (%)\n2024-05-01 23:59:59;0;2,5\n2024-05-02 00:00:09;10;-1\n"
    )
    np.testing.assert_allclose([cycle.time_s, cycle.speed_m_s, cycle.grade], [[0, 10], [0, 4.4704], [0.025, -0.01]])
    assert cycle.distance_m == pytest.approx(22.352)


def test_blank_speeds_are_dropped_at_the_ends_and_bridged_for_a_second(tmp_path):
    cycle = load(tmp_path, "time_s,speed_m_s\n0,\n5,1\n5.5,\n6,2\n7,\n")
    assert (cycle.time_s.tolist(), cycle.speed_m_s.tolist()) == ([0, 1], [1, 2])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0,0\n2,1,0\n2,1,0", "line 4: time 2 s does not come after 2 s on line 3"),
        ("0,0,0\n1,-1,0", "line 3: the speed is negative"),
        ("0,0,0\n1,130,0", "line 3: the speed is 468 km/h, above the limit of 400. Check the unit"),
        ("0,0,0\n1,1,4", "line 3: the grade is 4 .* head it grade_pct"),
        ("0,0,0\n1,1,\n2,1,0", "line 3: the grade is blank"),
        ("0,0,0\n1,,0\n2,1,0", "line 3: the speed is blank"),
        ("0,0,0", "at least two rows"),
        ("0,0,0\n0.5,0,0", "lasts 0.5 s"),
        ("0,0,0\n1200000,0,0", "Check the unit of time"),
    ],
)
def test_nonsense_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=rf"trip\.csv.*{message}"):
        load(tmp_path, f"time_s,speed_m_s,grade\n{rows}\n")


@pytest.mark.parametrize("header", ["slope_deg", "Grade (°)", "grade_pct_smoothed"])
def test_a_grade_in_an_unknown_unit_is_refused_and_not_passed_over(tmp_path, header):
    with pytest.raises(InputError, match="not a known unit for the grade"):
        load(tmp_path, f"time_s,speed_kmh,{header}\n0,0,0.1\n9,9,0.1\n")
