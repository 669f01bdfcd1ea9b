"""Without `aecms.runtime`, which is the only code that needs Linux, the package builds and the desk's commands work."""

import json
import re
import runpy
import shutil
import subprocess
import sys

import pytest

from aecms.cli import COMMANDS
from aecms.cli.calib import calib
from tests.support import ROOT
from tests.test_install import ALONE, PIP, installed

RECORDING = ROOT / "tests/recording/format-1/drive.aecms"
# Each command, and a part of what it prints.
DESK = {
    "--help": "emulate",
    "hil --help": "--scenario",
    "simulate --cycle short.csv --trace trace.csv --report drive.html": "Wear per cell",
    "optimize --cycle short.csv": "Fuel",
    "pareto --cycle short.csv --method priced": "priced",
    "tune --cycle short.csv --plant quasi-static --repeat 1 --life-km 1000": "km",
    "compare off --cycle short.csv --plant quasi-static": "off",
    "plan --cycle short.csv": "planned",
    "events drive.aecms": "ACTIVE",
    "life --cycle us06 --years 1": "km",
    "charge --minutes 60": "CC-CV",
    "replay drive.aecms": "drive.aecms",
    "decode drive.aecms": "ESC_Status",
    "doctor --log drive.aecms": "soc",
    "calib list": "series-phev",
    "calib show": "mass_kg",
    "calib check": "parallel-cvt",
    "calib new mine": "Wrote",
    "calib fit fitted --engine engine-fuel.csv": "Wrote",
    "calib a2l": "/begin CHARACTERISTIC",
}
LIVE = ["run", "hil", "emulate", "doctor"]
UNIMPORTABLE = "import signal, sys; sys.modules['aecms.runtime'] = None; del signal.SIGHUP\n"
# One process runs them all, since starting takes longer than they do.
PROGRAM = """
import contextlib, io, json, sys
from aecms.cli import main

def outcome(command):
    sys.argv = ["aecms", *command.split()]
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        try:
            main()
        except SystemExit as end:
            return end.code, out.getvalue(), err.getvalue()

print(json.dumps({command: outcome(command) for command in sys.argv[1:]}))
"""


def check_commands(python, folder, prelude=""):
    (folder / "short.csv").write_text("time_s,speed_kmh\n0,0\n15,70\n30,80\n45,0\n")
    shutil.copy(RECORDING, folder)
    shutil.copy(ROOT / "calib/parallel-cvt/engine-fuel.csv", folder)
    done = subprocess.run([python, "-c", prelude + PROGRAM, *DESK, *LIVE], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    outcomes = json.loads(done.stdout)
    assert {each: outcomes[each] for each in DESK if outcomes[each][0] or DESK[each] not in outcomes[each][1]} == {}
    for command in LIVE:
        status, out, err = outcomes[command]
        assert (status, out) == (1, "")
        assert re.fullmatch(f"aecms: {command} .*needs the real-time loop.*Linux.*\n", err)


def test_every_command_is_tried():
    assert {each.split()[0] for each in [*DESK, *LIVE]} >= set(COMMANDS)
    subcommands = {each.name or each.callback.__name__ for each in calib.registered_commands}
    assert {each.split()[1] for each in DESK if each.startswith("calib")} == subcommands


def test_the_desks_commands_work_and_the_others_say_what_they_need(tmp_path):
    check_commands(sys.executable, tmp_path, UNIMPORTABLE)


def test_no_other_package_names_a_call_of_linux():
    calls = r"fcntl|O_DIRECTORY|fdatasync|AF_UNIX|AF_CAN|sched_set|mlockall|clock_nanosleep|[rs]e[cn][vd]mmsg|/sys/"
    sources = [path for path in (ROOT / "aecms").rglob("*.p*") if path.suffix in (".py", ".pyx", ".pxd")]
    assert {path.relative_to(ROOT).parts[1] for path in sources if re.search(calls, path.read_text())} == {"runtime"}


@pytest.mark.parametrize(("platform", "switch"), [("darwin", ""), ("linux", "1")])
def test_the_build_leaves_out_only_runtimes_kernels(monkeypatch, platform, switch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("Cython.Build.cythonize", lambda extensions, **options: extensions)
    monkeypatch.delenv("AECMS_WITHOUT_RUNTIME", raising=False)
    kernels = runpy.run_path("setup.py")["kernels"]
    everything = {each.name for each in kernels()}
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(sys, "platform", platform)
        elsewhere.setenv("AECMS_WITHOUT_RUNTIME", switch)
        left_out = everything - {each.name for each in kernels()}
    assert {name.split(".")[1] for name in left_out} == {"runtime"}
    assert not any(name.startswith("aecms.runtime") for name in everything - left_out)


@pytest.mark.slow
def test_a_copy_without_the_folder_builds_and_works(tmp_path):
    copy = tmp_path / "copy"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "*.so", "__pycache__"))
    shutil.rmtree(copy / "aecms/runtime")
    subprocess.run([*PIP, "wheel", *ALONE, "--wheel-dir", tmp_path, copy], check=True)
    check_commands(installed(tmp_path), tmp_path)
