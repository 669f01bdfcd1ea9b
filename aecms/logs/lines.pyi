from aecms.logs.reading import Notes, Records

class LineParser:
    notes: Notes
    lines: int
    proves_length: bool
    def __init__(self, notes: Notes) -> None: ...
    def parse(self, text: bytes, may_be_cut: bool = False) -> Records: ...
