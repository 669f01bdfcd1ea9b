"""The events of many runs, in the state's folder: a line of JSON each, in two files that take turns."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from aecms.errors import InputError
from aecms.recording.event import Event, event_from

FORMAT = 1
MOST_BYTES = 500_000  # in each file
NEWER, OLDER = "events.jsonl", "events.1.jsonl"


def keep(folder: Path, events: Sequence[Event]) -> str | None:
    """They are on the disk when it returns. Gives a warning if they are not."""
    path = folder / NEWER
    # Each write starts a line, so that one which a power cut tore cannot spoil the next.
    text = "".join("\n" + json.dumps({"format": FORMAT} | asdict(each)) for each in events)
    try:
        if path.exists() and path.stat().st_size >= MOST_BYTES:
            path.replace(folder / OLDER)
        is_new = not path.exists()
        with path.open("a", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if is_new:
            entry = os.open(folder, os.O_RDONLY)
            os.fsync(entry)
            os.close(entry)
    except OSError as error:
        return f"{path}: events could not be saved: {error.strerror}."
    return None


def read_history(folder: Path) -> tuple[list[Event], list[str]]:
    """Oldest first, and the warnings."""
    events, warnings = [], []
    for path in (folder / OLDER, folder / NEWER):
        try:
            lines = path.read_bytes().splitlines() if path.exists() else []
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        for number, line in enumerate(lines, 1):
            with suppress(ValueError, TypeError, KeyError, RecursionError):
                if line and (version := json.loads(line)["format"]) > FORMAT:
                    warnings.append(f"{path}, line {number}: format {version} is newer than this aecms reads.")
                elif line:
                    events.append(event_from(json.loads(line)))
                continue
            warnings.append(f"{path}, line {number}: this event is damaged, and is left out.")
    return events, warnings
