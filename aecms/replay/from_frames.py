"""The mapped signals of a CAN log."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from aecms.bus.wiring import Wiring
from aecms.errors import InputError
from aecms.logs.decoder import Decoder
from aecms.logs.log import Log
from aecms.logs.wanted import Wanted, mapped_signals
from aecms.logs.wording import counted
from aecms.replay.measured import STUDIED, Measured, Part
from aecms.replay.series import Series
from aecms.replay.shadow import ShadowRun
from aecms.signals.catalogue import FIRST_CONDITION, INPUTS, Signal


def from_frames(
    log: Log, wiring: Wiring, channels: tuple[str | None, ...], scratch: Path, shadow: ShadowRun | None = None
) -> Measured:
    """Decodes all that the map names, so that the count of used frames holds for the shadow run too."""
    connections = [each for each in wiring.connections if each.value is None]
    studied = {
        column: each.name
        for column, each in enumerate(connections)
        if each.slot < FIRST_CONDITION and each.name in STUDIED
    }
    wanted = mapped_signals(wiring, connections, channels)
    stated = {column: _physical_range(wanted[column]) for column in studied}
    beyond: Counter[int] = Counter()
    for column, name in studied.items():
        row = next(each for each in wiring.tables["fields"] if each["slot"] == connections[column].slot)
        widened = replace(wanted[column], raw_range=row.get("logged_range", wanted[column].raw_range))
        wanted[column] = _within_reason(widened, INPUTS[name])
    # The other messages go only to the tick, which checks them itself.
    checked = {wanted[column].format for column in studied}
    unchecked = {each.format: replace(each.format, protection=None) for each in wanted if each.format not in checked}
    decoder = Decoder(log, [replace(each, format=unchecked.get(each.format, each.format)) for each in wanted])
    series = {name: Series() for name in studied.values()}
    latest_ns = dict.fromkeys(studied, 0)
    part = Part(log.path, channels)
    for time_ns, columns, values in decoder:
        if shadow:
            shadow.take(part, log, decoder.records)
        for column, name in studied.items():
            if len(rows := np.flatnonzero(columns == column)):
                times_ns = np.maximum.accumulate(np.maximum(time_ns[rows], latest_ns[column]))
                latest_ns[column] = times_ns[-1]
                series[name].append(scratch, times_ns / 1e9, taken := values[rows])
                beyond[column] += int(np.count_nonzero((taken < stated[column][0]) | (taken > stated[column][1])))
    warnings = decoder.warnings + [
        f"{wanted[column].name} is beyond the DBC's range in {counted(count, 'sample')}. They count here, but not for "
        "the controller. Mend the DBC, or give the true `range` in the map."
        for column, count in (+beyond).items()
    ]
    if not decoder.frames.used:
        warnings.sort(key=lambda each: "no sample" not in each)
        raise InputError(
            f"{log.path}: no frame holds a signal of {wiring.source}. {' '.join(warnings[:3])} "
            "`aecms decode` shows what the log holds; give your car's files with --dbc and --map."
        )
    return Measured(
        str(log.path),
        (log.path,),
        log.start_s,
        log.duration_s,
        {name: each for name, each in series.items() if each},
        {name: each.value for name, each in wiring.inputs.items() if each.value is not None},
        decoder.frames,
        # Time-outs matter only to the tick.
        (*warnings, *(each for each in wiring.warnings if not (wiring.missing and "time-outs" in each))),
        parts=(part,),
        shadow=shadow.result() if shadow else None,
    )


def _physical_range(wanted: Wanted) -> list[float]:
    low, high = sorted(each * wanted.gain + wanted.offset for each in wanted.raw_range)
    return [low - 1e-9, high + 1e-9]


def _within_reason(wanted: Wanted, limits: Signal) -> Wanted:
    """The tick's range check, which also catches a "not available" value that the DBC does not name."""
    low, high = sorted((each - wanted.offset) / wanted.gain for each in (limits.low - 1e-9, limits.high + 1e-9))
    return replace(wanted, raw_range=(max(low, wanted.raw_range[0]), min(high, wanted.raw_range[1])))
