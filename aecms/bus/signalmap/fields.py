"""From one entry of a signal map, and its signal in the DBC, to a row of the codec's `fields`."""

import math
from typing import Any

from cantools.database.can import Message, Signal

from aecms.bus import j1939
from aecms.bus.dbc import bits_of, multiplexers
from aecms.bus.signalmap.derived import metres_per_radian, switch_positions, threshold
from aecms.bus.signalmap.raw import not_available, pattern, raw_choice, raw_limits, raw_list
from aecms.bus.signalmap.schema import OutputEntry, ReceivedEntry, SignalEntry
from aecms.bus.wiring import MAX_SELECTORS
from aecms.errors import InputError
from aecms.files.units import conversion
from aecms.signals import catalogue
from aecms.signals.catalogue import FLAG, NUMBER

NO_BITS = {"start": 0, "length": 1, "big_endian": False, "is_signed": False, "is_float": False}
_YES = ("on", "yes", "true", "active", "pressed", "enable", "enabled", "running")
_CODES = ("mode", "fault", "fingerprint")
_USUAL_UNITS = {"m/s": "km/h", "": "%", "rad/s": "rpm", "W": "kW", "C": "degC"}


def field_row(
    wanted: catalogue.Signal, entry: SignalEntry, message: Message, signal: Signal, is_j1939: bool
) -> dict[str, Any]:
    slot, unit, is_received = wanted.slot, wanted.unit, isinstance(entry, ReceivedEntry)
    crossing, geared = threshold(unit, entry), metres_per_radian(wanted, entry)
    unit = NUMBER if crossing else "rad/s" if geared else unit
    # What we send as a code has no nearest value: SAFE must not become LIMP.
    is_code = not is_received and (unit == FLAG or any(each in wanted.name for each in _CODES))
    signed = signal.is_signed if entry.signed is None else entry.signed
    if entry.scale == 0:
        raise InputError("scale cannot be 0. For a fixed input, use `value`.")
    factor, shift = signal.scale * entry.scale, signal.offset * entry.scale + entry.offset
    limits = raw_limits(signal, signed)
    reserved: list[int] = []
    if is_j1939 and not (signed or signal.is_float or is_code):
        highest, reserved = j1939.reserved_values(signal.length, _values_in_use(entry, signal))
        limits = (limits[0], min(limits[1], float(highest)))
    raw_low, raw_high = _raw_range(entry, signal, limits, signed, factor, shift, unit)
    largest = max(abs(raw_low * factor + shift), abs(raw_high * factor + shift))
    gain, offset = crossing or _conversion(entry, signal, unit, largest)
    gain *= geared or 1
    invalid = not_available(signal) + reserved if is_received else []
    flag = _flag(entry, signal, unit, invalid) | switch_positions(wanted, entry, signal)
    if isinstance(entry, ReceivedEntry):
        invalid = [raw_choice(signal, each) for each in entry.invalid] + invalid
    # A value that saturates must not come out as "not available".
    avoided = invalid if is_received or is_code else _never_sent(signal, reserved, -shift / factor)
    while not signal.is_float and raw_low < raw_high < 2**53 and pattern(signal, raw_high) in avoided:
        raw_high -= 1
    while not signal.is_float and -(2**53) < raw_low < raw_high and pattern(signal, raw_low) in avoided:
        raw_low += 1
    chain = multiplexers(message, signal)
    if len(chain) > MAX_SELECTORS:
        raise InputError(f"{signal.name} lies {len(chain)} multiplexers deep, and the limit is {MAX_SELECTORS}.")
    selectors = [{"bits": bits_of(each), "chosen": raw_list(values, each.name)} for each, values in chain]
    row = flag | {
        "slot": slot,
        "bits": bits_of(signal) | {"is_signed": signed},
        "gain": factor * gain,
        "offset": shift * gain + offset,
        "raw_low": raw_low,
        "raw_high": raw_high,
        "invalid": raw_list(invalid, "invalid"),
        "selector_count": len(selectors),
        "selectors": selectors + [{"bits": NO_BITS, "chosen": raw_list([], "")}] * (MAX_SELECTORS - len(selectors)),
    }
    named = signal.choices.items() if signal.choices and isinstance(entry, ReceivedEntry) else ()
    return row | {"names": {str(name): meaning(row, raw) for raw, name in named}}


def logged_range(row: dict[str, Any], signal: Signal, is_j1939: bool) -> tuple[float, float]:
    """The raw values that count in a log, where a hand-written range must not cost a real peak.

    The ends of what the bits can hold stay out, unless the DBC's range has them: they mean "not available".
    """
    low, high = raw_limits(signal, row["bits"]["is_signed"])
    if is_j1939 and not (row["bits"]["is_signed"] or signal.is_float):
        high = j1939.highest_value(signal.length) + 2
    return min(row["raw_low"], low + 1), max(row["raw_high"], high - 2)


def _values_in_use(entry: SignalEntry, signal: Signal) -> list[int]:
    """Those that are states although J1939 would reserve them, since the map or the DBC says so."""
    listed = entry.one_of or [] if isinstance(entry, ReceivedEntry) else []
    named = [] if _says_yes(signal) else j1939.named_states(signal)
    return [raw_choice(signal, each) for each in listed] + named


def _never_sent(signal: Signal, reserved: list[int], zero: float) -> list[int]:
    """An output must be able to say zero, whatever its DBC calls that."""
    is_zero = [] if signal.is_float or not math.isfinite(zero) else [pattern(signal, zero)]
    return [each for each in not_available(signal) + reserved if each not in is_zero]


def _says_yes(signal: Signal) -> bool:
    return signal.choices is not None and str(signal.choices.get(1)).lower() in _YES


def meaning(row: dict[str, Any], raw: int) -> float | None:
    """What a field's raw value stands for, in the controller's unit. None is "not available"."""
    size, bits = 1 << row["bits"]["length"], row["bits"]
    number = raw - size if bits["is_signed"] and not bits["is_float"] and raw >= size // 2 else raw
    invalid, true = (row[key]["values"][: row[key]["count"]] for key in ("invalid", "one_of"))
    if not row["raw_low"] <= number <= row["raw_high"] or raw % size in invalid:
        return None
    if true and not row["is_flag"]:
        return float(true.index(raw % size) + 1 if raw % size in true else 0)
    return float(raw % size in true if row["is_flag"] else number * row["gain"] + row["offset"])


def check_kind(unit: str, value: bool | float) -> None:
    """Of a value that is given in place of a signal's."""
    if unit == FLAG and value not in (0, 1):
        raise InputError(f"this input is yes or no, so value must be true or false, not {value:g}.")
    if unit != FLAG and isinstance(value, bool):
        raise InputError(f"this input is a quantity, so value must be a number, not {str(value).lower()}.")


def value_range(row: dict[str, Any]) -> tuple[float, float]:
    """What a field can carry, in the controller's unit."""
    low, high = sorted(row[end] * row["gain"] + row["offset"] for end in ("raw_low", "raw_high"))
    return low, high


def unit_conversion(given: str, unit: str, whose: str) -> tuple[float, float]:
    found = (1.0, 0.0) if given == unit else conversion(given, unit)
    if found is None:
        usual = _USUAL_UNITS.get(unit, unit)
        percent = " If it is a percentage of a reference, add percent_of." if conversion(given, "%") else ""
        if unit == "m/s" and conversion(given, "rad/s"):
            percent = " If it is a shaft's speed, add ratio and wheel_radius_m."
        raise InputError(
            f'{whose} "{given}" cannot be converted to {usual}. Add the right one: unit = "{usual}".{percent}'
        )
    return found


def _conversion(entry: SignalEntry, signal: Signal, unit: str, largest: float) -> tuple[float, float]:
    if unit in (FLAG, NUMBER):
        return 1.0, 0.0
    if entry.percent_of is not None:
        of_reference = entry.unit is not None and conversion(entry.unit, "%") is None
        gain, _ = unit_conversion(entry.unit or "", unit, "the unit") if of_reference else (1.0, 0.0)
        return gain * entry.percent_of / 100, 0.0
    if entry.unit is not None:
        return unit_conversion(entry.unit, unit, "the unit")
    given = (signal.unit or "").strip()
    if given.strip("-"):
        return unit_conversion(given, unit, f"the DBC's unit for {signal.name},")
    if unit == "" and largest <= 3:
        return 1.0, 0.0
    usual = _USUAL_UNITS.get(unit, unit)
    raise InputError(f'the DBC gives {signal.name} no unit. Add it, as in unit = "{usual}".')


def _raw_range(
    entry: SignalEntry,
    signal: Signal,
    limits: tuple[float, float],
    signed: bool,
    factor: float,
    shift: float,
    unit: str,
) -> tuple[float, float]:
    low, high = limits
    if entry.range is not None:
        if entry.range[0] >= entry.range[1]:
            raise InputError("range must be [lowest, highest].")
        ends = [(each - shift) / factor for each in entry.range]
    elif (
        signed != signal.is_signed
        or signal.minimum is None
        or signal.maximum is None
        or signal.minimum >= signal.maximum
        or ((signal.minimum, signal.maximum) == (0, 1) and _is_placeholder(signal, unit))
    ):
        return low, high
    else:
        ends = [(each - signal.offset) / signal.scale for each in (signal.minimum, signal.maximum)]
    first, last = max(low, min(ends)), min(high, max(ends))
    if not signal.is_float and first <= last + 1e-6:
        first, last = float(math.ceil(first - 1e-6)), float(math.floor(last + 1e-6))
    if first > last:
        raise InputError(f"{signal.name} cannot hold any value of its range. Add the right one: range = [low, high].")
    return first, last


def _is_placeholder(signal: Signal, unit: str) -> bool:
    """Editors write [0|1] where nobody gave a range."""
    return signal.length > 1 and not (unit == "" and abs(signal.scale) * 2**signal.length <= 10 and not signal.unit)


def _flag(entry: SignalEntry, signal: Signal, unit: str, invalid: list[int]) -> dict[str, Any]:
    """Takes out of `invalid` what the entry names as true."""
    row = {"is_flag": unit == FLAG, "one_of": raw_list([], ""), "raw_on": 1, "raw_off": 0}
    given = entry.model_fields_set & {"one_of", "on", "off"}
    if given and unit != FLAG:
        raise InputError(f"{min(given)} is for signals that are true or false, and this one is a quantity.")
    if unit == FLAG:
        _refuse_guessing(entry, signal)
    if isinstance(entry, OutputEntry) and unit == FLAG:
        on, off = (1 if entry.on is None else entry.on), (0 if entry.off is None else entry.off)
        row |= {"raw_on": raw_choice(signal, on), "raw_off": raw_choice(signal, off)}
        if row["raw_on"] == row["raw_off"]:
            raise InputError("on and off are the same value.")
        return row | {"one_of": raw_list([raw_choice(signal, on)], "on")}
    if isinstance(entry, ReceivedEntry) and entry.one_of is not None:
        true = [raw_choice(signal, each) for each in entry.one_of]
        invalid[:] = [each for each in invalid if each not in true]
        false = [each for each in range(min(64, 1 << signal.length)) if each not in true + invalid]
        if not true or not false:
            raise InputError("one_of must list some of the signal's values, but not all.")
        return row | {"one_of": raw_list(true, "one_of"), "raw_on": true[0], "raw_off": false[0]}
    return row | ({"one_of": raw_list([1], "")} if unit == FLAG else {})


def _refuse_guessing(entry: SignalEntry, signal: Signal) -> None:
    """A wrong guess at yes or no could mean torque in reverse."""
    is_output = isinstance(entry, OutputEntry)
    advice = "Add `on` and `off`, the values to send." if is_output else "Add one_of = [those that mean yes]."
    advice += " For a quantity, add on_at and off_at." * (not is_output and signal.length > 4)
    for key in sorted(entry.model_fields_set & {"scale", "offset", "percent_of"}):
        raise InputError(f"{key} has no meaning for a signal that is yes or no. {advice}")
    if signal.length > 1 and not _says_yes(signal) and not entry.model_fields_set & {"one_of", "on"}:
        table = ", ".join(f"{raw} {text}" for raw, text in (signal.choices or {}).items())
        raise InputError(f"{signal.name} has more than two values{f' ({table})' * bool(table)}. {advice}")
