"""Installed outside the checkout, `aecms hil` runs. Dependencies come from this environment, not from an index."""

import json
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
ALONE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.fixture(autouse=True)
def without_the_checkout_on_the_path(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)


def source(kind, folder):
    if kind == "git":
        return f"git+file://{ROOT}"
    if kind == "checkout":
        return ROOT  # which reuses the objects that `make build` compiled
    build = f"from setuptools import build_meta; build_meta.build_sdist({str(folder)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=ROOT, check=True, capture_output=True)
    return next(folder.glob("*.tar.gz"))


def installed(folder):
    """The Python of a new environment that holds the wheel in `folder`."""
    venv.create(folder / "env")
    python = folder / "env/bin/python"
    subprocess.run([*PIP, "--python", python, "install", *ALONE, *folder.glob("*.whl")], check=True)
    # A path in a .pth file gives the dependencies, but not the editable install's hook.
    (next(folder.glob("env/lib/*/site-packages")) / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return python


@pytest.mark.parametrize(
    "kind", ["checkout", *(pytest.param(each, marks=pytest.mark.slow) for each in ("sdist", "git"))]
)
@pytest.mark.slow
def test_a_wheel_runs_the_bench_outside_the_checkout(tmp_path, kind):
    subprocess.run([*PIP, "wheel", *ALONE, "--wheel-dir", tmp_path, source(kind, tmp_path)], check=True)
    python = installed(tmp_path)

    command = [
        tmp_path / "env/bin/aecms",
        "hil",
        "--clock",
        "lockstep",
        "--scenario",
        "stability",
        "--report",
        "r.html",
        "--watch",
        "0",
        "--json",
    ]
    assert json.loads(subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, check=True).stdout)["passed"]
    home = subprocess.run(
        [python, "-c", "import aecms; print(aecms.__file__)"], cwd=tmp_path, capture_output=True, text=True
    )
    assert home.stdout.startswith(str(tmp_path))
