"""Follows a table whose header comes again with other columns or units, as when an app restarts its log."""

from collections.abc import Collection, Mapping, Sequence

from aecms.files.headers import name_and_unit
from aecms.files.numbers import is_blank, is_number


class ColumnOrder:
    """Puts rows back into the order of the first header. `units` is the row below that header, if it has one.

    Until it `is_active`, a row that starts like a row of numbers need not be shown to it.
    """

    def __init__(self, header: Sequence[str], units: Mapping[int, str], needed: Collection[int]) -> None:
        self.is_active = False
        self.warnings: list[str] = []
        self._header, self._needed, self._has_units = list(header), needed, bool(units)
        self._first = _labels(header, units)
        self._latest: Sequence[str] = ()  # a header whose units are yet to come
        self._sources: dict[int, tuple[int, str]] = {}  # each needed column's position, and its unit if that is new
        self._remarks: list[str] = []

    def takes(self, line: int, cells: list[str]) -> bool:
        """Whether the row is a header or its row of units."""
        latest, self._latest = self._latest, ()
        if cells != self._header and any(is_number(cell) for cell in cells if cell.strip() != "1" or not latest):
            return False
        names = [name for name, _ in _labels(cells, {}) if name]
        if cells == self._header or (len(names) > 1 and any(self._first[at][0] in names for at in self._needed)):
            self._arrange(line, _labels(cells, {}))
            self._latest = cells if self._has_units else ()
            self.is_active |= self._has_units
        elif latest and any(cell.strip() for cell in cells):
            self._arrange(line - 1, _labels(latest, dict(enumerate(cells))))
        else:
            return False
        return True

    def restored(self, cells: list[str]) -> list[str]:
        """A value in a new unit has that unit written after it."""
        if not self.is_active or not "".join(cells).strip():
            return cells
        self.warnings += self._remarks
        self._remarks = []
        row = [""] * len(self._header)
        for position, (source, unit) in self._sources.items():
            cell = cells[source] if source < len(cells) else ""
            row[position] = f"{cell} {unit}" if unit and not is_blank(cell) else cell
        return row

    def _arrange(self, line: int, labels: list[tuple[str, str]]) -> None:
        self._sources, self._remarks = {}, []
        for position in self._needed:
            name, unit = label = self._first[position]
            same = [at for at, each in enumerate(labels) if each == label]
            alike = same or [at for at, each in enumerate(labels) if each[0] == name]
            if alike:
                source = alike[min(self._first[:position].count(label), len(alike) - 1)]
                self._sources[position] = source, "" if labels[source][1] == unit else labels[source][1]
            else:
                self._remarks.append(f"From line {line} on, the table has no column {self._header[position].strip()}.")
        self.is_active = labels != self._first


def _labels(cells: Sequence[str], units: Mapping[int, str]) -> list[tuple[str, str]]:
    return [(name, unit or units.get(at, "").strip()) for at, (name, unit) in enumerate(map(name_and_unit, cells))]
