from pathlib import Path

from aecms.logs.reading import Records

class Occurrences:
    count: int
    first_at_s: float
    first_size_s: float

class LogClock:
    forward: Occurrences
    backward: Occurrences
    strays: Occurrences
    pauses: Occurrences
    late: Occurrences
    first_stamp_ns: int
    newest_ns: int
    needs_sorting: bool
    def __init__(self, path: Path) -> None: ...
    def mend(self, records: Records, start: int, stop: int) -> None: ...
