from collections.abc import Callable

from aecms.logs.lines import LineParser
from aecms.logs.reading import Notes

class CsvParser(LineParser):
    def __init__(self, notes: Notes, header: bytes, separator: str, columns_of: Callable[[bytes], str]) -> None: ...
