"""Compiles a Cython file that reaches into the kernels, with the package's own arithmetic flags."""

import importlib.util
import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def compiled(source, optimisation="-O1"):
    with tempfile.TemporaryDirectory() as folder:
        c_file, library = Path(folder, "probe.c"), Path(folder, "probe.so")
        cython = [sys.executable, "-m", "cython", "-3", "-X", "cdivision=True", "--module-name", source.stem]
        subprocess.run([*cython, "-I", ROOT, source, "-o", c_file], check=True)
        flags = [optimisation, "-ffp-contract=off", "-w", "-shared", "-fPIC", "-I", sysconfig.get_path("include")]
        subprocess.run([*shlex.split(os.environ.get("CC", "cc")), *flags, c_file, "-o", library], check=True)
        spec = importlib.util.spec_from_file_location(source.stem, library)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    return module
