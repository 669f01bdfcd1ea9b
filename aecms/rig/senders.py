"""How the emulator must send each input, for the controller to read it as it is meant."""

from typing import Any

from aecms.bus.signalmap.fields import value_range
from aecms.bus.wiring import Connection, Wiring
from aecms.signals.catalogue import FIRST_OUTPUT


def sharing(connection: Connection, wiring: Wiring) -> list[Connection]:
    """Those that read the same signal, itself included."""
    same = (connection.message, connection.signal)
    return [each for each in wiring.connections if (each.message, each.signal) == same]


def sender_rows(wiring: Wiring) -> list[dict[str, Any]]:
    """By slot. A limit is a magnitude, which goes out negative in a signal that has only negative values."""
    plain = {"sign": 1.0, "magnitude": False, "has_threshold": False, "is_covered": False}
    rows = [plain | {"sibling": slot} for slot in range(FIRST_OUTPUT)]
    fields = {row["slot"]: row for row in wiring.tables["fields"]}
    for each in (each for each in wiring.connections if each.signal and each.slot < FIRST_OUTPUT):
        (low, high), others = value_range(fields[each.slot]), sharing(each, wiring)
        flags = [other.slot for other in others if fields[other.slot]["is_flag"]]
        rows[each.slot] = {
            "sign": -1.0 if each.name.endswith("_limit") and -low > 2 * max(high, 0) else 1.0,
            "magnitude": each.name in ("vehicle_speed", "motor_speed") and low >= 0,
            "has_threshold": each.has_threshold,
            "is_covered": each.has_threshold and not all(other.has_threshold for other in others),
            "sibling": flags[flags.index(each.slot) - 1] if each.slot in flags else each.slot,
        }
    return rows


def sending_tables(wiring: Wiring) -> dict[str, list[Any]]:
    """The codec's, in which a flag's "no" is no "yes" of another flag in the same signal."""
    fields = {row["slot"]: row for row in wiring.tables["fields"]}
    for each in wiring.connections:
        if each.signal and each.slot < FIRST_OUTPUT and (row := fields[each.slot])["is_flag"]:
            lists = [fields[other.slot][key] for other in sharing(each, wiring) for key in ("one_of", "invalid")]
            taken = {raw for listed in lists for raw in listed["values"][: listed["count"]]}
            free = (raw for raw in range(min(64, int(row["raw_high"]) + 1)) if raw not in taken)
            if row["raw_off"] in taken:
                fields[each.slot] = row | {"raw_off": next(free, row["raw_off"])}
    return {**wiring.tables, "fields": [fields[row["slot"]] for row in wiring.tables["fields"]]}
