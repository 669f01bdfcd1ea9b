"""The rules that the kernels' sources keep."""

import re
import subprocess
import sys

from tests.support import ROOT

TICK = ("bus/codec", "control", "ecu", "powertrain")
WITH_PYTHON = {"build", "controller", "node", "ring"}


def test_the_ticks_modules_hold_no_python_and_no_variable_that_is_set_at_run_time():
    sources = [
        path
        for path in (ROOT / "aecms").rglob("*.pyx")
        if path.relative_to(ROOT / "aecms").as_posix().startswith(TICK) and path.stem not in WITH_PYTHON
    ]
    python = r"^(?:def |import |from \S+ import |cdef class |cdef double \w+ =).*|.*\b(?:object \w+|with gil|raise )"
    assert len(sources) > 15
    assert [(path.name, line) for path in sources for line in re.findall(python, path.read_text(), re.M)] == []


def test_the_build_refuses_a_struct_with_a_member_missing(tmp_path):
    (tmp_path / "aecms/signals").mkdir(parents=True)
    (tmp_path / "aecms/short.pyx").write_text("cdef struct Pair:\n    int a\n    int b\ncdef Pair pair = Pair(1)\n")
    program = f"import runpy; runpy.run_path({str(ROOT / 'setup.py')!r})['kernels']()"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "Not all members" in done.stderr) == (1, True)
