"""How commands end: the files that they were asked for, their text or JSON, and Ctrl-C."""

import json
import math
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from aecms.errors import InputError
from aecms.report.plain import printable

if TYPE_CHECKING:
    from aecms.calibration import Calibration
    from aecms.scenario import Verdict
    from aecms.simulation.drive import Drive, Trace

INTERRUPTED_STATUS = 130


@contextmanager
def interruptible() -> Iterator[threading.Event]:
    """Within the block, Ctrl-C or a request to end only sets the event. If one came, the exit status is 130."""
    asked = threading.Event()
    wanted = [signal.SIGINT, signal.SIGTERM, *_hang_up()]
    before = {each: signal.signal(each, lambda *_: asked.set()) for each in wanted}
    try:
        yield asked
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
    if asked.is_set():
        raise typer.Exit(INTERRUPTED_STATUS)


def _hang_up() -> list[signal.Signals]:
    """The signal of a terminal that closes, unless the system has none or `nohup` has it ignored."""
    hang_up = getattr(signal, "SIGHUP", None)
    return [hang_up] if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN else []


def check_outputs(trace: Path | None, *others: Path | None, inputs: Iterable[str | Path | None] = ()) -> None:
    """Refuses, before the run, files that could not be written, or would replace each other or an input."""
    from aecms.files.atomic import check_writable

    if trace:
        from aecms.report.trace import check_trace_path

        check_trace_path(trace)
    taken = [Path(each).resolve() for each in inputs if each and Path(each).is_file()]
    for path in filter(None, (trace, *others)):
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path}: this command already reads or writes that file. Choose another name.")
        taken.append(path.resolve())


def save_trace(path: Path | None, trace: "Trace") -> None:
    if path:
        from aecms.ecu.columns import LABELS
        from aecms.report.trace import write_trace

        write_trace(path, trace, LABELS)


def save_junit(path: Path | None, verdicts: "Sequence[Verdict]") -> None:
    if path:
        from aecms.report.junit import write_junit

        write_junit(path, verdicts)


def save_drive(
    drive: "Drive", title: str, calibration: "Calibration", trace: Path | None, report: Path | None, name: str = ""
) -> None:
    save_trace(trace, drive.trace)
    if report:
        from aecms.report.html import write_report

        write_report(report, title, {name or calibration.values.control.aging: drive}, calibration)


def print_json(content: object) -> None:
    print(json.dumps(plain(content), indent=2))


def plain(value: Any) -> Any:
    """As JSON holds it: a result is its fields but for its trace, and what is not finite is null."""
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value) if each.name != "trace"}
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
