"""The text logs of OVMS (CRTD), BusMaster and CAN-Hacker."""

import re

from aecms.bus.packed import EXTENDED_FLAG, REMOTE_FLAG
from aecms.files.stamps import DAY_S
from aecms.files.times import Turns
from aecms.logs.dates import date_s
from aecms.logs.reading import Notes
from aecms.logs.row_parser import LoggedFrame, RowParser

_LIN_FLAG = 0x100


def tool_parser(head: bytes, notes: Notes) -> RowParser | None:
    if re.search(rb"\*\*\*(BUSMASTER|<Time><Tx/Rx>)", head):
        return _BusMaster(notes, set(map(len, re.findall(rb":(\d+) [RT]x ", head))) == {3})
    if re.match(rb"\s*(@ TEXT @|Time +ID +DLC +Data +Comment)", head):
        return _CanHacker(notes)
    return _Crtd(notes) if re.search(rb"(?m)^\d+\.\d+ \d?[RT](11|29) [\dA-Fa-f]", head) else None


class _Crtd(RowParser):
    def frame(self, line: str) -> LoggedFrame | None:
        stamp, kind, *words = line.split()
        found = re.fullmatch(r"(\d*)(?:[RT](11|29)|C[A-Z]{2})", kind)
        if not found:
            raise ValueError
        if not found[2]:
            self.notes.other_events += 1
            return None
        flag = EXTENDED_FLAG * (found[2] == "29")
        return LoggedFrame(float(stamp), int(words[0], 16), flag, self.data(words[1:]), None, found[1] or "1")


class _BusMaster(RowParser):
    """A stamp ends in tenths of a millisecond. SavvyCAN writes this format with milliseconds, in three digits."""

    def __init__(self, notes: Notes, has_milliseconds: bool) -> None:
        super().__init__(notes)
        self._last_field_s = 1e-3 if has_milliseconds else 1e-4
        self._base, self._are_steps, self._now_s, self._turns = 16, False, 0.0, Turns()

    def frame(self, line: str) -> LoggedFrame | None:
        if "***" in line:
            self._header(line.strip("* "))
            return None
        stamp, _, channel, number, kind, length, *words = line.split()
        hours, minutes, seconds, rest = map(int, stamp.split(":"))
        time_s = 3600 * hours + 60 * minutes + seconds + rest * self._last_field_s
        self._now_s = self._now_s + time_s if self._are_steps else self._turns.seconds(time_s, DAY_S)
        flags = EXTENDED_FLAG * ("x" in kind.lower()) | REMOTE_FLAG * ("r" in kind.lower())
        frame_id = int(number, 16 if "x" in number.lower() else self._base)
        return LoggedFrame(self._now_s, frame_id, flags, self.data(words, self._base), int(length), channel)

    def _header(self, text: str) -> None:
        self._base = {"HEX": 16, "DEC": 10}.get(text, self._base)
        if text.endswith(" MODE"):
            self._are_steps = text == "RELATIVE MODE"
        if not self.notes.channels and (found := re.match(r"START DATE AND TIME (\d+):(\d+):(\d{4}) ", text)):
            self.notes.epoch_s = date_s(int(found[3]), int(found[2]), int(found[1]), 0, 0, 0)


class _CanHacker(RowParser):
    """Its seconds start again each minute. The older form has neither a channel nor flags."""

    def __init__(self, notes: Notes) -> None:
        super().__init__(notes)
        self._latest_s = self._minutes_s = 0.0

    def frame(self, line: str) -> LoggedFrame | None:
        if line.lstrip().startswith(("@", "#", "--", "Time")):
            return None
        if "\t" in line:
            stamp, channel, flag_text, number, length, data = line.split("\t")[:6]
            flags, words = int(flag_text, 16), data.split()
        else:
            stamp, number, length, *words = line.split()
            channel, flags, words = "1", (len(number) > 4) | 2 * (words[:1] == ["RTR"]), words[: int(length)]
        if flags & _LIN_FLAG:
            self.notes.other_events += 1
            return None
        shown_s, kind = float(stamp.replace(",", ".")), EXTENDED_FLAG * (flags & 1) | REMOTE_FLAG * (flags >> 1 & 1)
        size = int(length, 10 if length.strip().isdecimal() else 16)
        frame = LoggedFrame(0, int(number, 16), kind, self.data([] if flags & 2 else words), size, channel.strip())
        self._minutes_s += 60 * (shown_s + 0.5 < self._latest_s < 60)
        self._latest_s = shown_s
        return frame._replace(time_s=self._minutes_s + shown_s, is_fd=bool(flags & 0x10))
