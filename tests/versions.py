"""Builds and tests a copy of the project at one end of what pyproject.toml allows: `lowest` or `newest`."""

import shutil
import subprocess
import sys
import tomllib

from tests.support import ROOT

LINTERS = ("cython-lint", "import-linter", "mypy", "ruff", "scipy-stubs")
ALWAYS_USED = ("autosar-e2e", "hypothesis", "pytest")


def requirements(end):
    """In groups, each with whether it must install. A new Python may have no wheels yet for an extra or a checker.

    What a user may install is pinned to its lower bound for `lowest`, and last, since some tools ask for more.
    """
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = declared["project"]["optional-dependencies"]
    tools = [each for each in extras.pop("test") if not each.startswith(LINTERS)]
    core = declared["build-system"]["requires"] + declared["project"]["dependencies"]
    users = sum(extras.values(), core)
    if end == "lowest":
        pins = [each.replace(">=", "==") for each in users]
        return [([each for each in tools if each not in users], True), (pins, True)]
    needed = [each for each in tools if each.startswith(ALWAYS_USED)]
    others = [(["--upgrade", "--only-binary=:all:", each], False) for each in tools if each not in needed]
    return [(["--upgrade", *core, *needed], True), *others]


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
    install = [
        inner,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "--no-compile",
        "--prefer-binary",
    ]
    subprocess.run([python, "-m", "venv", venv], check=True)
    for group, is_needed in requirements(end):
        if subprocess.run([*install, *group], check=is_needed).returncode:
            print(f"Going on without {group[-1]}, which has no wheels for this Python.", flush=True)
    steps = [
        [inner, "--version"],
        ["env", "AECMS_WITHOUT_KERNELS=1", *install, "--no-build-isolation", "--no-deps", "--editable", "."],
        [inner, "setup.py", "--quiet", "build_ext", "--inplace"],
        [inner, "-m", "pytest", "-q", "--continue-on-collection-errors", *tests],
    ]
    return next((status for step in steps if (status := subprocess.run(step, cwd=copy).returncode)), 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
