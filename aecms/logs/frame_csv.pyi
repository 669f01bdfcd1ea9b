from aecms.logs.lines import LineParser
from aecms.logs.reading import Notes

class CsvParser(LineParser):
    def __init__(self, notes: Notes, header: bytes, separator: str, columns: str) -> None: ...
