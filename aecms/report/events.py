"""Events in plain sentences."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from aecms.recording.event import Event
from aecms.report.plain import printable

_MOMENT = {
    "speed_kmh": "{:z.0f} km/h",
    "wheel_torque_demand_nm": "demand {:z.0f} Nm",
    "accelerator_pedal_pct": "pedal {:z.0f} %",
    "soc": "SOC {:.2f}",
    "battery_temp_c": "pack {:z.0f} °C",
}


def event_lines(events: Sequence[Event]) -> Iterator[str]:
    if not events:
        yield "Nothing has happened."
    for started, run in groupby(events, lambda each: each.run_started):
        if started:
            yield f"Run of {printable(started).replace('T', ' ').replace('Z', ' UTC')}"
        for event in run:
            moment = ", ".join(
                form.format(event.signals[name]) for name, form in _MOMENT.items() if name in event.signals
            )
            yield f"{event.time_s:9.2f} s  {printable(event.reason)}"
            if moment and event.kind in ("fault", "guard"):
                yield f"{'':13}At {moment}."
