"""What a run shows on standard error while it lasts."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from threading import Event
from typing import TYPE_CHECKING

from aecms.signals.faults import MODES, describe_status

if TYPE_CHECKING:
    from rich.live import Live
    from rich.table import Table

_REDRAW_S, _QUIET_S, _LINE_EVERY_S = 0.1, 0.5, 30.0
# Label, the columns to try, the bar's range, and the format.
_GAUGES = (
    ("Speed", ("speed_kmh",), 0, 160, "{:.1f} km/h"),
    ("Demand", ("wheel_torque_demand_nm",), -1500, 1500, "{:.0f} Nm"),
    ("Engine", ("engine_torque_nm", "engine_torque_cmd_nm"), 0, 160, "{:.0f} Nm"),
    ("Motor", ("motor_torque_nm", "motor_torque_cmd_nm"), -160, 160, "{:.0f} Nm"),
    ("CVT ratio", ("cvt_ratio", "cvt_ratio_cmd"), 0, 3.5, "{:.2f}"),
    ("Gear", ("gear",), 0, 8, "{:.0f}"),
    ("Generator", ("generator_torque_nm", "generator_torque_cmd_nm"), -80, 0, "{:.0f} Nm"),
    ("SOC", ("soc",), 0, 1, "{:.3f}"),
    ("Pack", ("battery_temp_c",), 0, 65, "{:.1f} °C"),
    ("Severity", ("severity",), 0, 30, "{:.1f}"),
)


class View:
    """On a terminal, progress and gauges. Elsewhere, a line now and then."""

    def __init__(self, title: str, stack: ExitStack) -> None:
        self._title, self._stack = title, stack
        self._live: Live | None = None
        self._on_terminal = sys.stderr.isatty()
        self._next_at = time.monotonic() + (_QUIET_S if self._on_terminal else _LINE_EVERY_S)

    def tell(self, sentence: str) -> None:
        with suppress(OSError):  # a terminal that has gone must not end the drive
            if self._live:
                self._live.console.print(sentence, markup=False, highlight=False, soft_wrap=True)
            else:
                print(sentence, file=sys.stderr, flush=True)

    def show(self, share: float | None, row: Mapping[str, float] | None = None) -> None:
        if time.monotonic() < self._next_at:
            return
        self._next_at = time.monotonic() + (_REDRAW_S if self._on_terminal else _LINE_EVERY_S)
        if self._on_terminal:
            with suppress(OSError):
                self._redraw(share, row or {})
        elif share is not None:
            self.tell(f"{self._title}: {100 * share:.0f} %")

    def progress(self, interrupted: Event) -> Callable[[float], bool]:
        """For a study to call with the share that is done. It answers whether to stop."""

        def show(share: float) -> bool:
            self.show(share)
            return interrupted.is_set()

        return show

    def _redraw(self, share: float | None, row: Mapping[str, float]) -> None:
        from rich.console import Console
        from rich.live import Live

        if self._live is None:
            live = Live(console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False)
            self._stack.enter_context(suppress(OSError))
            self._live = self._stack.enter_context(live)
        self._live.update(self._panel(share, row), refresh=True)

    def _panel(self, share: float | None, row: Mapping[str, float]) -> "Table":
        from rich.bar import Bar
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        grid = Table.grid(padding=(0, 2))
        progress = "" if share is None else ProgressBar(1, share, width=32)
        grid.add_row(
            Text(self._title, "bold"), f"{row['time_s']:.1f} s" if row else f"{100 * (share or 0):.0f} %", progress
        )
        if row.get("mode") in range(len(MODES)):
            flags = 0 if math.isnan(row["faults"]) else int(row["faults"])
            colour = ("yellow", "green", "yellow", "red")[int(row["mode"])]
            grid.add_row("Mode", "", Text(describe_status(int(row["mode"]), flags), colour))
        for label, columns, low, high, style in _GAUGES:
            value = next((row[column] for column in columns if column in row), None)
            if value is not None and math.isnan(value):
                grid.add_row(label, "no data".rjust(10), "")
            elif value is not None:
                bar = Bar(high - low, min(value, 0) - low, max(value, 0) - low, width=32, color="cyan")
                grid.add_row(label, style.format(value).rjust(10), bar)
        return grid


@contextmanager
def view(title: str) -> Iterator[View]:
    with ExitStack() as stack:
        yield View(title, stack)
