"""Runs a recording through the tick again, and compares the bytes."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from aecms.bus.packed import FRAME_SIZE, HEADER, ID_MASK
from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.calibration.calibration import from_flat
from aecms.ecu.node import EcuNode
from aecms.errors import InputError
from aecms.recording.journal import Journal, Snapshot, Tick, open_recording
from aecms.recording.stored_names import STATE, WIRING


@dataclass(frozen=True)
class Verification:
    ticks: int
    mismatches: int
    first_mismatch: str | None
    warnings: tuple[str, ...]


def recorded_setup(journal: Journal) -> tuple[Calibration, Wiring]:
    try:
        wiring, unknown = WIRING.read(journal.header["wiring"])
        if unknown:
            raise InputError(f"{journal.name}: its signal tables have the unknown {', '.join(unknown)}. Upgrade aecms.")
        return from_flat(journal.header["calibration"], journal.name), Wiring.from_json(wiring)
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{journal.name}: the recording's header is damaged.") from None


def verify(
    path: str | os.PathLike[str],
    calibration: Calibration | None = None,
    after_tick: Callable[[EcuNode, Tick], None] | None = None,
) -> Verification:
    """With the recording's own calibration, unless another is given. Only its own follows the recorded swaps."""
    ticks, mismatches, first, warnings = 0, 0, None, []
    with open_recording(path) as file:
        journal = Journal(file, str(path))
        recorded, wiring = recorded_setup(journal)
        node = checked(journal, lambda: EcuNode(calibration or recorded, wiring, journal.header["transmit"]))
        own = calibration is None or calibration.fingerprint == recorded.fingerprint
        for entry in journal:
            if isinstance(entry, Snapshot):
                if entry.changes and own:
                    recorded = from_flat(recorded.flat() | entry.changes, journal.name)
                    node.recalibrate(recorded)
                if entry.after_gap:
                    warnings.append(f"{path}: ticks are missing after the first {ticks:,}; the recorder fell behind.")
                if entry.after_gap or not ticks:
                    warnings += [each for each in restore(node, entry, journal) if each not in warnings]
                continue
            produced = node.run_tick(entry.now_s, b"".join(entry.received), entry.events)
            if produced != b"".join(entry.produced):
                mismatches += 1
                first = first or _difference(ticks, entry, produced)
            ticks += 1
            if after_tick:
                after_tick(node, entry)
    if journal.cut_short:
        warnings.append(f"{path}: the file ends in the middle of a record, after {ticks:,} whole ticks.")
    return Verification(ticks, mismatches, first, tuple(warnings))


def restore(node: EcuNode, snapshot: Snapshot, journal: Journal) -> list[str]:
    """Gives the warnings."""
    state, unknown = checked(journal, lambda: STATE.read(snapshot.state))
    checked(journal, lambda: node.restore(_over(node.snapshot(), state)))
    if not unknown:
        return []
    return [f"{journal.name}: the recorded state's {', '.join(unknown)} is unknown to this aecms, and is not restored."]


def checked(journal: Journal, load: Callable[..., Any]) -> Any:
    try:
        return load()
    except (KeyError, IndexError, TypeError, ValueError, OverflowError, AttributeError) as error:
        raise InputError(f"{journal.name}: the recording's tables or state are damaged: {error}.") from None


def _over(fresh: Any, recorded: Any) -> Any:
    """The recorded state, with boot values for whatever an earlier release did not have."""
    if isinstance(fresh, dict):
        return {key: _over(value, recorded[key]) if key in recorded else value for key, value in fresh.items()}
    if isinstance(fresh, list):
        return [_over(value, recorded[index]) if index < len(recorded) else value for index, value in enumerate(fresh)]
    return recorded


def _difference(index: int, tick: Tick, produced: bytes) -> str:
    def shown(frames: list[bytes], others: list[bytes]) -> str:
        return " ".join(_text(frame) for frame in frames if frame not in others) or "no such frame"

    now = [produced[start : start + FRAME_SIZE] for start in range(0, len(produced), FRAME_SIZE)]
    return f"tick {index} at {tick.now_s:.3f} s: recorded {shown(tick.produced, now)}, now {shown(now, tick.produced)}"


def _text(frame: bytes) -> str:
    identifier, length, _, _ = HEADER.unpack_from(frame)
    return f"{identifier & ID_MASK:03X}#{frame[HEADER.size :][:length].hex().upper()}"
