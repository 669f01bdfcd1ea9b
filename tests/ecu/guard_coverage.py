"""`make guard-coverage`: fails unless the guard's tests run every line of `aecms/ecu/guard`, and each branch both ways.

A branch is one of the C that Cython writes, so each `min`, `max`, `and` and `or` has two.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections import defaultdict
from pathlib import Path

from tests.support import ROOT

COPY, GUARD = ROOT / "build/guard-coverage", "aecms/ecu/guard"
TESTS = [
    f"tests/ecu/test_{name}.py" for name in ("guard", "layout_guards", "monitor", "coordination", "tick", "all_day")
]
MARK = re.compile(r'\s*/\* "(.+)":(\d+)$')


def build(module):
    source, c_file = f"{GUARD}/{module}.pyx", f"{module}.c"
    directives = "cdivision=True,boundscheck=False,wraparound=False"
    subprocess.run([sys.executable, "-m", "cython", "-3", "-X", directives, source, "-o", c_file], check=True)
    library = f"{GUARD}/{module}{sysconfig.get_config_var('EXT_SUFFIX')}"
    flags = ["-O0", "--coverage", "-ffp-contract=off", "-w", "-fPIC", "-I", sysconfig.get_path("include")]
    subprocess.run(["gcc", *flags, "-c", c_file], check=True)
    subprocess.run(["gcc", "--coverage", "-shared", f"{module}.o", "-o", library], check=True)


def counts(module):
    """By function, the Cython line, and the C line within it: how often it ran, and each of its branches."""
    origins, origin = {}, None
    for number, line in enumerate(Path(f"{module}.c").read_text().splitlines(), 1):
        if found := MARK.match(line):
            origin = (found[1], int(found[2]), number)
        origins[number] = origin
    report = json.loads(
        subprocess.check_output(["gcov", "--branch-probabilities", "--json-format", "--stdout", f"{module}.o"])
    )
    for line in next(each for each in report["files"] if each["file"] == f"{module}.c")["lines"]:
        function, origin = line.get("function_name", ""), origins[line["line_number"]]
        if function.startswith("__pyx_f_5aecms_3ecu_5guard_") and origin[0].startswith(GUARD):
            yield (
                (function, *origin[:2], line["line_number"] - origin[2]),
                [line["count"], *(each["count"] for each in line["branches"])],
            )


def main():
    shutil.rmtree(COPY, ignore_errors=True)
    shutil.copytree(ROOT, COPY, ignore=shutil.ignore_patterns(".*", "build", "docs"))
    os.chdir(COPY)
    modules = [path.stem for path in Path(GUARD).glob("*.pyx")]
    for module in modules:
        build(module)
    subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *TESTS], check=True, env=os.environ | {"PYTHONPATH": str(COPY)}
    )
    ran = defaultdict(bool)
    for module in modules:
        for place, numbers in counts(module):
            for index, number in enumerate(numbers):
                ran[*place, index] |= number > 0
    for file, number, is_branch in sorted({(key[1], key[2], key[4] > 0) for key, done in ran.items() if not done}):
        text = Path(file).read_text().splitlines()[number - 1].strip()
        print(f"{file}:{number}: {'a branch is never taken' if is_branch else 'not all is run'}: {text}")
    for name, group in (
        ("lines", [v for k, v in ran.items() if not k[4]]),
        ("branches", [v for k, v in ran.items() if k[4]]),
    ):
        print(f"{sum(group)} of {len(group)} {name} of C")
    return not (ran and all(ran.values()))


if __name__ == "__main__":
    sys.exit(main())
