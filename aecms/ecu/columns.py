"""The columns of the controller's own trace."""

from aecms.bus.wiring import Wiring
from aecms.signals.catalogue import INPUTS, OUTPUTS, SLOT_COUNT
from aecms.signals.faults import MODES

LABELS = {"mode": MODES, "logged_mode": MODES}


def traced_columns(wiring: Wiring, listening: bool) -> list[tuple[str, int, float]]:
    """Name, slot and gain: the mapped inputs, every output, and when listening, what another node commanded."""
    inputs = [signal for name, signal in INPUTS.items() if name in wiring.inputs]
    others = {"gear", "generator_torque"} & {*wiring.inputs, *wiring.outputs}
    unused = {"engine_pedal", "gear", "generator_torque", "generator_enable", "motor_reverse"} - others
    unused |= {"cvt_ratio"} if others else set()
    outputs = [each for name, each in OUTPUTS.items() if each.column and (name not in unused or name in wiring.outputs)]
    logged = [signal for signal in outputs if listening and signal.name in wiring.outputs]
    return [(each.column, each.slot, each.column_gain) for each in inputs + outputs] + [
        (f"logged_{each.column}", SLOT_COUNT + each.slot, each.column_gain) for each in logged
    ]
