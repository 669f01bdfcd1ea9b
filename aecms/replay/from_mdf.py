"""The mapped channels of an MDF file that holds decoded signals."""

from pathlib import Path
from typing import Any

import numpy as np

from aecms.errors import InputError, suggestion
from aecms.files.headers import positions, unit_in
from aecms.logs.decoder import FrameCounts
from aecms.logs.mf4 import CHUNK_RECORDS
from aecms.replay.columns import ColumnMap, Scaler
from aecms.replay.measured import Measured
from aecms.replay.series import Series
from aecms.signals.catalogue import INPUTS


def from_mdf(path: Path, mdf: Any, columns: ColumnMap, scratch: Path) -> Measured:
    """Its `frames` count the samples of the mapped channels."""
    series, warnings, read = {}, [], 0
    for name, entry in columns.entries.items():
        if (found := _channel(path, mdf, entry.signal or "", columns.is_given)) is None:
            continue
        group, index = found
        stated = mdf.groups[group].channel_group.cycles_nr
        units = [mdf.get_channel_unit(group=group, index=index), unit_in(entry.signal or "", INPUTS[name].unit)]
        scale, series[name] = Scaler(str(path), name, entry, units), Series()
        for start in range(0, stated, CHUNK_RECORDS):
            signal = mdf.get(group=group, index=index, record_offset=start, record_count=CHUNK_RECORDS, raw=True)
            numbers = signal.physical(ignore_value2text_conversions=True).samples
            if numbers.dtype.kind not in "biuf" or numbers.ndim != 1:
                raise InputError(f"{path}: the channel {entry.signal} does not hold plain numbers.")
            time_s, values = signal.timestamps, scale(numbers.astype(np.float64))
            before_s = series[name].last_s if series[name] else -1e11
            if not (np.diff(time_s, prepend=before_s, append=1e11) >= 0).all():
                raise InputError(
                    f"{path}: the time of the channel {entry.signal} goes backwards. Split the file there."
                )
            series[name].append(scratch, time_s[~np.isnan(values)], values[~np.isnan(values)])
        read += stated
        warnings += scale.warnings() + [f"The channel {entry.signal} is empty."] * (not series[name])
    series = {name: each for name, each in series.items() if each}
    if not series:
        raise InputError(f"{path}: no channel holds what replay needs. Name the file's channels in a --map.")
    first_s, last_s = min(each.first_s for each in series.values()), max(each.last_s for each in series.values())
    used = sum(map(len, series.values()))
    return Measured(
        str(path),
        (path,),
        mdf.header.start_time.timestamp() + first_s,
        last_s - first_s,
        {name: each.shifted(-first_s) for name, each in series.items()},
        columns.constants,
        FrameCounts(read, used, read - used, {"no usable value": read - used} if read > used else {}),
        tuple(warnings),
    )


def _channel(path: Path, mdf: Any, name: str, is_required: bool) -> tuple[int, int] | None:
    """A name may have its group's before it, as MESSAGE.SIGNAL."""
    places = [(g, c) for g, group in enumerate(mdf.groups) for c in range(len(group.channels))]
    plain = [mdf.groups[g].channels[c].name for g, c in places]
    groups = [getattr(mdf.groups[g].channel_group, "acq_name", "") or f"group{g}" for g, _ in places]
    qualified = [f"{group}.{each}" for group, each in zip(groups, plain, strict=True)]
    prefix, _, last = name.rpartition(".")
    found = positions(name, plain) or positions(name, qualified)
    found = found or [index for index in positions(last, plain) if prefix and prefix in groups[index]]
    if len(found) > 1:
        choices = " or ".join(qualified[index] for index in found[:4])
        raise InputError(f"{path}: several channels are called {name}. In the map, write {choices}.")
    if not found and is_required:
        raise InputError(f"{path}: there is no channel {name}. {suggestion(name, plain)}")
    return places[found[0]] if found else None
