"""Which loops gcc vectorises for x86-64 and for 64-bit Arm, with the build's own flags. Fails if a listed one is not.

Only loops count. Code that is written with vector types, or a short loop that gcc unrolls whole, is not seen here.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import textwrap
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from setup import kernels

# The function that a loop is written in, once for each of its loops that must vectorise wherever it is inlined.
EXPECTED = {
    "aecms/study/optimum/dp.pyx": ["relax", "try_between", "choose_engine_state", "rebase", "clear"],
    "aecms/control/search.pyx": ["price"],
    "aecms/powertrain/cvt/splits.pyx": ["read_row"],
}
MODULES = (
    "aecms.control.",
    "aecms.powertrain.",
    "aecms.study.optimum.stage_table",
    "aecms.study.optimum.dp",
    "aecms.study.optimum.transitions",
)
COMPILERS = {"x86-64": "x86_64-linux-gnu-gcc", "Arm": "aarch64-linux-gnu-gcc"}
PYTHON_FLAGS = shlex.split(" ".join(sysconfig.get_config_vars("CFLAGS", "CCSHARED")))

REMARK = re.compile(r"^(.+?):(\d+):\d+: \w+: +(?:loop vectorized using (\d+) byte|couldn't vectorize loop)", re.M)
MARKER = re.compile(r'\s*/\* "(.+)":(\d+)$')
HEADING = re.compile(r"\s*(?:cp?def|def|static)\b[^=]*?(\w+)\(")


class Loop(NamedTuple):
    file: str
    line: int
    function: str


def function_at(file, line):
    """The nearest heading above that is indented less than the line."""
    *above, own = Path(file).read_text().splitlines()[:line]
    outer = (each for each in reversed(above) if len(each) - len(each.lstrip()) < len(own) - len(own.lstrip()))
    return next((found[1] for each in outer if (found := HEADING.match(each))), "")


def verbatim_blocks():
    """The C that our sources hold as text: its file, first line and lines."""
    for path in Path("aecms").rglob("*.p[xy][dx]"):
        text = path.read_text()
        for block in re.finditer(r'^cdef extern from .*\n +"""\n((?:.*\n)+?) +"""', text, re.M):
            yield str(path), text.count("\n", 0, block.start(1)) + 1, textwrap.dedent(block[1])


def origins(c_file):
    """For each line of generated C that is ours, the file and line that it came from."""
    text, found, origin = Path(c_file).read_text(), {}, None
    lines = [each.strip() for each in text.split("\n")]
    for number, line in enumerate(lines, 1):
        if marker := MARKER.match(line):
            origin = (marker[1], int(marker[2])) if marker[1].startswith("aecms/") else None
        elif line.startswith("/* #### Code section"):
            origin = None
        found[number] = origin
    for file, first, block in verbatim_blocks():
        wanted = [each.strip() for each in block.splitlines()]
        for start in (index for index, line in enumerate(lines) if line == wanted[0]):
            if lines[start : start + len(wanted)] == wanted:
                found |= {start + 1 + offset: (file, first + offset) for offset in range(len(wanted))}
    return found


def remarks(compiler, extension):
    """Each loop, with the bytes in a vector, or 0 where gcc gave up. A loop comes up wherever it is inlined."""
    flags = PYTHON_FLAGS + extension.extra_compile_args
    flags += [f"-D{name}={value}" for name, value in extension.define_macros]
    flags += [f"-I{folder}" for folder in (*extension.include_dirs, sysconfig.get_path("include"))]
    c_file = extension.sources[0]
    with tempfile.TemporaryDirectory() as folder:
        # Debian keeps a pyconfig.h for each processor. These two agree on all that matters, so this one's serves both.
        Path(folder, compiler.removesuffix("-gcc")).symlink_to(f"/usr/include/{sysconfig.get_config_var('MULTIARCH')}")
        report = ["-fopt-info-vec-optimized-missed", "-idirafter", folder, "-S", "-o", f"{folder}/out.s"]
        done = subprocess.run([compiler, *flags, *report, c_file], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    ours = origins(c_file)
    for file, line, width in REMARK.findall(done.stderr):
        in_a_header = file.startswith("aecms/") and (file, int(line))
        if origin := ours[int(line)] if file == c_file else in_a_header:
            yield Loop(*origin, function_at(*origin)), int(width or 0)


def survey(compiler, extensions):
    widths = defaultdict(set)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for found in pool.map(lambda extension: list(remarks(compiler, extension)), extensions):
            for loop, width in found:
                widths[loop].add(width)
    return widths


def described(widths):
    return f"{max(widths)} bytes{', not everywhere' * (0 in widths)}" if any(widths) else "no"


def shortfalls(widths):
    whole = [(loop.file, loop.function) for loop, each in widths.items() if 0 not in each]
    for file, functions in EXPECTED.items():
        yield from (
            f"{name} in {file}" for name in sorted(set(functions)) if whole.count((file, name)) < functions.count(name)
        )


def main():
    if missing := [each for each in COMPILERS.values() if not shutil.which(each)]:
        sys.exit(f"This needs {' and '.join(missing)}.")
    os.chdir(Path(__file__).resolve().parents[1])
    extensions = [each for each in kernels() if each.name.startswith(MODULES)]
    surveys = {processor: survey(compiler, extensions) for processor, compiler in COMPILERS.items()}
    print(f"{'loop':44}{'in':24}", *(f"{processor:25}" for processor in surveys))
    for loop in sorted({loop for widths in surveys.values() for loop, each in widths.items() if any(each)}):
        cells = (f"{described(widths.get(loop, ())):25}" for widths in surveys.values())
        print(f"{f'{loop.file}:{loop.line}':44}{loop.function:24}", *cells)
    failures = [f"Not vectorised for {name}: {each}." for name in surveys for each in shortfalls(surveys[name])]
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    main()
