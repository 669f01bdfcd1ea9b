"""Turns the ticks that changed the controller's status into events."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from aecms.bus.wiring import Wiring
from aecms.ecu.node import EcuNode
from aecms.ecu.ring import Ring
from aecms.recording.causes import Cause, Causes, Change, guards_act
from aecms.recording.event import Event
from aecms.signals.catalogue import INPUTS, OUTPUTS
from aecms.signals.faults import FAULT_BITS, FAULTS, MODES, Reaction, fault_names

# Of one kind, fault and signal in a run. More would only push the others out of sight.
MOST_ALIKE = 50
_MAIN = [
    *(INPUTS[name] for name in ("vehicle_speed", "wheel_torque_demand", "accelerator_pedal", "soc", "battery_temp")),
    *(INPUTS[name] for name in ("battery_current", "battery_voltage", "engine_speed")),
    *(OUTPUTS[name] for name in ("engine_torque", "motor_torque")),
]
_SETBACK = Reaction.LIMP_HOME | Reaction.STOP
# An input that is still missing this long after the boot is worth telling.
_PATIENCE_S = 3


class Narrator:
    """Attaches itself to the node. `origin_s` is the tick's time that counts as zero."""

    def __init__(self, node: EcuNode, wiring: Wiring, run_started: str = "", origin_s: float = 0) -> None:
        self.ring = node.changes = Ring(21)
        self.events: list[Event] = []
        self._node, self._causes, self._run_started, self._origin_s = node, Causes(wiring), run_started, origin_s
        self._standing: dict[str, Cause] = {}
        self._awaited: Change | None = None
        self._told: Counter[tuple[str, str | None, str | None]] = Counter()

    def news(self, now_s: float = 0) -> list[Event]:
        """Since the last call. `now_s` is the latest tick's time."""
        found = [event for change in self._node.drain_changes() for event in self._events(change)]
        if self._awaited and now_s - self._origin_s > _PATIENCE_S:
            found += [
                self._flagged(self._awaited, each) for each in fault_names(self._awaited["core"]["modes"]["faults"])
            ]
            self._awaited = None
        fresh = []
        for event in found:
            alike = (event.kind if event.kind != "mode" else event.mode, event.fault, event.signal)
            self._told[alike] += 1
            fresh += [event] * (self._told[alike] <= MOST_ALIKE)
        self.events += fresh
        return fresh

    def _events(self, change: Change) -> Iterator[Event]:
        core, before = change["core"], change["before"]
        mode, faults = MODES[core["modes"]["mode"]], core["modes"]["faults"]
        booting = MODES[before["mode"]] == "INIT"
        # At boot, the parts are heard one by one, and those that are not yet heard have done nothing wrong.
        self._awaited = change if mode == "INIT" else None
        earlier = sum(1 << FAULT_BITS[each] for each in self._standing) if booting else before["faults"]
        for fault in fault_names(faults & ~earlier) if mode != "INIT" else ():
            if fault != "guard":
                yield self._flagged(change, fault)
        for fault in fault_names(earlier & ~faults):
            if cause := self._standing.pop(fault, None):
                yield self._event(change, "cleared", f"The fault {fault} has cleared.", fault, Cause("", cause.signal))
        if core["guard_acted"] and not before["guard_acted"]:
            cause = guards_act(change)
            yield self._event(change, "guard", f"The guard acted: {cause.words}.", "guard", cause)
        if mode != MODES[before["mode"]]:
            yield self._mode_change(change, mode)
        if core["control"]["on_plan"] != before["on_plan"]:
            words = "follows the route's plan" if core["control"]["on_plan"] else "has left the plan, for its usual law"
            yield self._event(change, "plan", f"The controller {words}.")

    def _flagged(self, change: Change, fault: str) -> Event:
        cause = self._standing[fault] = self._causes.of(fault, change)
        return self._event(change, "fault", f"Fault {fault}: {cause.words}.", fault, cause)

    def _mode_change(self, change: Change, mode: str) -> Event:
        words = f"The mode went from {MODES[change['before']['mode']]} to {mode}"
        to_blame = [each for each in self._standing if FAULTS[FAULT_BITS[each]].reaction & _SETBACK]
        stopping = [
            each for each in to_blame if FAULTS[FAULT_BITS[each]].reaction & (Reaction.STOP | Reaction.RAMP_OUT)
        ]
        if mode == "ACTIVE" or not to_blame:
            return self._event(change, "mode", f"{words}.")
        fault = (stopping or to_blame)[0 if stopping else -1]
        return self._event(change, "mode", f"{words}, for the fault {fault}.", fault, self._standing[fault])

    def _event(
        self, change: Change, kind: str, reason: str, fault: str | None = None, cause: Cause | None = None
    ) -> Event:
        values, cause = change["core"]["values"], cause or Cause("")
        main: dict[str, Any] = {each.column: values[each.slot] * each.column_gain for each in _MAIN}
        signals = {name: round(value, 3) for name, value in main.items() if math.isfinite(value)}
        time_s, mode = round(change["time_s"] - self._origin_s, 4), MODES[change["core"]["modes"]["mode"]]
        return Event(time_s, kind, mode, reason, fault, *cause[1:], signals, self._run_started)
