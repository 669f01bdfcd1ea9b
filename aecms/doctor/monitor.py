"""What the guard's monitor cannot check with this map."""

from collections.abc import Iterator

from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.doctor.finding import Finding

_COMMANDS = {
    "motor_torque": {"motor_torque"},
    "engine_torque": {"engine_torque", "engine_pedal"},
    "generator_torque": {"generator_torque"},
}


def monitor_findings(calibration: Calibration, wiring: Wiring) -> Iterator[Finding]:
    if not wiring.messages_sent:
        return
    if calibration.values.guard.monitor == "off":
        yield Finding("monitor", "warn", "it is off, so nothing that is measured is checked", "Set guard.monitor.")
        return
    unchecked = list(_unchecked(calibration, wiring))
    for what, needed in unchecked:
        yield Finding("monitor", "warn", f"{what} cannot be checked", f"Map the input {needed}.")
    if not unchecked:
        yield Finding("monitor", "ok", "it has all that it can use")


def _unchecked(calibration: Calibration, wiring: Wiring) -> Iterator[tuple[str, str]]:
    """What is not checked, and the input that it would take."""
    measured, layout = {name for name, each in wiring.inputs.items() if each.signal}, calibration.layout
    for name, commands in _COMMANDS.items():
        if commands & set(wiring.outputs) and name not in measured:
            yield f"the torque that the {name.removesuffix('_torque')} gives", name
    if "battery_current" not in measured:
        yield "the pack's power", "battery_current"
    if not {"battery_current", "battery_voltage"} <= measured:
        yield "the cells' voltage", "battery_voltage, with battery_current"
    setting = next((name for name in ("cvt_ratio", "gear") if layout.has(name)), None)
    by_engine = (
        setting in measured and "engine_speed" in measured and calibration.values.driveline.shifting != "followed"
    )
    if setting and not by_engine and "motor_speed" not in measured:
        lacking = " and ".join(name for name in (setting, "engine_speed") if name not in measured)
        yield f"{setting} against the speeds", lacking or "motor_speed"
    if not by_engine and "motor_speed" not in measured:
        yield "the vehicle's speed", "motor_speed"
