"""The text formats: recognises which one a log is in, and feeds its parser whole lines."""

import codecs
import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from aecms.errors import InputError
from aecms.logs.asc import AscParser
from aecms.logs.candump import CandumpParser
from aecms.logs.frame_csv import CsvParser
from aecms.logs.frame_table import frame_table_parser
from aecms.logs.lines import LineParser
from aecms.logs.reading import RECORD, Notes, Records
from aecms.logs.row_parser import RowParser
from aecms.logs.source import Source
from aecms.logs.timing import LEAST_FRAMES, STEPS, are_steps, frame_time_s, usual_period
from aecms.logs.tool_logs import tool_parser
from aecms.logs.trc import TrcParser

MAX_LINE_BYTES = 1 << 16
MAX_DAMAGED_IN_A_ROW = 100_000

SHORTEST_PERIOD_NS = 400_000  # of the median message of any car

Parser = LineParser | RowParser

_COLOUR = re.compile(rb"\x1b\[[\d;]*m")
_CSV_COLUMNS = {
    b"arbitration_id": {"timestamp": "s", "arbitration_id": "i", "extended": "x", "remote": "r", "error": "e"}
    | {"dlc": "l", "data": "a", "channel": "c"},
    b"d1": {"timestamp": "m", "id": "i", "extended": "x", "bus": "c", "len": "l", "dlc": "l"}
    | {f"d{number}": "b" for number in range(1, 65)},
}


def _candump(head: bytes, notes: Notes) -> LineParser | None:
    if not re.search(rb"(?m)^[ \t]*\([-\d :.,]+\)[ \t]+\S+[ \t]+(?:[RT]X . .[ \t]+)?[\dA-Fa-f]+(#|[ \t]+[\[{])", head):
        if re.search(rb"(?m)^[ \t]*\w+[ \t]+[\dA-F]{3,8}(#|[ \t]+\[\d+\])", head):
            raise InputError(f"{notes.path}: this candump output has no time stamps. Record with candump -l.")
        return None
    # -tz and -td both write three digits before the point, but only the first keeps rising.
    stamps = [float(stamp) for stamp in re.findall(rb"(?m)^[ \t]*\((\d{3}\.\d+)\)[^#\n]*\[", head)]
    rises = len(stamps) > 8 and stamps == sorted(set(stamps))
    has_steps = len(stamps) > 2 and (
        sum(later < earlier for earlier, later in pairwise(stamps)) > len(stamps) / 5
        or (stamps[0] == 0 < min(stamps[1:]) and max(stamps[1:]) < 1.5 * min(stamps[1:]) and not rises)
    )
    if has_steps:
        notes.warnings.append(STEPS)
    return CandumpParser(notes, has_steps)


def _asc(head: bytes, notes: Notes) -> LineParser | None:
    if not re.search(rb"(?im)^[ \t]*base[ \t]+(hex|dec)\b", head):
        if not re.search(rb"(?im)^[ \t]*-?\d+[.,]\d+[ \t]+(\d+[ \t]+\w+|CANFD[ \t]+\d+)[ \t]+[RT]x[ \t]", head):
            return None
        notes.warnings.append("The ASC header is missing, so hex numbers and absolute time stamps are assumed.")
    return AscParser(notes)


def _trc(head: bytes, notes: Notes) -> LineParser | None:
    return TrcParser(notes) if re.search(rb"(?im)^;[ \t]*\$FILEVERSION|^[ \t]*\d+\)[ \t]+\d+[ \t]+\w+ ", head) else None


def _csv_columns(notes: Notes | None, separator: str, line: bytes) -> str:
    """The letters of a header that the compiled parser can read. With `notes`, one that it would misread is refused."""
    names = re.sub(rb'["\r ]', b"", line.lower()).decode("latin-1").split(separator)
    for key, letters in _CSV_COLUMNS.items():
        columns = "".join(letters.get(name, "-") for name in names) if key.decode() in names else ""
        if re.match("(?=.*[sm])(?=.*i)(?=.*l)(?=.*[ab])", columns):
            numbered = [name for name in names if re.fullmatch(r"d\d+", name)]
            if numbered == [f"d{number + 1}" for number in range(len(numbered))]:
                return columns.rstrip("-")
            if notes:
                raise InputError(f"{notes.path}: a later header has the data bytes in another order. Split the log.")
    return ""


def _csv(head: bytes, notes: Notes) -> Parser | None:
    """python-can's or SavvyCAN's. Other loggers borrow their headers, for other units and bases."""
    lines = head.split(b"\n", 100)[:100] if re.search(rb"(?i)stamp", head[:16384]) else []
    for line, separator in ((line, separator) for line in lines for separator in ",;\t"):
        if not (columns := _csv_columns(None, separator, line)):
            continue
        trial = Notes(notes.path)
        records = CsvParser(trial, line, separator, partial(_csv_columns, notes, separator)).parse(head)
        is_hex = "a" in columns and re.search(rb"(?im)[,;\t](0x)?[\da-f]{16}\b[^=+/]", head[:2000]) is not None
        is_too_fast = "m" in columns and _is_too_fast(records)
        is_borrowed = is_hex or is_too_fast or trial.damaged > 1 + len(records) / 10
        other = frame_table_parser(head, notes, 1e-6 * is_too_fast) if is_borrowed else None
        return other or CsvParser(notes, line, separator, partial(_csv_columns, notes, separator))
    return None


def _is_too_fast(records: Records) -> bool:
    stamps = records["time_ns"]
    if len(stamps) < LEAST_FRAMES or not np.ptp(stamps):
        return False
    span_s = 1e-9 * float(stamps.sum() if are_steps(stamps) else np.ptp(stamps))
    is_overfull = len(stamps) * frame_time_s(records) > 2 * span_s * len(set(records["bus"]))
    return is_overfull or usual_period(stamps, records["id"]) < SHORTEST_PERIOD_NS


_FORMATS = (_csv, _trc, _candump, _asc, tool_parser, frame_table_parser)


def read_text(source: Source, notes: Notes) -> Iterator[Records] | None:
    """The frames, or None if the log is in none of the text formats."""
    head = next(_as_utf8(source.head, iter([source.head])), b"")
    head = _COLOUR.sub(b"", head) if b"\x1b" in head else head
    parser = next((found for recognise in _FORMATS if (found := recognise(head, notes))), None)
    return _frames(_as_utf8(source.head, iter(source.read, b"")), parser, notes) if parser else None


def _as_utf8(head: bytes, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The text without byte-order marks or NULs, with LF in every line end."""
    encoding = "utf-16" if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else None
    if len(head) >= 16 and (head[:16:2].count(0), head[1:16:2].count(0)) in ((0, 8), (8, 0)):
        encoding = "utf-16-le" if head[0] else "utf-16-be"
    if encoding:
        blocks = (text.encode() for text in codecs.iterdecode(blocks, encoding, "replace"))
    ends_in_cr = b"\n" not in head or re.search(rb"\r[^\r\n\0]", head) is not None
    for block in blocks:
        if not block.isascii():
            block = block.replace(codecs.BOM_UTF8, b"")
        yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if ends_in_cr else block


def _frames(blocks: Iterator[bytes], parser: Parser, notes: Notes) -> Iterator[Records]:
    rest, latest, damaged_before = b"", np.zeros(0, RECORD), 0
    for block in blocks:
        if b"\0" in block:  # After a power cut, the file system fills what was not written with zeros.
            block = re.sub(rb"\0+", b"\0", rest + block)
            block, rest = re.sub(rb"\0(?=[^\0])", b"\0\n", block), b""
        end = block.rfind(b"\n") + 1
        lines, rest = (rest + memoryview(block)[:end], block[end:]) if end else (b"", rest + block)
        if len(records := parser.parse(_COLOUR.sub(b"", lines) if b"\x1b" in lines else lines)):
            latest, damaged_before = records, notes.damaged
            yield records
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{notes.path}, line {parser.lines + 1}: the line is longer than {MAX_LINE_BYTES >> 10} kB, "
                "which no line of a CAN log is."
            )
        if notes.damaged - damaged_before > MAX_DAMAGED_IN_A_ROW:
            raise InputError(
                f"{notes.path}, {notes.first_damage} cannot be read, nor can over {MAX_DAMAGED_IN_A_ROW:,} "
                "lines in a row. Cut the log down to the part that is whole."
            )
    notes.is_cut |= rest.endswith(b"\0")
    last = parser.parse(_COLOUR.sub(b"", rest).rstrip(b"\0"), may_be_cut=not rest.endswith(b"\r"))
    if len(last) and (rest.endswith(b"\r") or parser.proves_length or _looks_whole(last[0], latest, parser)):
        yield last
    elif len(last):
        notes.is_cut = True


def _looks_whole(last: np.void, earlier: Records, parser: Parser) -> bool:
    """Whether a last line, with no line end and no stated length, holds as much as its id did before."""
    if isinstance(parser, AscParser):
        return bool(not last["length"] or not 0 < last["data"][last["length"] - 1] < 26)
    lengths = earlier["length"][(earlier["id"] == last["id"]) & (earlier["bus"] == last["bus"])]
    return bool(last["length"] >= (lengths.max() if len(lengths) else 64 if last["flags"] else 8))
