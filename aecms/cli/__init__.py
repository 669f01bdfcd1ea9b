"""The command line: one module per command, each of which parses, calls one function and prints.

Command modules import what they need inside their function, so that `aecms run` loads nothing of the desk's, and the
desk's commands nothing of `aecms.runtime`.
"""

import io
import os
import sys
import warnings
from typing import Any

from aecms.bus.launch import import_can_without_mdf
from aecms.cli.app import command_line
from aecms.cli.streams import guard
from aecms.errors import AecmsError, InputWarning
from aecms.report.plain import printable

# Each is the name of a module here, and of the function or the group of commands in it.
COMMANDS = [
    *("hil", "run", "emulate", "simulate", "compare", "optimize", "pareto", "tune", "plan", "life", "charge"),
    *("replay", "decode", "events", "doctor", "calib"),
]
_ON_A_BUS = {"hil", "run", "emulate", "replay", "decode", "events", "doctor"}


def main() -> None:
    output, _ = guard("stdout"), guard("stderr")
    if output:
        output.ends_command = sys.argv[1:2] == ["decode"]  # which makes nothing else
    _print_input_warnings()
    try:
        _run()
    finally:
        if output:
            output.ends_command = False
            sys.stdout.flush()
            if output.error and not isinstance(output.error, BrokenPipeError):
                print(f"aecms: standard output: writing failed: {output.error.strerror}.", file=sys.stderr)
                sys.exit(1)


def _print_input_warnings() -> None:
    usual = warnings.formatwarning

    def formatted(message: Warning | str, category: type[Warning], *place: Any) -> str:
        return f"warning: {printable(str(message))}\n" if category is InputWarning else usual(message, category, *place)

    warnings.formatwarning = formatted  # type: ignore[assignment]
    warnings.simplefilter("default", InputWarning)


def _run() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # for ° and × on a terminal that lacks them
    chosen = [word for word in sys.argv[1:2] if word in COMMANDS]
    if chosen == ["run"]:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads' stacks would be locked in memory too.
    if _ON_A_BUS.intersection(chosen) and not any(".mf4" in word.lower() for word in sys.argv):
        import_can_without_mdf()
    try:
        command_line(*chosen or COMMANDS)(prog_name="aecms")
    except AecmsError as error:
        print(f"aecms: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except BrokenPipeError:
        # The reader (`head`, say) has seen enough; keep the interpreter from flushing into the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
