"""The input checks for each slot, from the catalogue and from what a signal map says."""

import math
from collections.abc import Iterable
from typing import Any

from aecms.bus.wiring import Connection
from aecms.signals.catalogue import FIRST_CONDITION, FIRST_OUTPUT, INPUTS, OUTPUTS, SLOT_COUNT
from aecms.signals.faults import FAULT_BITS

_NONE = -1
_BY_SLOT = {signal.slot: signal for signal in INPUTS.values()}
_OTHER_GEARING = {INPUTS["cvt_ratio"].slot, INPUTS["gear"].slot, OUTPUTS["generator_torque"].slot}
_UNCHECKED = {
    "mapped": False,
    "constant": math.nan,
    "timeout_s": math.inf,
    "low": -math.inf,
    "high": math.inf,
    "jump": math.inf,
    "rate_per_s": 0.0,
    "bridge_s": 0.0,
    "fault_if_lost": _NONE,
    "fault_if_false": _NONE,
    "fault_if_true": _NONE,
    "has_threshold": False,
}


def input_rules(connections: Iterable[Connection]) -> list[dict[str, Any]]:
    """The `Rule` struct of every slot."""
    mapped = {each.slot: each for each in connections}
    return [_UNCHECKED | (_rule(mapped[slot], mapped) if slot in mapped else {}) for slot in range(SLOT_COUNT)]


def _rule(connection: Connection, mapped: dict[int, Connection]) -> dict[str, Any]:
    constant = math.nan if connection.value is None else connection.value
    rule = {"mapped": True, "constant": constant, "timeout_s": connection.timeout_s}
    rule["has_threshold"] = connection.has_threshold
    if connection.slot >= FIRST_OUTPUT:
        return rule
    if connection.slot >= FIRST_CONDITION:
        lost, failed = (
            (connection.part, f"{connection.part}_withdrawn") if connection.part else ("vehicle", "not_ready")
        )
        return rule | {"fault_if_lost": FAULT_BITS[lost], "fault_if_false": FAULT_BITS[failed]}
    signal = _BY_SLOT[connection.slot]
    gives_the_ratio = signal.name == "engine_speed" and not _OTHER_GEARING & mapped.keys()
    return rule | {
        "low": signal.low,
        "high": signal.high,
        "jump": signal.jump,
        "rate_per_s": signal.rate_per_s,
        "fault_if_lost": FAULT_BITS.get("transmission" if gives_the_ratio else signal.fault, _NONE),
        "fault_if_false": FAULT_BITS.get(signal.fault_if_false, _NONE),
        "fault_if_true": FAULT_BITS.get(signal.fault_if_true, _NONE),
    }
