"""Why a fault was flagged, or the guard acted: read from the tick's state at that moment."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from aecms.bus.wiring import Connection, Wiring
from aecms.ecu.rules import input_rules
from aecms.files.units import unit_of
from aecms.signals.catalogue import FLAG, INPUTS
from aecms.signals.faults import FAULT_BITS, FAULTS

Change = dict[str, Any]  # as in ecu/node.pxd

_FLAWS = ("", "are too short", "have a wrong checksum", "have a counter that is out of step")
_COMMANDS = {
    "engine_nm": ("engine_torque", " Nm"),
    "motor_nm": ("motor_torque", " Nm"),
    "generator_nm": ("generator_torque", " Nm"),
    "ratio": ("cvt_ratio", ""),
    "gear": ("gear", ""),
    "engine_run": ("engine_run", ""),
    "fuel_cut": ("engine_fuel_cut", ""),
}


class Cause(NamedTuple):
    words: str
    signal: str | None = None
    value: float | None = None
    limit: float | None = None


def shown(name: str, value: float) -> str:
    """An input's value, given in the kernels' unit."""
    if name not in INPUTS or INPUTS[name].unit == FLAG:
        return "on" if value else "off"
    return f"{traced(name, value):,.6g} {unit_of(INPUTS[name].column)}".rstrip()


def traced(name: str, value: float) -> float:
    return float(f"{value * (INPUTS[name].column_gain if name in INPUTS else 1):.5g}")


def guards_act(change: Change) -> Cause:
    asked, allowed = change["core"]["refused"], change["core"]["allowed"]
    field = max(
        _COMMANDS, key=lambda each: abs(asked[each] - allowed[each]) if asked[each] == asked[each] else math.inf
    )
    name, unit = _COMMANDS[field]
    value, limit = (round(float(each[field]), 2) if math.isfinite(each[field]) else None for each in (asked, allowed))
    return Cause(
        f"the command {name} was {asked[field]:.4g}{unit}, and is held to {limit:.4g}{unit}", name, value, limit
    )


class Causes:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._rules = wiring, input_rules(wiring.connections)

    def of(self, fault: str, change: Change) -> Cause:
        found = [*self._in_inputs(FAULT_BITS[fault], change), *self._between_signals(fault, change)]
        return found[0] if found else Cause(FAULTS[FAULT_BITS[fault]].cause.replace("`", ""))

    def _in_inputs(self, bit: int, change: Change) -> Iterator[Cause]:
        for each in [*self._wiring.inputs.values(), *self._wiring.conditions]:
            rule, value = self._rules[each.slot], change["core"]["values"][each.slot]
            if math.isnan(value):
                if rule["fault_if_lost"] == bit:
                    yield self._lost(each, change["core"]["watches"][each.slot], change["time_s"])
            elif rule["fault_if_true" if value else "fault_if_false"] == bit:
                if each.name == "forward_gear" and change["core"]["reversing"]:
                    continue
                yield Cause(f"{_called(each)} is {shown(each.name, value)}", _name(each), value)

    def _lost(self, connection: Connection, watch: dict[str, Any], now_s: float) -> Cause:
        name, called, rule, value = (
            _name(connection),
            _called(connection),
            self._rules[connection.slot],
            watch["refused"],
        )
        if watch["bad_in_a_row"] and watch["flaw"]:
            return Cause(f"the frames with {called} {_FLAWS[watch['flaw']]}", name)
        if watch["bad_in_a_row"] and not math.isfinite(value):
            return Cause(f"{called} says that it is not available, or is outside its DBC's range", name)
        if watch["bad_in_a_row"] and rule["low"] <= value <= rule["high"]:
            words = f"{called} leapt from {shown(name, watch['value'])} to {shown(name, value)}"
            reach = rule["jump"] + rule["rate_per_s"] * (now_s - watch["at_s"])
            limit = watch["value"] + math.copysign(reach, value - watch["value"])
            return Cause(words, name, traced(name, value), traced(name, limit))
        if watch["bad_in_a_row"]:
            limit = min(max(value, rule["low"]), rule["high"])
            words = f"{called} is {shown(name, value)}, beyond the limit of {shown(name, limit)}"
            return Cause(words, name, traced(name, value), traced(name, limit))
        if not watch["seen"]:
            return Cause(f"{called} has not arrived", name)
        words = (
            f"{called} has not come for {now_s - watch['at_s']:.2f} s, and its time-out is {rule['timeout_s']:.3g} s"
        )
        return Cause(words, name, traced(name, watch["value"]))

    def _between_signals(self, fault: str, change: Change) -> Iterator[Cause]:
        core = change["core"]
        now = {name: core["values"][each.slot] for name, each in INPUTS.items()}
        alarms, sent = core["monitor"], core["last"]["sent"]

        def said(name: str, rest: str, limit: float | None = None) -> Iterator[Cause]:
            if not math.isnan(now[name]):
                yield Cause(f"{name} is {shown(name, now[name])}{rest}", name, traced(name, now[name]), limit)

        if fault == "pedals":
            yield from said(
                "accelerator_pedal_2", f", and the first sensor says {100 * now['accelerator_pedal']:.4g} %"
            )
        for part in {"motor_torque": ["motor"], "engine_torque": ["engine", "generator"]}.get(fault, []):
            if alarms[part]["ringing_s"] > 0:
                asked_nm = round(sent[f"{part}_nm"], 1)
                yield from said(f"{part}_torque", f", where {asked_nm:z.4g} Nm is commanded", asked_nm)
        if fault == "pack_power":
            limit_w = alarms["allowed_w"]["high" if now["battery_current"] > 0 else "low"]
            yield from said("battery_current", f", which is beyond the pack's limit of {abs(limit_w) / 1000:.1f} kW")
        if fault == "speed":
            yield from said("motor_speed", f", which cannot be at {shown('vehicle_speed', now['vehicle_speed'])}")
        if fault == "transmission" and alarms["following"]["ringing_s"] > 0:
            yield from said("cvt_ratio", f", and does not move to {sent['ratio']:.3g}", round(sent["ratio"], 3))
        for name in ("cvt_ratio", "gear") * (fault == "transmission"):
            yield from said(name, ", which does not fit the shafts' speeds or the calibration")
        if fault == "engine_withdrawn":
            yield from said("engine_running", f": it {'has stalled' if core['start']['has_run'] else 'did not start'}")
        for name in ("brake_pressed", "brake_pedal") * (fault == "brake_override"):
            yield from said(name, ", while the driver also asks for drive") if now[name] > 0 else ()
        if fault == "rival":
            yield Cause(f"another node sends our message {self._wiring.messages[change['rival']]['name']}")
        for number, bus in enumerate(self._wiring.buses if fault in ("bus", "engine", "motor") else ()):
            if (change["bus_off"] | change["events"]["link_down"]) >> number & 1:
                yield Cause(f"the bus {bus.name} is off, or its link is down")
            elif change["events"]["send_failed"] >> number & 1:
                yield Cause(f"our frames cannot be sent on the bus {bus.name}")


def _name(connection: Connection) -> str:
    return connection.name if connection.name in INPUTS else connection.signal


def _called(connection: Connection) -> str:
    if connection.name not in INPUTS:
        return f"the enable {connection.signal}"
    return f"{connection.name} ({connection.signal})" if connection.signal else connection.name
