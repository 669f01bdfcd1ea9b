from pathlib import Path

from aecms.logs.reading import Records

class Events:
    count: int
    first_at_s: float
    first_size_s: float

class Clock:
    forward: Events
    backward: Events
    strays: Events
    pauses: Events
    late: Events
    first_stamp_ns: int
    newest_ns: int
    needs_sorting: bool
    def __init__(self, path: Path) -> None: ...
    def mend(self, records: Records, start: int, stop: int) -> None: ...
