"""Imports are most of what a launch costs, in time and in memory."""

import subprocess
import sys
import uuid

from aecms.cli import COMMANDS
from tests.support import ROOT, aecms

HEAVY = {"jinja2", "numpy", "pandas", "plotly", "scipy"}
LISTING = "import atexit, sys, aecms.cli; atexit.register(lambda: print(*sys.modules)); aecms.cli.main()"


def loaded_by(*arguments):
    done = subprocess.run([sys.executable, "-c", LISTING, *arguments], capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


def test_run_loads_nothing_that_only_the_desk_needs(tmp_path):
    service = ["--transmit", "--state", tmp_path, "--record", tmp_path / "drive.aecms"]
    loaded = loaded_by("run", "--channel", uuid.uuid4().hex, "--duration", "0.01", *service)
    assert loaded & HEAVY == set()
    assert loaded & {"aecms.cli.hil", "aecms.runtime.xcp", "aecms.study"} == set()


def test_decode_loads_neither_a_calibration_nor_the_controller():
    loaded = loaded_by("decode", ROOT / "tests/recording/format-1/drive.aecms")
    assert loaded & HEAVY == {"numpy"}
    assert loaded & {"aecms.bus.signalmap", "aecms.calibration", "aecms.control", "aecms.study"} == set()


def test_replay_loads_neither_the_plots_nor_scipy():
    loaded = loaded_by("replay", ROOT / "tests/recording/format-1/drive.aecms")
    assert loaded & HEAVY == {"numpy"}


def test_help_and_a_slip_still_know_every_command():
    assert [line.split()[0] for line in aecms("--help").stdout.partition("Commands:\n")[2].splitlines()] == COMMANDS
    assert "Did you mean 'run'?" in aecms("rum").stderr
