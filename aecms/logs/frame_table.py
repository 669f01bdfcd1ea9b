"""Frames as delimited text under any usual column names. The first rows show the bases and the unit of time."""

import csv
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from aecms.bus.packed import ERROR_FLAG, EXTENDED_FLAG, ID_MASK, REMOTE_FLAG
from aecms.files.headers import candidates
from aecms.files.stamps import parse_stamp
from aecms.files.times import TIME, StampReader, unix_unit_s
from aecms.files.units import conversion
from aecms.logs.dates import cl2000_clock
from aecms.logs.reading import Notes
from aecms.logs.row_parser import LoggedFrame, RowParser
from aecms.logs.timing import usual_period

_NAMES = {
    "id": "arbitrationid canid arbid frameid messageid msgid identifier canidentifier id addr address",
    "length": "datalength length len datalen dlc size",
    "data": "data databytes candata payload bytes raw message msg",
    "channel": "buschannel bus channel ch chn canbus interface",
    "extended": "extended ide ext xtd isextended isextendedid",
    "remote": "remote rtr isremote isremoteframe",
    "error": "error iserror iserrorframe",
    "type": "type frametype idtype format",
}
_BYTE = re.compile(r"(?:d|b|db|byte|data|databyte)(\d\d?)")
_YES = ("1", "true", "wahr", "yes", "y", "t", "x")
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}


@dataclass(frozen=True)
class _Header:
    separator: str
    cells: list[str]
    at: dict[str, int]
    bytes_at: list[int]

    def words(self, cells: list[str]) -> list[str]:
        """Of the data, which may run on beyond the last header."""
        places = self.bytes_at or [self.at["data"]]
        last = max(position for position, cell in enumerate(self.cells) if cell)
        found = [cells[at] for at in places if at < len(cells)] + (cells[last + 1 :] if places[-1] == last else [])
        return re.findall(r"[^\s,;:\[\]-]+", " ".join(found))

    def is_packed(self, words: list[str]) -> bool:
        return not self.bytes_at and len(words) == 1 and len(words[0].lower().removeprefix("0x")) > 3


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        with suppress(csv.Error):
            return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]


def _header(line: str) -> _Header | None:
    for separator in ",;\t| " if len(line) < 2000 and re.search("(?i)id|addr", line) else "":
        cells = _split(line.lstrip("# "), separator)
        names = [re.sub(r"^can_dataframe\.|hex|dec(imal)?|[\W_]", "", cell.lower()) for cell in cells]
        at = {key: names.index(n) for key, known in _NAMES.items() for n in reversed(known.split()) if n in names}
        numbered = sorted(
            (int(found[1]), place) for place, name in enumerate(names) if (found := _BYTE.fullmatch(name))
        )
        has_bytes = len(numbered) >= 8 and numbered[-1][0] - numbered[0][0] == len(numbered) - 1
        if "id" in at and (has_bytes or "data" in at) and (times := candidates(cells, TIME)):
            at["time"] = min(times, key=lambda place: times[place].rank)
            return _Header(separator, cells, at, [place for _, place in numbered] * has_bytes)
    return None


def frame_table_parser(head: bytes, notes: Notes, coarser_than_s: float = 0.0) -> RowParser | None:
    """`coarser_than_s` rules out a unit of time that the format usually has."""
    text = head.decode("latin-1")
    lines = text.split("\n")
    found = next(((number, header) for number, line in enumerate(lines[:100]) if (header := _header(line))), None)
    if found is None:
        return None
    number, header = found
    rows = [_split(line, header.separator) for line in lines[number + 1 : 2000] if re.search(r"\d", line)]
    rows = [row for row in rows if len(row) > max(header.at["id"], header.at["time"])]
    rows = [row for row in rows if re.fullmatch(r"(?i)(0x)?[\da-f]{1,10}[hx]?", row[header.at["id"]])]
    said: list[str] = []
    words = [header.words(row) for row in rows]
    id_base = _base(header.cells[header.at["id"]], [row[header.at["id"]] for row in rows], True, said)
    single = [word for each in words if not header.is_packed(each) for word in each]
    byte_base = _base(header.cells[(header.bytes_at or [header.at["data"]])[0]], single, False, said)

    def parser(into: Notes) -> RowParser:
        clock = cl2000_clock(text) or _clock(header, rows, coarser_than_s, into.warnings)
        return _FrameTable(into, header, number + 1, (id_base, byte_base), clock)

    trial = Notes(notes.path)
    if not rows or len(parser(trial).parse("\n".join(lines[: number + 100]).encode("latin-1"))) <= trial.damaged:
        return None
    notes.warnings += said
    return parser(notes)


def _base(header: str, words: list[str], are_ids: bool, said: list[str]) -> int:
    if stated := re.search("(?i)hex|dec", header):
        return 16 if stated[0].lower() == "hex" else 10
    distinct = set(words)
    if any(re.search("(?i)[a-fx]", word) for word in distinct) or all(len(word) < 2 for word in distinct):
        return 16
    if any(len(word) in (4, 9, 10) and word[0] != "0" if are_ids else len(word) == 3 for word in distinct):
        return 10
    if any(re.match(r"0\d", word) for word in distinct):
        return 16
    base = 10 if len(distinct) > 15 or "addr" in header.lower() else 16
    read, other = ("decimal", "hex") if base == 10 else ("hex", "dec")
    said.append(f"The column {header} was read as {read}. If it is not, put ({other}) in its header.")
    return base


def _clock(header: _Header, rows: list[list[str]], coarser_than_s: float, said: list[str]) -> Callable[[str], float]:
    name, cells = header.cells[header.at["time"]], [row[header.at["time"]] for row in rows]
    reader = StampReader(name)
    reader.warnings = said

    def stamped(cell: str) -> float:
        if (stamp := parse_stamp(cell)) is None:
            raise ValueError
        reader.look_ahead([stamp])
        return reader.seconds(stamp)

    if 2 * len(stamps := list(filter(None, map(parse_stamp, cells)))) > len(cells):
        reader.look_ahead(stamps)
        return stamped
    stated = candidates([name], TIME)[0].unit
    unit_s = (conversion(stated or "", "s") or (0.0, 0.0))[0]
    timed = [row for row in rows if re.fullmatch(r"-?\d{1,19}([.,]\d+)?([eE][+-]?\d\d?)?", row[header.at["time"]])]
    if timed and not unit_s:
        numbers = np.array([float(row[header.at["time"]].replace(",", ".")) for row in timed])
        period = usual_period(numbers, np.array([row[header.at["id"]] for row in timed]))
        # A car's messages come every 3 ms to 3 s, and of units a thousand apart only one fits that.
        has_fractions = bool((numbers % 1).any())
        unit_s = next((each for each in _UNITS if period * each < (9 if has_fractions else 3)), 1e-9)
        unit_s = max(unit_s, 1000 * coarser_than_s)
        if unit_s != unix_unit_s(float(np.median(numbers))) and not (has_fractions and unit_s == 1):
            said.append(
                f"The time stamps were read as {_UNITS[unit_s]}, going by the messages' rates. "
                "If they are not, put the unit in the header, as in Time (us)."
            )
    return lambda cell: float(cell.replace(",", ".")) * unit_s


class _FrameTable(RowParser):
    def __init__(
        self, notes: Notes, header: _Header, line: int, bases: tuple[int, int], clock: Callable[[str], float]
    ) -> None:
        super().__init__(notes)
        self._header, self._header_line, self._clock = header, line, clock
        self._id_base, self._byte_base = bases

    def frame(self, line: str) -> LoggedFrame | None:
        if self.lines <= self._header_line or not line.strip(',;\t" '):
            return None
        try:
            return self._row(_split(line, self._header.separator))
        except (ValueError, IndexError):
            if (header := _header(line)) is None and not re.match("#(?![A-Z/0]+[!?]|N/A)", line):
                raise
            self._header = header or self._header
            return None

    def _row(self, cells: list[str]) -> LoggedFrame:
        header = self._header
        cell = {key: cells[at] for key, at in header.at.items() if key != "data"}
        if self.may_be_cut and len(cells) - 1 in (header.at["time"], header.at["id"]):
            raise ValueError
        self.may_be_cut &= bool(cells[-1])
        words, kind = header.words(cells), cell.get("type", "").lower()
        if header.is_packed(words):
            data = bytes.fromhex(words[0].lower().removeprefix("0x"))
        else:
            data = self.data([] if words in (["0x"], ["0X"]) else words, self._byte_base)
        number = int(cell["id"].rstrip("hHxX"), self._id_base)
        is_extended = cell.get("extended", "").lower() in _YES or "ext" in kind or kind == "x"
        is_extended |= cell["id"][-1] in "xX" or (kind in ("1", "9") and header.cells[0] == "Timestamp")  # CL2000's
        flags = EXTENDED_FLAG * is_extended | number & (EXTENDED_FLAG | REMOTE_FLAG | ERROR_FLAG)
        flags |= REMOTE_FLAG * (cell.get("remote", "").lower() in _YES or "remote" in kind or "rtr" in kind)
        flags |= ERROR_FLAG * (cell.get("error", "").lower() in _YES or "error" in kind)
        if not 0 <= number < 1 << 32:
            raise ValueError
        length = int(cell["length"]) if "length" in cell else None
        return LoggedFrame(self._clock(cell["time"]), number & ID_MASK, flags, data, length, cell.get("channel", ""))
