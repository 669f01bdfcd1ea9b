"""Finds out what kind of file a log is, and reads its mapped signals."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from aecms.ecu.node import EcuNode
from aecms.errors import InputError
from aecms.files.columns import LEAST_STAMPS, SHARED_STAMPS, clock_tick_s, shared_stamps_remark
from aecms.files.toml import read_toml
from aecms.files.workbook import is_workbook, split_sheet
from aecms.logs.log import CUT_SHORT, open_source
from aecms.logs.mf4 import frame_groups, is_mdf, open_mdf
from aecms.logs.reading import Notes
from aecms.logs.source import Source
from aecms.logs.text import read_text
from aecms.recording.journal import MAGIC, Journal
from aecms.recording.verify import checked, recorded_setup
from aecms.replay.columns import ColumnMap, column_map
from aecms.replay.from_frames import from_frames
from aecms.replay.from_mdf import from_mdf
from aecms.replay.from_table import from_table
from aecms.replay.measured import Failure, Measured, Recorded
from aecms.replay.recording import channels_of, is_recording, open_log
from aecms.replay.request import ReplayRequest
from aecms.replay.series import Series
from aecms.replay.shadow import ShadowRun, shadow_needs

_BLOCKS_FOR_THE_TICK = 50


def measure(path: Path, request: ReplayRequest, folder: Path, is_whole_drive: bool) -> list[Measured | Failure]:
    """A table may hold several trips. The samples are kept in a new folder within `folder`.

    The controller runs on a whole drive's frames as they are read. Parts of one are read again, once they are in order.
    """
    folder = Path(tempfile.mkdtemp(dir=folder))
    found = _read(path, request, folder, is_whole_drive)
    return [each if isinstance(each, Failure) else _with_own_times(each, folder / "samples") for each in found]


def _with_own_times(log: Measured, scratch: Path) -> Measured | Failure:
    """A sample holds until the next, so of those that share a stamp only the last would count."""
    for name, samples in log.series.items():
        is_shared = len(samples) >= LEAST_STAMPS and samples.repeats > SHARED_STAMPS * len(samples)
        if not is_shared or any(part.recorded for part in log.parts):
            continue
        try:
            tick_s = clock_tick_s(log.name, Series(samples.blocks[:_BLOCKS_FOR_THE_TICK]).whole()[0])
        except InputError as error:
            return Failure(log.name, str(error))
        samples = samples.spread(scratch, tick_s)
        log = replace(
            log,
            series=log.series | {name: samples},
            duration_s=max(log.duration_s, samples.last_s),
            warnings=(*log.warnings, shared_stamps_remark(tick_s)),
        )
    return log


def _read(path: Path, request: ReplayRequest, folder: Path, is_whole_drive: bool) -> list[Measured | Failure]:
    if is_workbook(split_sheet(path)[0]) and not request.verify:
        return from_table(path, path, _columns(request), folder / "samples")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: replay reads a log more than once, so it cannot take a pipe. Save it as a file.")
    notes, scratch = Notes(path), folder / "samples"
    with open_source(notes) as source:
        if is_recording(source.head) and (request.verify or not request.has_own_map):
            return [_from_recording(path, source, folder)]
        if request.verify:
            raise InputError(f"{path}: --verify needs our own recording. Make one with --record FILE.aecms.")
        if is_mdf(source.head):
            with open_mdf(source, notes) as mdf:
                if not any(mdf.groups[index].channel_group.cycles_nr for index, _ in frame_groups(mdf)):
                    return [_with_notes(from_mdf(path, mdf, _columns(request), scratch), notes)]
        elif _is_table(source, notes):
            text_path = _unpacked(source, folder / "table") if source.is_gzipped else path
            return [_with_notes(each, notes) for each in from_table(path, text_path, _columns(request), scratch)]
    try:
        wiring = request.wiring
    except InputError:
        next(iter(open_log(path)))  # If the file is no log at all, that is the better message.
        raise
    can_shadow = is_whole_drive and not shadow_needs(request.car, wiring)
    shadow = ShadowRun(request.car, wiring, request.traces_shadow, request.sketches) if can_shadow else None
    return [from_frames(open_log(path), wiring, tuple(bus.channel for bus in wiring.buses), scratch, shadow)]


def _with_notes(found: Measured | Failure, notes: Notes) -> Measured | Failure:
    if isinstance(found, Failure) or not notes.is_cut:
        return found
    return replace(found, warnings=(*found.warnings, CUT_SHORT))


def _from_recording(path: Path, source: Any, folder: Path) -> Measured:
    if source.is_gzipped:
        unpacked = _unpacked(source, folder / "unpacked.aecms")
        with open_source(Notes(unpacked)) as plain:
            return replace(_from_recording(unpacked, plain, folder), name=str(path), files=(path,))
    journal = Journal(source, str(path))
    calibration, wiring = recorded_setup(journal)
    checked(journal, lambda: EcuNode(calibration, wiring, False))
    measured = from_frames(open_log(path), wiring, channels_of(journal), folder / "samples")
    recorded = Recorded(calibration, str(journal.header.get("program")))
    return replace(measured, parts=(replace(measured.parts[0], recorded=recorded),))


def _is_table(source: Source, notes: Notes) -> bool:
    """Text in which no CAN frames are recognised. UTF-16 has NULs, but no other control codes."""
    head = source.head[:4096]
    is_text = bool(head.strip(b"\0 \t\r\n")) and sum(head.count(code) for code in range(1, 9)) <= len(head) / 200
    return is_text and not head.startswith((b"LOGG", MAGIC)) and read_text(source, notes) is None


def _unpacked(source: Source, copy: Path) -> Path:
    with copy.open("wb") as file:
        file.writelines(iter(source.read, b""))
    return copy


def _columns(request: ReplayRequest) -> ColumnMap:
    return column_map(read_toml(request.buses.map) if request.buses.map else None)
