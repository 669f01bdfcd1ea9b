"""From a message's `counter` and `checksum` entries to the codec's tables."""

from typing import Any, NamedTuple

from cantools.database.can import Message, Signal

from aecms.bus.dbc import bits_of
from aecms.bus.signalmap.fields import NO_BITS
from aecms.bus.signalmap.schema import ChecksumEntry, CounterEntry
from aecms.errors import InputError, suggestion

ALGORITHMS = ("none", "sum", "xor", "crc", "j1939", "j1939-tsc1")


class Kind(NamedTuple):
    """`needs` and `takes` are the entry's keys. `id_order` says where AUTOSAR's data id goes, and its bytes' order."""

    algorithm: str
    width: int = 8
    polynomial: int = 0
    start: int = 0
    xor_out: int = 0
    reflected: bool = False
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    id_order: str = ""
    modulus: int | None = None


_PROFILE_1 = Kind("crc", 8, 0x1D, needs=("data_id",), takes=("data_id_mode",), id_order="first", modulus=15)
_PROFILE_2 = Kind("crc", 8, 0x2F, 0xFF, 0xFF, needs=("data_ids",), id_order="listed")
KINDS = {
    "sum8": Kind("sum", takes=("seed", "xor_out")),
    "xor8": Kind("xor", takes=("seed", "xor_out")),
    "crc8": Kind("crc", needs=("polynomial",), takes=("seed", "xor_out", "reflected")),
    "autosar-p01": _PROFILE_1,
    "autosar-p02": _PROFILE_2,
    "autosar-p04": Kind("crc", 32, 0xF4ACFB13, 2**32 - 1, 2**32 - 1, True, takes=("data_id",)),
    "autosar-p05": Kind("crc", 16, 0x1021, 0xFFFF, needs=("data_id",), id_order="last"),
    "autosar-p06": Kind("crc", 16, 0x1021, 0xFFFF, needs=("data_id",), id_order="last, high byte first"),
    "autosar-p07": Kind("crc", 64, 0x42F0E1EBA9EA3693, 2**64 - 1, 2**64 - 1, True, takes=("data_id",)),
    "autosar-p11": _PROFILE_1,
    "autosar-p22": _PROFILE_2,
    "j1939": Kind("j1939"),
    "j1939-tsc1": Kind("j1939-tsc1", modulus=8),
}
_NO_CHECKSUM, _NO_ENTRY = Kind("none"), ChecksumEntry.model_construct(signal="", kind="")


def counter_row(entry: CounterEntry | None, signal: Signal | None, checksum: ChecksumEntry | None) -> dict[str, Any]:
    if entry is None or signal is None:
        return {"modulus": 0, "counter": NO_BITS}
    usual = KINDS.get(checksum.kind.lower(), _NO_CHECKSUM).modulus if checksum else None
    modulus = entry.modulus or min(usual or 2**32, 2**signal.length)
    if modulus > 2**signal.length:
        raise InputError(f"{signal.name} has {signal.length} bits, too few to count to a modulus of {modulus}.")
    return {"modulus": modulus, "counter": bits_of(signal)}


def checksum_row(entry: ChecksumEntry | None, signal: Signal | None, message: Message, counted: bool) -> dict[str, Any]:
    kind = _NO_CHECKSUM if entry is None or signal is None else _checked_kind(entry, signal, message, counted)
    entry = entry or _NO_ENTRY
    reflected = kind.reflected or bool(entry.reflected)
    polynomial = kind.polynomial or (entry.polynomial or 0) & 0xFF
    start = kind.start | (entry.seed or 0) & 0xFF
    ids = [_id_bytes(kind, entry, counter) for counter in range(16)]
    return {
        "algorithm": ALGORITHMS.index(kind.algorithm),
        "bits": bits_of(signal) if signal else NO_BITS,
        "width": kind.width,
        "polynomial": _mirrored(polynomial, kind.width) if reflected else polynomial,
        "start": _mirrored(start, kind.width) if reflected else start,
        "xor_out": kind.xor_out | (entry.xor_out or 0),
        "reflected": reflected,
        "id_length": len(ids[0]),
        "id_first": kind.id_order == "first",
        "id_bytes": [[*each, 0, 0][:2] for each in ids],
    }


def _checked_kind(entry: ChecksumEntry, signal: Signal, message: Message, counted: bool) -> Kind:
    name = entry.kind.lower()
    if name not in KINDS:
        raise InputError(f"there is no checksum of the kind {entry.kind}. {suggestion(name, KINDS)}")
    kind, given = KINDS[name], entry.model_fields_set - {"signal", "kind"}
    for key in set(kind.needs) - given:
        raise InputError(f"a checksum of the kind {name} needs {key}. Add it.")
    for key in sorted(given - {*kind.needs, *kind.takes}):
        raise InputError(f"a checksum of the kind {name} takes no {key}. Remove it.")
    if kind.id_order and (entry.data_id or 0) > 0xFFFF:
        raise InputError(f"the data_id of {name} has 16 bits, so it is at most 0xFFFF.")
    if kind.algorithm == "crc" and signal.length != kind.width:
        raise InputError(f"{name} fills {kind.width} bits, but {signal.name} has {signal.length}.")
    if kind.algorithm != "crc" and signal.length > 8:
        raise InputError(f"{name} fills at most 8 bits, but {signal.name} has {signal.length}.")
    is_j1939 = kind.algorithm.startswith("j1939")
    if is_j1939 and (message.length != 8 or signal.length != 4):
        raise InputError(f"{name} fills 4 bits of a message of 8 bytes, which {message.name}.{signal.name} is not.")
    if not counted and (is_j1939 or kind.id_order == "listed" or entry.data_id_mode == "alternating"):
        raise InputError(f"a checksum of the kind {name} depends on the message's counter. Add `counter`.")
    return kind


def _id_bytes(kind: Kind, entry: ChecksumEntry, counter: int) -> list[int]:
    if entry.data_ids:
        return [entry.data_ids[counter]]
    if entry.data_id is None or not kind.id_order:
        return []
    low, high = entry.data_id & 0xFF, entry.data_id >> 8
    if kind.id_order == "last, high byte first":
        return [high, low]
    modes = {"both": [low, high], "alternating": [high if counter % 2 else low], "low": [low], "nibble": [low, 0]}
    return modes[entry.data_id_mode or "both"]


def _mirrored(number: int, width: int) -> int:
    return int(f"{number:0{width}b}"[::-1], 2)
