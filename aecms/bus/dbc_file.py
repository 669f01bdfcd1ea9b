"""One DBC file through cantools, which refuses a whole file for one defect: this sets the defective parts aside."""

import codecs
import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import cantools
from cantools.database.can import Message

from aecms.bus.packed import EXTENDED_FLAG
from aecms.errors import InputError

MAX_BYTES = 32 << 20
MAX_DEFECTS = 500
MAX_MESSAGE_BYTES = 4096
MAX_SELECTOR_VALUES = 1 << 17  # cantools builds a codec for each

# Without these a message cannot be decoded. The others only describe it.
_LAYOUT = ("BO_", "SG_", "SIG_VALTYPE_", "SG_MUL_VAL_")
_DESCRIPTION = ("CM_", "BA_", "VAL_", "BO_TX_BU_")
_KEYWORD = re.compile(r'^[ \t]*([A-Z][A-Z_]*_)(?:[ \t]+[^\s]|[:"])', re.MULTILINE)
_WHOLE_COMMENT = re.compile(r'\s*CM_[^"\n]*"(?:\\"|[^"])*+"\s*;')
_SUBJECT = re.compile(r'\s*\w+\s*(?:"\w*"\s*)?(?:(?:BO_|SG_)\s+)?(\d{1,10})\b')
_NAME = re.compile(r"\s*(?:BO_\s+\S+|SG_)\s+([^\s:]+)(?:\s+(\w+)\s*:)?")
_NUMBERED_NAME = re.compile(r"^(\s*(?:(?:CM_|BA_\s+\S+)\s+)?\w+\s+(?:\d+\s+)?)(\d+[A-Za-z_]\w*)(?=[\s:])")
_NAME_PREFIX = "aecms_numbered_"
_OTHER_FORMATS = {"arxml": r"<AUTOSAR\s", "kcd": r"<NetworkDefinition\s", "sym": r"(?m)^FormatVersion="}

logging.getLogger("cantools").addHandler(logging.NullHandler())


class Statement(NamedTuple):
    line: int
    keyword: str
    text: str


@dataclass(frozen=True)
class DbcFile:
    path: Path
    messages: list[tuple[Message, int]] = field(default_factory=list)  # each with its line
    unreadable: dict[str, str] = field(default_factory=dict)  # where and why, by the message's name
    warnings: list[str] = field(default_factory=list)


def read_dbc(path: Path) -> DbcFile:
    text = _text(path)
    for kind, mark in _OTHER_FORMATS.items():
        if re.search(mark, text[:10_000]):
            return _read_other(path, text, kind)
    statements = list(_statements(text))
    groups = _by_message(statements)
    if not groups:
        raise InputError(f"{path}: not a DBC file: no line defines a message (BO_). Nor is it ARXML, SYM or KCD.")
    dbc = DbcFile(path)
    definitions = [each for each in statements if each.keyword in ("BA_DEF_", "BA_DEF_DEF_")]
    _add_messages(dbc, _readable(dbc, [], definitions), groups)
    if re.search(r'"ProtocolType"\s+"J1939"', text) and not re.search(r'BA_\s+"VFrameFormat"', text):
        for message, _ in dbc.messages:
            if message.is_extended_frame:
                message.protocol = "j1939"
    return dbc


def _read_other(path: Path, text: str, kind: str) -> DbcFile:
    if kind == "sym":  # cantools takes only version 6, which calls the length otherwise.
        text = re.sub(r"(?m)^DLC=", "Len=", text.replace("FormatVersion=5.0", "FormatVersion=6.0", 1))
    try:
        database: Any = cantools.database.load_string(text.strip() + "\n", kind, strict=False)
    except Exception as error:  # cantools lets errors of every kind out of a defective file.
        raise InputError(f"{path}: this {kind.upper()} file cannot be read: {str(error)[:300]}") from None
    if not database.messages:
        raise InputError(f"{path}: this {kind.upper()} file defines no CAN message.")
    lines: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        for name in re.findall(r'(?:^\["?|<SHORT-NAME>|name=")([^]<"]+)', line):
            lines.setdefault(name, number)
    return DbcFile(path, [(message, lines.get(message.name, 1)) for message in database.messages])


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the DBC: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES >> 20} MB, which no DBC is. Is it a log?")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif 0 in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text).replace("\ufeff", "").replace("\xa0", " ").rstrip("\0\x1a")


def _statements(text: str) -> Iterator[Statement]:
    line, position = 1, 0
    found = _KEYWORD.search(text)
    while found:
        line += text.count("\n", position, found.start())
        position = found.start()
        comment = _WHOLE_COMMENT.match(text, position, position + 20_000)
        following = _KEYWORD.search(text, comment.end() if comment else found.end())
        body = text[position : following.start() if following else len(text)]
        yield Statement(line, found[1], _mended(found[1], body.strip()))
        found = following


def _mended(keyword: str, text: str) -> str:
    """Mends the slips of hand-edited files that have only one possible meaning."""
    if keyword in _LAYOUT + _DESCRIPTION:
        text = _NUMBERED_NAME.sub(rf"\1{_NAME_PREFIX}\2", text)
    if keyword not in ("BO_", "SG_"):
        return text if ";" in text.rpartition('"')[2] else text + ";"
    if keyword == "SG_":
        layout, quote, rest = text.partition('"')
        text = re.sub(r"(?<=[(,|\[ -])\.(?=\d)", "0.", layout) + quote + rest
    return text + " Vector__XXX" if re.search(r'("|:\s*\d+)$', text[-20:]) else text


def _by_message(statements: list[Statement]) -> list[list[Statement]]:
    """For each message, its BO_ statement and then all the others about it."""
    groups: list[list[Statement]] = []
    about: dict[int, list[Statement]] = defaultdict(list)
    for statement in statements:
        if statement.keyword == "BO_":
            groups.append([statement])
        elif statement.keyword == "SG_" and groups:
            groups[-1].append(statement)
        elif statement.keyword in _LAYOUT + _DESCRIPTION and (subject := _SUBJECT.match(statement.text)):
            about[int(subject[1])].append(statement)
    groups = [group for group in groups if _name(group[0]) != "VECTOR__INDEPENDENT_SIG_MSG"]
    defined = {int(subject[1]) for group in groups if (subject := _SUBJECT.match(group[0].text))}
    for group in groups:
        if subject := _SUBJECT.match(group[0].text):
            number = int(subject[1])
            group += about[number]
            # Some writers give a 29-bit id its flag in one kind of statement, and not in another.
            if number > 0x7FF and (twin := number ^ EXTENDED_FLAG) not in defined:
                group += [
                    each._replace(text=re.sub(rf"\b{twin}\b", str(number), each.text, count=1)) for each in about[twin]
                ]
            if 0x7FF < number < 1 << 29:  # Too large for 11 bits, so its author forgot the flag.
                flagged = str(number | EXTENDED_FLAG)
                group[:] = [
                    Statement(each.line, each.keyword, re.sub(rf"\b{number}\b", flagged, each.text, count=1))
                    if each.keyword != "SG_"
                    else each
                    for each in group
                ]
    return groups


def _name(statement: Statement) -> str:
    found = _NAME.match(statement.text)
    return found[1].removeprefix(_NAME_PREFIX) if found else "?"


def _parse(statements: list[Statement]) -> list[Message] | None:
    """The messages, or None if cantools cannot take these statements."""
    ranges = [each.text for each in statements if each.keyword == "SG_MUL_VAL_"]
    lengths = [re.search(r":\s*(\d+)", each.text) for each in statements if each.keyword == "BO_"]
    database = cantools.database.Database(strict=False)
    try:
        spans = [int(high) - int(low) for text in ranges for low, high in re.findall(r"\b(\d+)\s*-(\d+)", text)]
        if sum(map(abs, spans)) > MAX_SELECTOR_VALUES or any(n and int(n[1]) > MAX_MESSAGE_BYTES for n in lengths):
            return None
        database.add_dbc_string("\n".join(['VERSION ""', *(each.text for each in statements), ""]))
    except Exception:  # cantools lets errors of every kind out of a defective file.
        return None
    return database.messages


def _add_messages(dbc: DbcFile, definitions: list[Statement], groups: list[list[Statement]]) -> None:
    """Halves the list until each defect stands alone, so that a clean file is parsed once."""
    messages = _parse(definitions + [statement for group in groups for statement in group])
    if messages is not None and len(messages) == len(groups):
        for message, group in zip(messages, groups, strict=True):
            _add_message(dbc, message, group)
    elif len(groups) > 1:
        _add_messages(dbc, definitions, groups[: len(groups) // 2])
        _add_messages(dbc, definitions, groups[len(groups) // 2 :])
    else:
        group = groups[0]
        layout = [each for each in group if each.keyword in _LAYOUT]
        if len(_parse(layout) or []) != 1:
            trials = [layout[:1], *([layout[0], each] for each in layout[1:])]
            culprit = next((trial[-1] for trial in trials if not _parse(trial)), layout[0])
            _set_aside(dbc, group, culprit, "is not valid DBC")
        elif _parse(definitions + layout) is None:
            _warn(dbc, f"line {group[0].line}: the attributes of {_name(group[0])} could not be read and were ignored")
            _add_messages(dbc, [], [layout])
        else:
            description = _readable(dbc, definitions + layout, [each for each in group if each.keyword not in _LAYOUT])
            _add_message(dbc, (_parse(definitions + layout + description) or [])[0], group)


def _add_message(dbc: DbcFile, message: Message, group: list[Statement]) -> None:
    message.name = message.name.removeprefix(_NAME_PREFIX)
    numbered = [signal for signal in message.signals if signal.name.startswith(_NAME_PREFIX)]
    for signal in numbered:
        signal.name = signal.name.removeprefix(_NAME_PREFIX)
    if numbered:
        message.refresh()
    # cantools decodes a signal whose selector is missing as if it were in every frame.
    unselected = {signal.name for signal in message.signals if not signal.multiplexer_ids}
    for statement in group:
        found = _NAME.match(statement.text) if statement.keyword == "SG_" else None
        if found and re.match(r"m\d", found[2] or "") and _name(statement) in unselected:
            if found[2].endswith("M") and (selector := _only_plain_selector(message, group)):
                # "m3M" with no SG_MUL_VAL_ line can only hang from the one selector at the top.
                signal = message.get_signal_by_name(_name(statement))
                if selector != signal.name:
                    signal.multiplexer_signal, signal.multiplexer_ids = selector, [int(found[2][1:-1])]
                    message.refresh()
                    continue
            _set_aside(dbc, group, statement, "is multiplexed, but nothing says by which signal (M or SG_MUL_VAL_)")
            return
    dbc.messages.append((message, group[0].line))


def _only_plain_selector(message: Message, group: list[Statement]) -> str | None:
    names = [_name(each) for each in group if (found := _NAME.match(each.text)) and found[2] == "M"]
    return names[0] if len(names) == 1 and any(signal.name == names[0] for signal in message.signals) else None


def _readable(dbc: DbcFile, context: list[Statement], statements: list[Statement]) -> list[Statement]:
    """Those of the statements that cantools takes after `context`, with a warning for each other one."""
    if not statements or _parse(context + statements) is not None:
        return statements
    if len(statements) == 1:
        _warn(dbc, f"line {statements[0].line}: this {statements[0].keyword} line could not be read and was ignored")
        return []
    first = _readable(dbc, context, statements[: len(statements) // 2])
    return first + _readable(dbc, context + first, statements[len(statements) // 2 :])


def _set_aside(dbc: DbcFile, group: list[Statement], culprit: Statement, why: str) -> None:
    name = _name(group[0])
    defect = f"line {culprit.line}: message {name} could not be read"
    quoted = repr(culprit.text.partition("\n")[0][:100])
    dbc.unreadable[name] = f"{dbc.path}, {defect}: {quoted} {why}. Mend that line."
    _warn(dbc, f"{defect} and was ignored")


def _warn(dbc: DbcFile, sentence: str) -> None:
    dbc.warnings.append(f"{dbc.path}, {sentence}.")
    if len(dbc.warnings) > MAX_DEFECTS:
        raise InputError(f"{dbc.warnings[0]} Over {MAX_DEFECTS} more defects follow. Is this a DBC file?")
