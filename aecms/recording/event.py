"""One thing that happened to the controller, as it is stored and told."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Event:
    """`time_s` counts from its run's start, and `mode` is the one after it. `value` and `limit` are in a trace's units.

    `kind` is fault, cleared, mode, guard or plan. `signals` are the main ones at that moment, by a trace's names.
    """

    time_s: float
    kind: str
    mode: str
    reason: str
    fault: str | None = None
    signal: str | None = None
    value: float | None = None
    limit: float | None = None
    signals: dict[str, float] = field(default_factory=dict)
    run_started: str = ""

    @property
    def sentence(self) -> str:
        return f"{self.time_s:.2f} s: {self.reason}"


def event_from(stored: Mapping[str, Any]) -> Event:
    """Raises `TypeError` or `ValueError` if it is damaged."""
    event = Event(**{each.name: stored[each.name] for each in fields(Event) if each.name in stored})
    if not (event.sentence and isinstance(event.reason, str) and isinstance(event.run_started, str)):
        raise ValueError("this is no event")
    return event
