"""Signs that two nodes send under one message's id. A frame does not say who sent it, except under J1939."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from aecms.bus import j1939
from aecms.bus.packed import ID_MASK
from aecms.bus.wiring import Wiring
from aecms.doctor.finding import Finding

_ENOUGH = 5  # times that a sign must show
_MEND = "Unplug one part at a time to find the two. Give one another id, or another bus."


class _Leaps:
    """Counts a value's leaps to another level and straight back, while both levels stay. Noise finds new levels."""

    def __init__(self, field: Mapping[str, Any]) -> None:
        self._least = 0.5 if field["is_flag"] else 20 * abs(field["gain"]) * (not field["bits"]["is_float"])
        self._earlier = self._before = self._last = math.nan
        self._levels, self._run = (math.nan, math.nan), 0
        self.found = False

    def add(self, value: float) -> None:
        before, last, self._before, self._last = self._before, self._last, self._last, value
        leap = abs(last - before)
        if leap > max(self._least, abs(last) / 4, abs(before) / 4) and abs(value - before) < leap / 10:
            low, high = sorted((before, last))
            is_alike = abs(low - self._levels[0]) < leap / 10 and abs(high - self._levels[1]) < leap / 10
            self._levels, self._run = (low, high), self._run + 1 if is_alike else 1
            self.found |= self._run >= _ENOUGH
        elif leap > self._least and abs(value - last) < leap / 10 and abs(before - self._earlier) < leap / 10:
            self._run = 0  # It went there to stay, as one sender's value does.
        self._earlier = before


class Senders:
    """Watches one received message."""

    def __init__(self, wiring: Wiring, index: int) -> None:
        self._message = message = wiring.messages[index]
        self._signals = {each.slot: each.signal for each in wiring.connections}
        self._fields = fields = wiring.tables["fields"][message["first_field"] :][: message["field_count"]]
        self._leaps = {each["slot"]: _Leaps(each) for each in fields}
        self._ids: Counter[int] = Counter()
        self._lengths: dict[int, int] = defaultdict(int)
        self._first_s = self._last_s = math.nan

    def add(self, frame_id: int, length: int, values: Mapping[int, float], now_s: float) -> None:
        self._first_s, self._last_s = self._first_s if self._ids else now_s, now_s
        self._ids[frame_id] += 1
        self._lengths[length] += 1
        for slot, value in values.items():
            if not math.isnan(value):
                self._leaps[slot].add(value)

    def findings(self) -> Iterator[Finding]:
        message = self._message
        name, shared = message["name"], f"two senders may share the id {message['id'] & ID_MASK:#x}"
        sources = sorted({each & j1939.SOURCE_BITS for each in self._ids})
        receivers = sorted({j1939.destination(each) for each in self._ids} - {j1939.GLOBAL})
        lengths = sorted(length for length, count in self._lengths.items() if count >= _ENOUGH)
        leaping = [self._signals[slot] for slot, each in self._leaps.items() if each.found]
        count = self._ids.total()
        period_s = (self._last_s - self._first_s) / max(count - 1, 1)
        if len(sources) > 1:
            yield Finding(name, "fail", f"it comes from {_listed(sources)}", "Give the one to read as source_address.")
        elif len(receivers) > 1:
            mend = "Give our own `address` under [buses], or the message's destination_address."
            yield Finding(name, "fail", f"it is read from frames for {_listed(receivers)}", mend)
        elif leaping:
            yield Finding(name, "fail", f"{shared}: {leaping[0]} keeps leaping between two values", _MEND)
        elif len(lengths) > 1 and not any(each["selector_count"] for each in self._fields):
            yield Finding(name, "fail", f"{shared}: its frames have {' and '.join(map(str, lengths))} bytes", _MEND)
        elif message["period_known"] and count >= 2 * _ENOUGH and period_s < 0.7 * message["period_s"]:
            found = f"{shared}: it comes every {1000 * period_s:.0f} ms, not every {1000 * message['period_s']:.0f} ms"
            yield Finding(name, "warn", found, f"If one node sends that often, give [messages.{name}] its period_s.")


def _listed(addresses: list[int]) -> str:
    return " and ".join(f"0x{each:02X}" for each in addresses)
