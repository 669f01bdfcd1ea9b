"""Builds and tests a copy of the project at one end of what pyproject.toml allows: `lowest` or `newest`."""

import shutil
import subprocess
import sys
import tomllib

from tests.support import ROOT

LINTERS = ("cython-lint", "import-linter", "mypy", "ruff", "scipy-stubs")


def requirements(end):
    """What a user may install is pinned to its lower bound for `lowest`. The tests' own tools never are."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = declared["project"]["optional-dependencies"]
    tools = [each for each in extras.pop("test") if not each.startswith(LINTERS)]
    users = sum(extras.values(), declared["build-system"]["requires"] + declared["project"]["dependencies"])
    return [each.replace(">=", "==") if end == "lowest" else each for each in users] + tools


def main(end, python, *tests):
    folder = ROOT / "build" / end
    copy, venv = folder / "project", folder / "venv"
    if not shutil.which(python):
        return f"There is no {python}. Name the interpreter, as in `make test-newest NEWEST=/path/to/python3`."
    listed = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True)
    for old in ("tests", "docs", "hil"):
        shutil.rmtree(copy / old, ignore_errors=True)
    for name in (each for each in listed.splitlines() if (ROOT / each).is_file()):
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(ROOT / name, copy / name)
    if not (folder / "shared").is_symlink():
        (folder / "shared").symlink_to(ROOT.parent / "shared")
    inner = venv / "bin/python"
    install = [inner, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    steps = [
        [python, "-m", "venv", venv],
        [inner, "--version"],
        [*install, "--upgrade", *requirements(end)],
        ["env", "AECMS_WITHOUT_KERNELS=1", *install, "--no-build-isolation", "--no-deps", "--editable", "."],
        [inner, "setup.py", "--quiet", "build_ext", "--inplace"],
        [inner, "-m", "pytest", "-q", *tests],
    ]
    return next((status for step in steps if (status := subprocess.run(step, cwd=copy).returncode)), 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
