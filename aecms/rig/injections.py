"""From a scenario's faults and a signal map to the emulator's table of injections."""

import math
from typing import Any

from aecms.bus.signalmap.fields import check_kind, meaning, value_range
from aecms.bus.wiring import Connection, Wiring
from aecms.errors import InputError, choices, suggestion
from aecms.files.units import unit_of
from aecms.rig.senders import sharing
from aecms.scenario import FaultWindow, Scenario, UnfitError
from aecms.scenario.schema import FaultEntry
from aecms.signals.catalogue import FLAG, INPUTS, SLOT_COUNT, Signal

_ON_A_MESSAGE = ("drop", "corrupt", "stuck_counter", "jump_counter", "short")
_ON_AN_INPUT = ("value", "not_available")
_FRAMES_PER_S = {"bus_off": 100.0, "error_frames": 100.0, "flood": 8000.0}
_IN_THE_CAR = ("stuck", "drift", "noise", "gain", "reset", "stall")
KINDS = (*_ON_A_MESSAGE, *_ON_AN_INPUT, *_FRAMES_PER_S, "rival", "deaf", *_IN_THE_CAR)
# In the order of plant/state.pxd, each with the inputs that it sends.
PARTS = {
    "engine": ("engine_speed", "engine_running", "engine_torque", "engine_torque_limit"),
    "motor": ("motor_torque", "motor_torque_limit", "regen_torque_limit", "motor_speed"),
    "generator": ("generator_torque", "generator_torque_limit"),
    "transmission": ("cvt_ratio", "gear"),
}
MAX_INJECTIONS = 64
_CONDITIONS = ("enable.engine", "enable.motor", "enable.all")
_CONDITION = Signal(0, "enable", FLAG, "", "")


def injections(scenario: Scenario, wiring: Wiring) -> list[dict[str, float]]:
    rows = []
    for index, fault in enumerate(scenario.file.fault):
        with scenario.document.blamed("fault", index):
            if fault.kind not in KINDS:
                raise InputError(f"there is no fault of the kind {fault.kind}. {choices(fault.kind, KINDS)}")
            if scenario.cycle and fault.at_s >= scenario.cycle.duration_s:
                raise InputError(f"the drive ends before that, at {scenario.cycle.duration_s:g} s.")
            when = {
                "kind": KINDS.index(fault.kind),
                "from_s": fault.at_s,
                "to_s": fault.at_s + (fault.for_s or math.inf),
            }
            rows += [when | {"target": target, "value": value} for target, value in _targets(fault, wiring)]
            if fault.kind == "reset":
                rows += [
                    when | {"kind": KINDS.index("drop"), "target": each, "value": 0} for each in _sent(fault, wiring)
                ]
            if len(rows) > MAX_INJECTIONS:
                raise InputError(f"the limit is {MAX_INJECTIONS} faults, each bus counted apart.")
    return rows


def fault_windows(scenario: Scenario, wiring: Wiring, end_s: float) -> tuple[FaultWindow, ...]:
    """Takes what `injections` has passed."""
    return tuple(
        FaultWindow(_in_words(fault, wiring), fault.at_s, min(fault.at_s + (fault.for_s or math.inf), end_s))
        for fault in scenario.file.fault
    )


def _in_words(fault: FaultEntry, wiring: Wiring) -> str:
    """With the timing on which it depends how soon the controller can notice."""
    if fault.kind in _ON_A_MESSAGE and fault.message is not None:
        index = _message(fault.message, wiring, False)
        timeouts_s = [each.timeout_s for each in wiring.connections if each.message == index]
        timing = f" ({_timing(wiring.messages[index]['period_s'], min(timeouts_s))})" if timeouts_s else ""
        return f"{fault.kind} on {fault.message}{timing}"
    if fault.part or fault.kind == "stall":
        return f"{fault.kind}{'' if fault.value is None else f' = {fault.value}'} on the {fault.part or 'engine'}"
    if fault.input is None:
        return f"{fault.kind} on {fault.message or fault.bus}" if fault.message or fault.bus else fault.kind
    connection, kind = _input(fault, wiring), fault.kind
    if isinstance(fault.value, str):
        is_missing = math.isnan(_false_value(fault.value, connection, wiring))
        kind = f"value = {fault.value}" + ', which means "not available",' * is_missing
    elif fault.value is not None:
        kind = f"{kind} = {str(fault.value).lower() if isinstance(fault.value, bool) else format(fault.value, 'g')}"
    message = wiring.messages[connection.message]
    period_s = message["period_s"] * (message["page_count"] if _field(connection, wiring)["selector_count"] else 1)
    return f"{kind} on {fault.input} ({connection.signal}, {_timing(period_s, connection.timeout_s)})"


def _timing(period_s: float, timeout_s: float) -> str:
    return f"sent every {period_s:.3g} s, time-out {timeout_s:.3g} s"


def _only(fault: FaultEntry, *keys: str) -> None:
    for key in sorted(fault.model_fields_set - {"kind", "at_s", "for_s", *keys}):
        raise InputError(f"a fault of the kind {fault.kind} takes no {key}. Remove it.")


def _targets(fault: FaultEntry, wiring: Wiring) -> list[tuple[int, float]]:
    if fault.kind in _ON_A_MESSAGE:
        _only(fault, "input", "message")
        return [(_checked_message(fault, wiring), 0.0)]
    if fault.kind in _ON_AN_INPUT:
        _only(fault, "input", *(["value"] if fault.kind == "value" else []))
        if fault.kind == "value" and fault.value is None:
            raise InputError("give the `value` to send, in the unit of the input's trace column.")
        connection = _input(fault, wiring)
        return [(connection.slot, _false_value(fault.value, connection, wiring))]
    if fault.kind in _IN_THE_CAR:
        return [_sensor_target(fault, wiring) if _is_a_sensors(fault) else _part_target(fault, wiring)]
    if fault.kind == "rival":
        _only(fault, "message")
        return [
            (_message(fault.message or next((each["name"] for each in wiring.messages_sent), ""), wiring, True), 0.0)
        ]
    _only(fault, "bus", *(["per_s"] if fault.kind in _FRAMES_PER_S else []))
    names = [bus.name for bus in wiring.buses]
    if fault.bus not in (None, *names):
        raise InputError(f"the signal map has no bus {fault.bus}. {suggestion(fault.bus or '', names)}")
    rate = fault.per_s or _FRAMES_PER_S.get(fault.kind, 0.0)
    return [(index, rate) for index, name in enumerate(names) if fault.bus in (None, name)]


def _is_a_sensors(fault: FaultEntry) -> bool:
    return fault.kind in ("drift", "noise") or (fault.kind == "stuck" and fault.input is not None)


def _number(fault: FaultEntry, meaning: str) -> float:
    if not isinstance(fault.value, float):
        raise InputError(f"give the `value`, a number: {meaning}.")
    return fault.value


def _sensor_target(fault: FaultEntry, wiring: Wiring) -> tuple[int, float]:
    _only(fault, "input", *(["value"] if fault.kind != "stuck" else []))
    connection = _input(fault, wiring)
    signal = INPUTS.get(connection.name, _CONDITION)
    if fault.kind == "stuck":
        return connection.slot, math.nan
    if signal.unit == FLAG:
        raise InputError(f"{fault.input} is yes or no, and can have no {fault.kind}. Use the kind stuck or value.")
    meaning = "the change per second" if fault.kind == "drift" else "the standard deviation"
    return connection.slot, _number(fault, f"{meaning}, in the unit of {signal.column}") / signal.column_gain


def _part_target(fault: FaultEntry, wiring: Wiring) -> tuple[int, float]:
    _only(fault, "part", *(["value"] if fault.kind == "gain" else []))
    known = {"stall": ["engine"], "stuck": list(PARTS)}.get(fault.kind, list(PARTS)[:-1])
    part = fault.part or ("engine" if fault.kind == "stall" else "")
    if part not in known:
        others = " A sensor that sticks is named by its `input`." * (fault.kind == "stuck" and not part)
        raise InputError(f"name the `part` that it befalls. {choices(part, known)}{others}")
    if part in ("generator", "transmission") and not {*PARTS[part]} & {*wiring.inputs, *wiring.outputs}:
        raise UnfitError(f"the map has no signal of a {part}.")
    gain = _number(fault, "what the part gives, over what it is asked for") if fault.kind == "gain" else 0.0
    if not -10 <= gain <= 10:
        raise InputError(f"a gain of {gain:g} is beyond ±10. For {gain:g} %, write {gain / 100:g}.")
    return SLOT_COUNT + list(PARTS).index(part), gain


def _sent(fault: FaultEntry, wiring: Wiring) -> list[int]:
    """The messages that fall silent while a part resets."""
    return sorted(
        {each.message for name, each in wiring.inputs.items() if name in PARTS[fault.part or ""] and each.signal}
    )


def _input(fault: FaultEntry, wiring: Wiring) -> Connection:
    known = {name: each for name, each in wiring.inputs.items() if each.signal}
    known |= {f"enable.{each.part or 'all'}": each for each in reversed(wiring.conditions)}
    if fault.input is None:
        raise InputError(f"name the `input` that it befalls{', or the `message`' * (fault.kind in _ON_A_MESSAGE)}.")
    if fault.input == "wheel_torque_demand" and fault.kind != "value" and "accelerator_pedal" in known:
        known.setdefault(fault.input, known["accelerator_pedal"])
    if fault.input in known:
        return known[fault.input]
    if fault.input in (*INPUTS, *_CONDITIONS):
        raise UnfitError(f"the map has no signal for the input {fault.input}.", f"Add one to {wiring.source}.")
    for signal in (each for each in INPUTS.values() if each.column == fault.input):
        raise InputError(f"{fault.input} is a column of the trace, and no input. Did you mean {signal.name}?")
    raise InputError(f"there is no input {fault.input}. {choices(fault.input, known)}")


def _field(connection: Connection, wiring: Wiring) -> dict[str, Any]:
    return dict(next(row for row in wiring.tables["fields"] if row["slot"] == connection.slot))


def _false_value(value: bool | float | str | None, connection: Connection, wiring: Wiring) -> float:
    """In the controller's unit; None asks for "not available". Refuses what would arrive as something else."""
    wanted, row = INPUTS.get(connection.name, _CONDITION), _field(connection, wiring)
    last = max(reversed(sharing(connection, wiring)), key=lambda each: not each.has_threshold)
    if last.slot != connection.slot and {last.name, connection.name} != {"forward_gear", "reverse_gear"}:
        raise UnfitError(f"{connection.signal} also gives {last.name}, whose value the emulator sends in it.")
    if isinstance(value, str):
        named = _named_value(value, row["names"], connection.signal)
        return math.nan if named is None else float(named >= 1) if connection.has_threshold else named
    if value is None:
        all_ones = None if row["bits"]["is_float"] else meaning(row, (1 << row["bits"]["length"]) - 1)
        if not row["invalid"]["count"] and all_ones is not None and wanted.low <= all_ones <= wanted.high:
            advice = "If it has one, give it as `invalid` in the map."
            raise UnfitError(f'{connection.signal} has no value that means "not available".', advice)
        return math.nan
    check_kind(wanted.unit, value)
    if wanted.unit != FLAG:
        _check_reach(value, wanted, row, connection.signal)
    return value / wanted.column_gain


def _named_value(name: str, table: dict[str, float | None], signal: str) -> float | None:
    for each in sorted(table, key=lambda each: each != name):
        if each.lower() == name.lower():
            return table[each]
    advice = f"{choices(name, table)} Numbers, true and false go without quotes."
    raise InputError(f"{signal} has no value named {name}. {advice}")


def _check_reach(value: float, wanted: Signal, row: dict[str, Any], signal: str) -> None:
    low, high = (each * wanted.column_gain for each in value_range(row))
    rounding = abs(row["gain"]) * wanted.column_gain * (1e-6 if row["bits"]["is_float"] else 0.5)
    if low - rounding <= value <= high + rounding:
        return
    reason = f"{signal} carries only {f'{low:g} to {high:g} {unit_of(wanted.column)}'.rstrip()}, not {value:g}."
    advice = f"`value` is in the unit of the trace column {wanted.column}."
    if wanted.low <= value / wanted.column_gain <= wanted.high:
        raise UnfitError(reason, advice)
    raise InputError(f"{reason} {advice}" + f" For {value:g} %, write {value / 100:g}." * (wanted.name == "soc"))


def _message(name: str, wiring: Wiring, ours: bool) -> int:
    known = {each["name"]: index for index, each in enumerate(wiring.messages) if each["ours"] == ours}
    if name not in known:
        sender = "controller" if ours else "vehicle"
        raise InputError(f"the {sender} sends no message {name} under {wiring.source}. {suggestion(name, known)}")
    return known[name]


def _checked_message(fault: FaultEntry, wiring: Wiring) -> int:
    index = _input(fault, wiring).message if fault.message is None else _message(fault.message, wiring, False)
    message = wiring.messages[index]
    if fault.kind == "corrupt" and not message["checksum"]["algorithm"]:
        raise UnfitError(f"{message['name']} has no checksum to spoil.", "Use the kind value to send a wrong one.")
    if fault.kind.endswith("counter") and not message["modulus"]:
        raise UnfitError(f"{message['name']} has no counter.")
    return index
