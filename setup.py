"""Compiles the Cython modules, and copies the shipped data folders into the wheel."""

import os
import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from Cython.Compiler import Options
from setuptools import Extension, setup
from setuptools.command.build_py import build_py

SHIPPED_FOLDERS = ("calib", "dbc", "hil", "deploy")
# Cython's own support code is compiled once, into this module, instead of into each of ours.
SUPPORT = "aecms._cython_support"

# AECMS_CHECKED=1 builds with bounds checks, AddressSanitizer and UBSan.
CHECKED = os.environ.get("AECMS_CHECKED") == "1"
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"] if CHECKED else []
# No contraction and no fast-math: the tick must give the same bits on x86-64 and on Arm.
FLAGS = ["-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-Wno-unused-function"]
FLAGS += ["-O1", "-g"] if CHECKED else ["-O3", "-g0"]


class BuildWithData(build_py):
    def run(self) -> None:
        super().run()
        for name in () if self.editable_mode else SHIPPED_FOLDERS:
            target = Path(self.build_lib, "aecms", "_shipped", name)
            shutil.rmtree(target, ignore_errors=True)
            shutil.copytree(name, target)


def write_enums() -> None:
    sys.path.insert(0, str(Path(__file__).parent))
    from aecms.signals import enums

    enums.write_enums(Path("aecms/signals"))


def kernels() -> list[Extension]:
    write_enums()
    Options.warning_errors = True  # Among the warnings is a struct that is built with a member missing.
    options = {"define_macros": [("_GNU_SOURCE", "1")], "extra_link_args": SANITIZERS}
    with_runtime = sys.platform == "linux" and os.environ.get("AECMS_WITHOUT_RUNTIME") != "1"
    extensions = [
        Extension(
            ".".join(source.with_suffix("").parts), [str(source)], extra_compile_args=FLAGS + SANITIZERS, **options
        )
        for source in sorted(Path("aecms").rglob("*.pyx"))
        if with_runtime or source.parts[1] != "runtime"
    ]
    return cythonize(
        [Extension(SUPPORT, ["aecms/_cython_support.c"], extra_compile_args=["-O1", "-g0"]), *extensions],
        build_dir="build/checked" if CHECKED else "build/cython",
        shared_utility_qualified_name=SUPPORT,
        nthreads=os.cpu_count(),
        quiet=True,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    )


if __name__ == "__main__":
    setup(
        cmdclass={"build_py": BuildWithData},
        options={"build_ext": {"parallel": os.cpu_count()}},
        # The Makefile installs the package without them, and compiles them in place meanwhile.
        ext_modules=[] if os.environ.get("AECMS_WITHOUT_KERNELS") else kernels(),
    )
