"""Whether a signal map is enough to control with, what it leaves unguarded, and what the frames did not fit."""

import math
from collections.abc import Collection, Iterator

from aecms.bus.signalmap.fields import value_range
from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.errors import InputError
from aecms.signals.catalogue import INPUTS

# By the fault that the input raises.
_LONGEST_TIMEOUT_S = {"demand": 1.0, "speed": 3.0, "vehicle": 3.0}


def check_wiring(calibration: Calibration, wiring: Wiring, transmit: bool) -> list[str]:
    """Refuses a map that lacks a required input, and gives the warnings for one that does not."""
    if missing := missing_inputs(calibration, wiring):
        first = missing[0].split()[0]
        raise InputError(
            f"{wiring.source}: the controller needs {', '.join(missing)}. "
            f"Add [inputs.{first}] with its `signal`, or with a fixed `value`."
        )
    if transmit and not wiring.messages_sent:
        raise InputError(
            f"{wiring.source}: there is nothing to transmit. Map an output, such as [outputs.motor_torque]."
        )
    if transmit:
        _refuse_slowness(wiring)
    return [*wiring.warnings, *(f"{wiring.source}: {each}" for each in gaps(calibration, wiring) if transmit)]


def missing_inputs(calibration: Calibration, wiring: Wiring) -> list[str]:
    return [*wiring.missing, *(name for name in calibration.layout.required if name not in wiring.inputs)]


def rejections(count: int, slots: Collection[int], wiring: Wiring) -> str | None:
    """The warning for `count` rejected frames, which spoiled `slots`."""
    if not count:
        return None
    by_message: dict[str, list[str]] = {}
    for each in wiring.connections:
        if each.slot in slots:
            by_message.setdefault(wiring.messages[each.message]["name"], []).append(each.name)
    where = "; ".join(f"{', '.join(names)} in {message}" for message, names in by_message.items())
    return (
        f"The controller rejected {count:,} frame{'s' * (count > 1)} for checksum, counter, length or value"
        f"{f': {where}' * bool(where)}. `aecms doctor` tells which, on the bus or on a recording."
    )


def _refuse_slowness(wiring: Wiring) -> None:
    """Which is what a period written in milliseconds looks like."""
    advice = "Periods and time-outs are in seconds."
    for name, each in wiring.inputs.items():
        longest_s = _LONGEST_TIMEOUT_S.get(INPUTS[name].fault, math.inf)
        if each.signal and each.timeout_s > longest_s:
            raise InputError(
                f"{wiring.source}: inputs.{name} would time out only after {each.timeout_s:g} s, and the limit for "
                f"commanding torque is {longest_s:g} s. {advice}"
            )
    for name, each in wiring.outputs.items():
        period_s = wiring.messages[each.message]["period_s"]
        if name.endswith(("_torque", "_pedal", "_enable")) and period_s > 0.5:
            raise InputError(f"{wiring.source}: outputs.{name} would be sent only every {period_s:g} s. {advice}")


def gaps(calibration: Calibration, wiring: Wiring) -> Iterator[str]:
    inputs, outputs, layout = wiring.inputs, wiring.outputs, calibration.layout
    if not {"vehicle_ready", "forward_gear"} & set(inputs) and all(each.part for each in wiring.conditions):
        yield "no vehicle_ready, forward_gear or [[enable]] is mapped, so torque is commanded in any gear."
    if not {"brake_pressed", "brake_pedal"} & set(inputs) and "wheel_torque_demand" not in inputs:
        yield "no brake signal is mapped, so the brake cannot override the accelerator."
    if layout.has("cvt_ratio") and not {"cvt_ratio", "engine_speed"} & set(inputs):
        yield "neither cvt_ratio nor engine_speed is mapped, so the CVT is taken to be where it was told to go."
    if calibration.values.pedals.creep_g and not {"brake_pressed", "brake_pedal"} & set(inputs):
        yield "no brake signal is mapped, so the car will not creep."
    yield from _missing_commands(calibration, wiring)
    period_s = 1 / calibration.values.ecu.rate_hz
    for message in wiring.messages_sent:
        if message["period_known"] and message["period_s"] < period_s / 2.5:
            yield f"{message['name']} is due every {message['period_s']:g} s, but a tick lasts {period_s:g} s."
    rows, motor_nm = {row["slot"]: row for row in wiring.tables["fields"]}, calibration.values.motor.torque_max_nm
    spans = {
        "motor_torque": (-motor_nm, motor_nm),
        "engine_torque": (0, max(calibration.tables["engine.torque_limit"].y)),
    }
    for name in (name for name in spans if name in outputs):
        low, high = value_range(rows[outputs[name].slot])
        if low > spans[name][0] + 1e-6 or high < spans[name][1] - 1e-6:
            yield f"{outputs[name].signal} carries only {low:g} to {high:g} Nm, short of the rating."


def _missing_commands(calibration: Calibration, wiring: Wiring) -> Iterator[str]:
    outputs, layout = wiring.outputs, calibration.layout
    if layout.has("gear") and calibration.values.driveline.shifting == "commanded" and "gear" not in outputs:
        yield 'no gear command is mapped. If the car shifts for itself, set driveline.shifting = "followed".'
    if layout.has("generator_torque") and "generator_torque" not in outputs:
        yield "no generator command is mapped, so nothing will hold the engine back."
    if layout.has("cvt_ratio") and "cvt_ratio" not in outputs:
        yield (
            "no cvt_ratio command is mapped, so the transmission must choose its own. The bench's CVT then does not "
            "follow the controller, but keeps the engine near twice its idle speed: fuel and wear mean little."
        )
    for source, names in (("engine", {"engine_torque", "engine_pedal"}), ("motor", {"motor_torque"})):
        if not names & set(outputs):
            yield f"no {source} command is mapped, so the {source}'s share of the demand will be missing."
    if "engine_run" not in outputs and calibration.values.engine.stopping == "allowed":
        waits = "engine_running" in wiring.inputs and wiring.inputs["engine_running"].signal
        yield "no engine_run command is mapped, so the car must start and stop the engine itself." + bool(waits) * (
            " The controller may wait for engine_running before it asks for torque, while the bench's engine waits "
            "for a torque request to start."
        )
