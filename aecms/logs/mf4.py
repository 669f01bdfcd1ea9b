"""ASAM MDF 4, through asammdf: the frames of a bus log. `open_mdf` also serves files of decoded signals."""

import gc
import io
import logging
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import Any

import numpy as np

from aecms.bus.packed import BITRATE_SWITCH_FLAG, ERROR_FLAG, EXTENDED_FLAG, FD_FLAG, ID_MASK, REMOTE_FLAG
from aecms.errors import AecmsError, InputError
from aecms.logs.mf4_blocks import check_blocks
from aecms.logs.reading import RECORD, Notes, Records, joined
from aecms.logs.source import Source

CHUNK_RECORDS = 1 << 15

_KINDS = {"CAN_DataFrame": 0, "CAN_RemoteFrame": REMOTE_FLAG, "CAN_ErrorFrame": ERROR_FLAG}
_FD_LENGTHS = np.array([*range(9), 12, 16, 20, 24, 32, 48, 64])


def is_mdf(head: bytes) -> bool:
    return head.startswith((b"MDF     ", b"UnFinMF "))


def read_mf4(source: Source, notes: Notes) -> Iterator[Records] | None:
    return _frames(source, notes) if is_mdf(source.head) else None


@contextmanager
def open_mdf(source: Source, notes: Notes) -> Iterator[Any]:
    """asammdf's `MDF`. Whatever it raises inside the block becomes a refusal of the file."""
    path = notes.path
    try:
        import asammdf
    except ImportError:
        raise InputError(f"{path}: reading MF4 needs the mdf extra. Install it: pip install 'aecms[mdf]'") from None
    logging.getLogger("asammdf").disabled = True
    with ExitStack() as stack:
        # asammdf mends an unfinalised file in place if it is handed an open one, so that gets a copy too.
        if source.is_gzipped or not path.is_file() or source.head.startswith(b"UnFinMF"):
            file: Any = stack.enter_context(tempfile.TemporaryFile())
            file.writelines(iter(source.read, b""))
            file.flush()
        else:
            file = stack.enter_context(path.open("rb"))
        check_blocks(file.fileno(), notes)
        try:
            yield stack.enter_context(_opened(asammdf, file))
        except (AecmsError, BrokenPipeError):
            raise
        except Exception as error:  # asammdf lets errors of every kind out of a damaged file.
            raise InputError(f"{path}: the MF4 file is damaged or cut short ({str(error)[:100]!a}).") from None


def _opened(asammdf: Any, file: Any) -> Any:
    """On a damaged file asammdf prints, and its half-built object complains again when it is collected."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with redirect_stdout(io.StringIO()):
            try:
                return asammdf.MDF(file, use_display_names=False, process_bus_logging=False)
            except Exception as error:
                cause = str(error)
            gc.collect()
        raise ValueError(cause)
    finally:
        sys.unraisablehook = hook


def frame_groups(mdf: Any) -> list[tuple[int, str]]:
    """The channel groups that hold CAN frames, each with the kind that it holds."""
    return [
        (index, kind)
        for index, group in enumerate(mdf.groups)
        for kind in _KINDS
        if any(channel.name == kind for channel in group.channels)
    ]


def _frames(source: Source, notes: Notes) -> Iterator[Records]:
    with open_mdf(source, notes) as mdf:
        groups = frame_groups(mdf)
        if not groups:
            raise InputError(
                f"{notes.path}: this MF4 file holds decoded signals, not CAN frames. "
                "`aecms replay` takes it, with a map that names its channels."
            )
        notes.epoch_s = mdf.header.start_time.timestamp()
        counts = [group.channel_group.cycles_nr if group.channels else 0 for group in mdf.groups]
        notes.other_events = sum(counts) - sum(counts[index] for index, _ in groups)
        yield from _merged([_group_frames(mdf, index, kind, notes) for index, kind in groups])


def _group_frames(mdf: Any, index: int, kind: str, notes: Notes) -> Iterator[Records]:
    stated = mdf.groups[index].channel_group.cycles_nr
    for start in range(0, stated, CHUNK_RECORDS):
        signal = mdf.get(kind, index, record_offset=start, record_count=CHUNK_RECORDS, ignore_invalidation_bits=True)
        fields = {name.rpartition(".")[2]: signal.samples[name] for name in signal.samples.dtype.names or ()}
        if len(signal) and len(records := _records(signal.timestamps, fields, _KINDS[kind], notes)):
            yield records
        if len(signal) < min(CHUNK_RECORDS, stated - start):
            notes.is_cut = True
            return


def _records(time_s: Any, fields: dict[str, Any], flag: int, notes: Notes) -> Records:
    def numbers(name: str) -> Any:
        values = fields.get(name, np.zeros(len(time_s)))
        return values.astype(np.int64) if values.dtype.kind in "biuf" else np.zeros(len(time_s), np.int64)

    records = np.zeros(len(time_s), RECORD)
    is_whole = np.abs(time_s) < 4e9
    records["time_ns"] = np.rint(np.where(is_whole, time_s, 0) * 1e9)
    ids = numbers("ID") * (flag != ERROR_FLAG)  # The id of an error frame would be read as its cause.
    is_extended = (numbers("IDE") != 0) | (ids > 0x7FF)  # Some writers keep the flag in the id's top bit.
    records["id"] = ids & ID_MASK | is_extended * EXTENDED_FLAG | flag
    channels, positions = np.unique(numbers("BusChannel"), return_inverse=True)
    records["bus"] = np.array([notes.bus(str(channel)) for channel in channels])[positions]
    if not flag:
        data = np.ascontiguousarray(fields["DataBytes"]).view(np.uint8).reshape(len(time_s), -1)[:, :64]
        is_fd = numbers("EDL") != 0
        coded = _FD_LENGTHS[numbers("DLC").clip(0, np.where(is_fd, 15, 8))]
        lengths = numbers("DataLength") if "DataLength" in fields else coded
        is_whole &= (lengths >= 0) & (lengths <= data.shape[1])
        records["length"] = lengths
        records["flags"] = (is_fd | (lengths > 8)) * FD_FLAG | (numbers("BRS") != 0) * BITRATE_SWITCH_FLAG
        records["data"][:, : data.shape[1]] = data * (np.arange(data.shape[1]) < lengths[:, None])
    if not is_whole.all():
        notes.damage(f"the record at {time_s[is_whole.argmin()]:g} s", int((~is_whole).sum()))
    return records.compress(is_whole)


def _merged(groups: list[Iterator[Records]]) -> Iterator[Records]:
    """In time order: each round gives out what is no later than the end of the chunk that ends first."""
    waiting = {group: chunk for group in groups if (chunk := next(group, None)) is not None}
    while waiting:
        until_ns = min(chunk["time_ns"].max() for chunk in waiting.values())
        parts, keys = [], []
        for group, chunk in list(waiting.items()):
            reached_ns = np.maximum.accumulate(chunk["time_ns"])  # keeps the order where a clock was set back
            count = np.searchsorted(reached_ns, until_ns, "right")
            parts.append(chunk[:count])
            keys.append(reached_ns[:count])
            if (rest := chunk[count:] if count < len(chunk) else next(group, None)) is None:
                del waiting[group]
            else:
                waiting[group] = rest
        yield joined(parts)[np.argsort(np.concatenate(keys), kind="stable")]
