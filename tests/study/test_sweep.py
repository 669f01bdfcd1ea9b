import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import LocalCluster

from aecms import load_calibration, load_cycle, simulate
from aecms.errors import InputError
from aecms.report.trace import write_trace
from aecms.study.sweep import as_finished, workers
from tests.support import AECMS, ROOT, aecms, aecms_json, refusal

SWEEP = ("life", "--driver", "us06", "--driver", "udds+hwfet", "--ambient", 10, "--ambient", 40, "--years", 0.1)


@pytest.fixture(scope="module")
def scheduler():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster:
        yield cluster.scheduler_address


@pytest.mark.slow
def test_lives_are_the_same_on_one_thread_on_several_and_on_a_cluster(scheduler):
    alone = aecms_json(*SWEEP, "--jobs", 1)
    assert len({each["end_of_life_km"] for each in alone["lives"]}) == 4
    assert aecms_json(*SWEEP, "--jobs", 3) == alone
    assert aecms_json(*SWEEP, "--scheduler", scheduler) == alone


@pytest.mark.slow
def test_so_are_a_fleets_logs(scheduler, tmp_path):
    for name in ("us06", "hwfet", "udds"):
        trace = simulate(load_calibration(), load_cycle(name), plant="quasi-static").trace
        write_trace(tmp_path / f"{name}.csv", trace, {})
    alone = aecms_json("replay", tmp_path, "--jobs", 1)
    assert len({each["distance_km"] for each in alone["logs"]}) == 3
    assert aecms_json("replay", tmp_path, "--jobs", 2) == alone
    assert aecms_json("replay", tmp_path, "--scheduler", scheduler) == alone


@pytest.mark.slow
def test_the_workers_find_files_that_were_named_from_another_folder(scheduler, tmp_path):
    aecms("hil", "--scenario", ROOT / "hil/guard.toml", "--clock", "lockstep", "--record", tmp_path / "a.log")
    (tmp_path / "car.dbc").write_text((ROOT / "dbc/reference.dbc").read_text())
    done = aecms("replay", "a.log", "--dbc", "car.dbc", "--scheduler", scheduler, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["logs"][0]["distance_km"] > 0


def test_a_failure_comes_after_what_has_finished():
    with ThreadPoolExecutor(1) as executor:
        results = as_finished([lambda: 7, lambda: 1 / 0], executor)
        assert next(results) == (0, 7)
        with pytest.raises(ZeroDivisionError):
            next(results)


@pytest.mark.slow
def test_an_interrupted_sweep_keeps_what_it_finished(tmp_path):
    (tmp_path / "hop.csv").write_text("time_s,speed_kmh\n0,0\n10,40\n20,40\n30,0\n")
    drivers = ("--driver", tmp_path / "hop.csv", "--driver", "+".join(["udds"] * 20))
    options = ("life", *drivers, "--years", 2, "--every-trip", "--jobs", 1, "--table", tmp_path / "t.csv", "--json")
    with subprocess.Popen([*AECMS, *map(str, options)], stdout=subprocess.PIPE, text=True) as running:
        # Three seconds of its own processor time are past the first life, and far from the end of the second.
        while running.poll() is None and _cpu_s(running.pid) < 3:
            time.sleep(0.05)
        running.send_signal(signal.SIGINT)
        result = json.loads(running.communicate(timeout=60)[0])
    assert running.returncode == 130
    assert [each["driver"] for each in result["lives"]] == ["hop"]
    assert "Only 1 of 2" in result["warnings"][0]
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 2


def _cpu_s(pid):
    with open(f"/proc/{pid}/stat") as file:  # noqa: PTH123
        return int(file.read().rpartition(")")[2].split()[11]) / os.sysconf("SC_CLK_TCK")


def test_a_cluster_that_cannot_be_used_is_refused(scheduler, monkeypatch):
    assert "Give one" in refusal(*SWEEP, "--jobs", 2, "--scheduler", scheduler)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"aecms\[cluster\]"), workers(None, scheduler):
        pass
