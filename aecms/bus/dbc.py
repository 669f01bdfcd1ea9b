"""Messages and signals by name, from DBCs as they are in the wild: a defect matters only where it is needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cantools.database.can import Message, Signal

from aecms.bus.dbc_file import DbcFile, read_dbc
from aecms.errors import InputError, suggestion


@dataclass(frozen=True)
class Database:
    files: tuple[DbcFile, ...]

    @cached_property
    def messages(self) -> list[Message]:
        return [message for file in self.files for message, _ in file.messages]

    @property
    def warnings(self) -> list[str]:
        return [warning for file in self.files for warning in file.warnings]

    def message(self, name: str) -> Message:
        for file in self.files:
            if name in file.unreadable:
                raise InputError(file.unreadable[name])
        found = [message for message in self.messages if message.name == name]
        if not found:
            known = [message.name for message in self.messages] + [n for file in self.files for n in file.unreadable]
            raise InputError(f"{self._paths}: there is no message {name}. {suggestion(name, known)}")
        for other in found[1:]:
            if _layout(other) != _layout(found[0]):
                raise InputError(
                    f"{self.place(other)}: message {name} is also defined, differently, in {self.place(found[0])}. "
                    "Rename one of them, or leave one out."
                )
        return found[0]

    def signal(self, name: str) -> tuple[Message, Signal]:
        """The message and the signal called `MESSAGE.SIGNAL`, if that signal can be decoded."""
        message_name, _, signal_name = name.partition(".")
        if not signal_name:
            every = {f"{m.name}.{s.name}": s.name for m in self.messages for s in m.signals}
            near = [
                full for full, short in every.items() if name.lower() in (short.lower(), full.lower().split(".")[0])
            ]
            raise InputError(f"{name}: name a signal as MESSAGE.SIGNAL. {suggestion(name, near or every)}")
        message = self.message(message_name)
        found = [signal for signal in message.signals if signal.name == signal_name]
        if not found:
            names = [f"{m.name}.{s.name}" for m in self.messages for s in m.signals if s.name == signal_name]
            hint = suggestion(name, names) if names else suggestion(signal_name, [s.name for s in message.signals])
            raise InputError(f"{self.place(message)}: message {message.name} has no signal {signal_name}. {hint}")
        why = "is defined twice" if len(found) > 1 else defect(message, found[0])
        if why:
            raise InputError(f"{self.place(message)}: signal {name} {why}. Mend the DBC.")
        return message, found[0]

    def place(self, message: Message) -> str:
        """The file and line that define the message."""
        return next(f"{f.path}, line {line}" for f in self.files for each, line in f.messages if each is message)

    @property
    def _paths(self) -> str:
        return ", ".join(str(file.path) for file in self.files)


def load_dbc(paths: Sequence[Path]) -> Database:
    return Database(tuple(read_dbc(path) for path in dict.fromkeys(paths)))


def bits_of(signal: Signal) -> dict[str, int]:
    """The fields of the `Bits` struct."""
    return {
        "start": signal.start,
        "length": signal.length,
        "big_endian": signal.byte_order == "big_endian",
        "is_signed": signal.is_signed,
        "is_float": signal.is_float,
    }


def bytes_needed(signal: Signal) -> int:
    """The shortest frame that holds the whole signal."""
    first = signal.start ^ 7 if signal.byte_order == "big_endian" else signal.start
    return (first + signal.length + 7) // 8


def multiplexers(message: Message, signal: Signal) -> list[tuple[Signal, list[int]]]:
    """Each selector above the signal, outermost first, with the raw values that select it."""
    chain: list[tuple[Signal, list[int]]] = []
    while signal.multiplexer_signal is not None:
        selector = next((each for each in message.signals if each.name == signal.multiplexer_signal), None)
        if selector is None or len(chain) >= len(message.signals):
            raise InputError(f"has a selector, {signal.multiplexer_signal}, that is missing or selects itself")
        chain.insert(0, (selector, sorted(signal.multiplexer_ids or [])))
        signal = selector
    return chain


def defect(message: Message, signal: Signal) -> str | None:
    """Why the signal cannot be decoded, as the rest of a sentence that starts with its name."""
    try:
        chain = multiplexers(message, signal)
    except InputError as error:
        return str(error)
    for each in [signal, *(selector for selector, _ in chain)]:
        whose = "" if each is signal else f"has a selector, {each.name}, that "
        if not 0 < each.length <= 64 or (each.is_float and each.length not in (32, 64)):
            return f"{whose}is {each.length} bits long, where a number has 1 to 64 and a float 32 or 64"
        if each.start < 0 or bytes_needed(each) > message.length:
            return f"{whose}lies outside the message's {message.length} bytes"
    for selector, values in chain:
        if values and min(values) >> selector.length > 0:
            return (
                f"has the multiplex value {min(values)}, which its selector {selector.name} cannot hold in "
                f"{selector.length} bits: another selector may lack its mark (M, and SG_MUL_VAL_)"
            )
    if signal.scale == 0 or not all(abs(number) < math.ldexp(1, 1023) for number in (signal.scale, signal.offset)):
        return f"has the factor {signal.scale} and the offset {signal.offset}, so its value means nothing"
    return None


def switches_bitrate(message: Message) -> bool:
    """Of a CAN FD message. Yes, unless the DBC's attribute CANFD_BRS says no."""
    specifics: Any = message.dbc
    definition = (specifics.attribute_definitions or {}).get("CANFD_BRS") if specifics else None
    if definition is None:
        return True
    given = specifics.attributes.get("CANFD_BRS")
    names: dict[object, object] = dict(enumerate(definition.choices or ()))
    value = names.get(given.value, given.value) if given else definition.default_value
    return str(value).lower() not in ("0", "no", "off", "false")


def signal_layout(signal: Signal) -> object:
    return signal.name, bits_of(signal), signal.scale, signal.offset, signal.unit, signal.multiplexer_ids


def _layout(message: Message) -> object:
    return message.frame_id, message.is_extended_frame, message.length, list(map(signal_layout, message.signals))
