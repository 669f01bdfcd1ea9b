"""What follows a drive on live buses while it lasts. `run`, `hil` and `emulate` all get theirs here."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

from aecms.report.live import view
from aecms.runtime.session import Onlooker


@contextmanager
def watching(
    title: str, duration_s: float | None, interrupted: Event, gauges: bool = True, sentences: bool = True
) -> Iterator[Onlooker]:
    """Shows the drive on standard error, and ends it once `interrupted` is set."""
    with view(title) as shown:

        def show(row: dict[str, float]) -> bool:
            shown.show(row.get("time_s", 0) / duration_s if duration_s else None, row if gauges else None)
            return interrupted.is_set()

        yield Onlooker(show, shown.tell) if sentences else Onlooker(show)
