"""The fault table: what the tick does about each fault, and the manual's words for it."""

from enum import IntFlag, auto
from typing import NamedTuple

MODES = ("INIT", "ACTIVE", "LIMP", "SAFE")
MAX_FAULTS = 24
FIRST_FAULTS = 18  # as many as the output `faults` carries


class Reaction(IntFlag):
    """Recordings hold these bits, so a new one goes last."""

    FLAG = auto()
    HELD = auto()  # clears only after `ecu.recovery_s` without its cause
    BLOCKS_START = auto()
    LIMP_HOME = auto()
    RAMP_OUT = auto()
    STOP = auto()
    SILENCE = auto()  # for good
    NO_DRIVE = auto()
    NO_ENGINE = auto()
    NO_MOTOR = auto()
    NO_REGEN = auto()
    KEEP_ENGINE = auto()
    DISABLE_ENGINE = auto()
    DISABLE_MOTOR = auto()
    HIGHEST_RATIO = auto()


class Fault(NamedTuple):
    name: str
    reaction: Reaction
    cause: str
    detected: str
    effect: str
    way_back: str


_R = Reaction
_LOST = _R.FLAG | _R.HELD | _R.BLOCKS_START | _R.LIMP_HOME
_FAILED = _R.FLAG | _R.HELD | _R.LIMP_HOME
_MONITOR = "[the monitor](#the-monitor)"
_RETRY = "3 s good; the third time, restart"
_INPUT = "3 bad frames, or the time-out"
_TICK = "next tick"
_RAMP = "torque ramps out, then SAFE"
_RELEASED = "1 s good, accelerator released"
_GOOD = "1 s good"

# A row's position is its bit in the status frame, so new rows go last.
# fmt: off
FAULTS = (
    Fault("demand", _LOST | _R.RAMP_OUT, "demand or a pedal is lost", _INPUT, _RAMP, _RELEASED),
    Fault("speed", _LOST | _R.RAMP_OUT | _R.NO_REGEN, "vehicle speed is lost, or the motor's contradicts it",
          _INPUT, _RAMP, _RELEASED),
    Fault("pedals", _LOST | _R.RAMP_OUT, "the two accelerator sensors disagree", "50 ms", _RAMP, _RELEASED),
    Fault("vehicle", _LOST | _R.RAMP_OUT | _R.NO_REGEN, "ready, gear, brake switch, ESC or an `[[enable]]` is lost",
          _INPUT, _RAMP, _RELEASED),
    Fault("not_ready", _LOST | _R.STOP, "not ready, out of gear, a change of direction, or an `[[enable]]` fails",
          _TICK, "SAFE at once", _RELEASED),
    Fault("battery", _LOST | _R.NO_MOTOR | _R.KEEP_ENGINE, "a battery signal is lost", _INPUT,
          "LIMP: no motor torque, and a running engine keeps running", _GOOD),
    Fault("engine", _LOST | _R.NO_ENGINE | _R.DISABLE_ENGINE,
          "an engine or generator signal is lost, or their commands cannot be sent", _INPUT,
          "LIMP: no engine torque, enable low", _GOOD),
    Fault("motor", _LOST | _R.NO_MOTOR | _R.DISABLE_MOTOR, "a motor signal is lost, or its commands cannot be sent",
          _INPUT, "LIMP: no motor torque, enable low", _GOOD),
    Fault("engine_withdrawn", _R.FLAG | _R.HELD | _R.LIMP_HOME | _R.NO_ENGINE,
          "an `[[enable]]` of the engine fails, or it stalls or does not start",
          "next tick; `engine.start_timeout_s`", "LIMP: no engine torque", _GOOD),
    Fault("motor_withdrawn", _R.FLAG | _R.HELD | _R.LIMP_HOME | _R.NO_MOTOR, "an `[[enable]]` of the motor fails",
          _TICK, "LIMP: no motor torque", _GOOD),
    Fault("transmission", _LOST | _R.HIGHEST_RATIO | _R.NO_REGEN,
          "the CVT's ratio or the gear is lost, does not exist, or contradicts the speeds", _INPUT,
          "LIMP: torque for the highest ratio possible, no regeneration", _GOOD),
    Fault("ambient", _R.FLAG | _R.HELD, "ambient temperature is lost", _INPUT,
          "the battery's temperature is used instead", _GOOD),
    Fault("brake_override", _R.FLAG | _R.NO_DRIVE, "brake and accelerator together", _TICK, "no drive torque",
          "at once"),
    Fault("stability", _R.FLAG | _R.NO_REGEN, "ABS or ESC is working", _TICK, "no regeneration", "at once"),
    Fault("bus", _R.FLAG | _R.HELD, "bus-off, link down, or sending fails", "next tick; 3 failed sends",
          "that bus's own signals fault as above", _GOOD),
    Fault("rival", _R.FLAG | _R.STOP | _R.SILENCE, "another node sends one of our ids", _TICK,
          "one set of SAFE frames, then silence", "restart"),
    Fault("guard", _R.FLAG | _R.HELD, "the guard had to change a command", "same tick",
          "the command is held to the limit", _GOOD),
    Fault("motor_torque", _FAILED | _R.NO_MOTOR | _R.DISABLE_MOTOR,
          "the motor gives another torque than it is asked for", _MONITOR,
          "LIMP: no motor torque, enable low", _RETRY),
    Fault("engine_torque", _FAILED | _R.NO_ENGINE | _R.DISABLE_ENGINE, "so does the engine, or the generator",
          _MONITOR, "LIMP: no engine torque, enable low", _RETRY),
    Fault("pack_power", _FAILED | _R.NO_MOTOR | _R.KEEP_ENGINE, "the pack's measured power passes its limit",
          _MONITOR, "LIMP: no motor torque, and a running engine keeps running", _RETRY),
)
# fmt: on
FAULT_BITS = {fault.name: bit for bit, fault in enumerate(FAULTS)}


def fault_names(flags: int) -> list[str]:
    return [name for name, bit in FAULT_BITS.items() if flags >> bit & 1]


def describe_status(mode: int, flags: int) -> str:
    names = fault_names(flags)
    awaited = [name for name in names if _R.BLOCKS_START in FAULTS[FAULT_BITS[name]].reaction]
    if MODES[mode] == "INIT" and awaited:
        others = ", ".join(name for name in names if name not in awaited)
        return f"INIT (waiting for {', '.join(awaited)}{f'; also {others}' * bool(others)})"
    return MODES[mode] + (f" ({', '.join(names)})" if names else "")
