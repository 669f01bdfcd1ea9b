from aecms.logs.lines import LineParser
from aecms.logs.reading import Notes

class CandumpParser(LineParser):
    def __init__(self, notes: Notes, stamps_are_steps: bool) -> None: ...
