"""What the live page shows, gathered from the node without a lock that the loop could wait for."""

import math
import os
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.ecu.node import EcuNode
from aecms.model.damage import Damage, MechanismLaw
from aecms.powertrain.build import life_ah
from aecms.recording.causes import shown
from aecms.recording.event import Event
from aecms.signals.faults import MODES, fault_names

_PLOTTED = ("time_s", "speed_kmh", "soc", "battery_temp_c", "coolant_temp_c", "motor_temp_c")
_EVERY_S, _PAST_S, _EVENTS = 0.2, 300, 30


class Picture:
    """`latest` is replaced whole, so that any thread may read it."""

    def __init__(self, node: EcuNode, calibration: Calibration, wiring: Wiring, transmits: bool) -> None:
        self._node, self._wiring, self._life_ah = node, wiring, life_ah(calibration)
        self._law = MechanismLaw(calibration) if calibration.values.aging.has_mechanisms else None
        self._past: deque[list[float | None]] = deque(maxlen=_PAST_S)
        self._due_at = 0.0
        self.latest: dict[str, Any] = {"run": os.urandom(4).hex(), "car": calibration.name, "transmits": transmits}

    def update(self, row: dict[str, float], timing: dict[str, float], events: Sequence[Event]) -> None:
        if not row or time.monotonic() < self._due_at:
            return
        self._due_at, now_s, readings = time.monotonic() + _EVERY_S, row["time_s"], self._node.readings
        point = [round(row[name], 4) if math.isfinite(row.get(name, math.nan)) else None for name in _PLOTTED]
        if not self._past or now_s >= (self._past[-1][0] or 0) + 1:
            self._past.append(point)
        inputs = []
        for each in [*self._wiring.inputs.values(), *self._wiring.conditions]:
            value, at_s = readings[each.slot] or (math.nan, math.nan)
            age_s = None if math.isnan(at_s) or each.value is not None else round(max(now_s - at_s, 0), 3)
            text = "never heard" if math.isnan(value) else shown(each.name, value)
            inputs.append([each.name, each.signal, text, age_s, math.isnan(value) or (age_s or 0) > each.timeout_s])
        damage = self._node.aging[0]["damage"]
        self.latest = self.latest | {
            "now": point,
            "past": list(self._past),
            "mode": MODES[int(row["mode"])],
            "faults": fault_names(int(row["faults"])),
            "flows_w": [round(each) if math.isfinite(each) else 0 for each in self._node.flows_w],
            "wear": {"ah_eff": row["ah_eff"], "severity": row["severity"], "used": row["ah_eff"] / self._life_ah},
            "mechanisms_pct": self._law.shares_pct(Damage(**damage)) if self._law else None,
            "events": [[each.time_s, each.kind, each.reason] for each in events[-_EVENTS:]],
            "inputs": inputs,
            "timing": timing,
        }
