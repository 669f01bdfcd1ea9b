import numpy as np
import pytest

from aecms.cycle import load_cycle, shipped_cycles
from aecms.replay import series
from aecms.replay.series import Series
from aecms.replay.speed import driven
from aecms.simulation.audit.gaps import is_gap

UDDS = load_cycle("udds")


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setattr(series, "CHUNK_SAMPLES", 100)

    def store(time_s, values):
        found = Series()
        for start in range(0, len(time_s), 77):
            found.append(tmp_path / "samples", time_s[start : start + 77], values[start : start + 77])
        return found

    return store


def test_a_series_reads_back_in_chunks_as_if_it_were_whole(stored):
    chance = np.random.default_rng(0)
    time_s, values = np.cumsum(chance.choice([1, 1, 1, 9, 400], 1000)).astype(float), chance.random(1000)
    kept = stored(time_s, values)
    columns = [np.concatenate(each) for each in zip(*kept.chunks(), strict=True)]
    wanted = (time_s, values, [*np.diff(time_s), 0], [*is_gap(np.diff(time_s)), False])
    assert all(map(np.array_equal, columns, wanted))
    for asked_s in np.array_split(np.linspace(-50, time_s[-1] + 50, 3000), 70):
        assert kept.at(asked_s) == pytest.approx(np.interp(asked_s, time_s, values))


@pytest.mark.parametrize("name", [each for each in shipped_cycles() if each != "autocross"])  # which is not at 1 Hz
def test_a_clean_cycle_passes_unchanged(stored, name):
    cycle = load_cycle(name)
    found = driven(name, stored(cycle.time_s, cycle.speed_m_s))
    assert found.cycle.speed_m_s == pytest.approx(cycle.speed_m_s)
    assert (found.distance_km, found.warnings) == (pytest.approx(cycle.distance_m / 1000), ())


@pytest.mark.parametrize("step_s", [0.05, 1])
def test_noise_and_spikes_do_not_become_acceleration(stored, step_s):
    time_s = np.arange(0, UDDS.duration_s, step_s)
    speed_m_s = np.interp(time_s, UDDS.time_s, UDDS.speed_m_s)
    speed_m_s += np.random.default_rng(0).normal(0, 0.5, len(time_s)) * (speed_m_s > 2)
    speed_m_s[153::154] = 255 / 3.6
    found = driven("noisy", stored(time_s, speed_m_s))
    assert found.distance_km == pytest.approx(UDDS.distance_m / 1000, rel=0.005)
    assert np.diff(found.cycle.speed_m_s).std() == pytest.approx(np.diff(UDDS.speed_m_s).std(), rel=0.1)
    assert f"{len(speed_m_s[153::154])} lone spikes" in found.warnings[0]


def test_a_gap_adds_no_distance_and_no_jolt(stored):
    time_s = np.r_[0:101, 1000:1101].astype(float)
    found = driven("gap", stored(time_s, np.where(time_s < 500, 30.0, 10.0)))
    assert found.distance_km == pytest.approx(4)
    assert found.cycle.distance_m == pytest.approx(4000, rel=0.005)
    assert np.abs(np.diff(found.cycle.speed_m_s)).max() <= 1
    assert "1 gap, 15 min" in found.warnings[0]
