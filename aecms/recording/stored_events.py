"""The events of a recording or of a state's folder."""

from pathlib import Path

from aecms.ecu.node import EcuNode
from aecms.errors import InputError
from aecms.recording.event import Event
from aecms.recording.history import read_history
from aecms.recording.journal import Journal, Tick, open_recording
from aecms.recording.narrator import Narrator
from aecms.recording.verify import recorded_setup, verify


def stored_events(path: Path) -> tuple[list[Event], list[str]]:
    """With the warnings."""
    if path.is_dir():
        if not any(path.glob("events*.jsonl")) and not any(path.glob("wear-*.json")):
            raise InputError(f"{path}: this is no --state folder. Give one, or a recording.")
        return read_history(path)
    with open_recording(path) as file:
        journal = Journal(file, str(path))
        if journal.version < 2:
            return _replayed(path, journal)
        try:
            for _ in journal:
                pass
        except InputError as error:
            return journal.events, [str(error)]
    return journal.events, [f"{path}: the file is cut short, so its last events may be missing."] * journal.cut_short


def _replayed(path: Path, journal: Journal) -> tuple[list[Event], list[str]]:
    """Format 1 holds no events, so its frames go through the tick again."""
    narrators: list[Narrator] = []

    def listen(node: EcuNode, tick: Tick) -> None:
        if not narrators:
            narrators.append(Narrator(node, recorded_setup(journal)[1]))
        narrators[0].news(tick.now_s)

    found = verify(path, after_tick=listen)
    doubt = f"{path} holds no events. These are what this version makes of its frames, and its commands differ."
    return narrators[0].events if narrators else [], [*found.warnings, *[doubt] * bool(found.mismatches)]
