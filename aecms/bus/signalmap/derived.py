"""Inputs that a signal gives only indirectly: by a threshold, by a switch's position, or through the gearing."""

from typing import Any

from cantools.database.can import Signal

from aecms.bus.signalmap.raw import raw_choice, raw_list
from aecms.bus.signalmap.schema import InputEntry, ReceivedEntry, SignalEntry
from aecms.errors import InputError
from aecms.signals import catalogue
from aecms.signals.catalogue import DRIVER_MODES, FLAG

_NEVER = 2**64 - 1  # less the position: stands for one that the switch lacks


def threshold(unit: str, entry: SignalEntry) -> tuple[float, float] | None:
    """The gain and the offset that take the signal to 0 at `off_at`, and to 1 at `on_at`."""
    if not isinstance(entry, ReceivedEntry) or entry.on_at is entry.off_at is None:
        return None
    if unit != FLAG:
        raise InputError("on_at and off_at are for inputs that are yes or no, and this one is a quantity.")
    if entry.on_at is None or entry.off_at is None or entry.on_at == entry.off_at:
        raise InputError("give both on_at and off_at, some way apart, so that noise cannot make the input chatter.")
    for key in sorted(entry.model_fields_set & {"one_of", "unit", "percent_of"}):
        raise InputError(f"on_at and off_at are in the signal's own unit, and take no {key}. Remove it.")
    return 1 / (entry.on_at - entry.off_at), -entry.off_at / (entry.on_at - entry.off_at)


def metres_per_radian(wanted: catalogue.Signal, entry: SignalEntry) -> float | None:
    """For the vehicle's speed from that of a shaft."""
    if not isinstance(entry, InputEntry) or entry.ratio is entry.wheel_radius_m is None:
        return None
    if wanted.name != "vehicle_speed":
        raise InputError("ratio and wheel_radius_m are for vehicle_speed alone.")
    if entry.ratio is None or entry.wheel_radius_m is None:
        raise InputError("give both ratio, the shaft's turns for one of the wheels, and wheel_radius_m.")
    return entry.wheel_radius_m / entry.ratio


def switch_positions(wanted: catalogue.Signal, entry: SignalEntry, signal: Signal) -> dict[str, Any]:
    """What a field needs to read `driver_mode` from a switch. Any other position is automatic."""
    named = {mode: getattr(entry, mode) for mode in DRIVER_MODES if mode in entry.model_fields_set}
    if not named:
        return {}
    if wanted.name != "driver_mode":
        raise InputError(f"{min(named)} is for driver_mode alone.")
    raws = [
        raw_choice(signal, named[mode]) if mode in named else _NEVER - index
        for index, mode in enumerate(DRIVER_MODES[1:])
    ]
    if len(set(raws)) < len(raws):
        raise InputError("two modes have the same position of the switch.")
    return {"one_of": raw_list(raws, "modes"), "raw_off": min({*range(len(raws) + 1)} - {*raws})}
