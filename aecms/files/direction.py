"""The sign of a current that a battery tester logs by its size alone, with the direction in another column."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from aecms.files.rows import Row

_HEADERS = re.compile(
    r"md|.*(mode|state|status|direction)|step(type|name)?|dir|type|command|operation|zustand|cd|ch\w*dis\w*|(is)?charging"
)
_DISCHARGE = re.compile(r"^(d|dis|ela)$|dis\W?ch|d_?ch|dsg|not? ?charg|entlad|放电")
_CHARGE = re.compile(r"^(c|ch|lad)$|(?<![a-z])(cc|cv|cccv|cp)?(cha$|charg|chr?g)|laden|充电")
_FLAGS = {"1": -1, "true": -1, "yes": -1, "0": 1, "false": 1, "no": 1}


@lru_cache(maxsize=1024)
def _sign(cell: str, is_flag: bool) -> int:
    """Discharge is positive, and 0 is neither."""
    word = cell.strip().lower()
    if is_flag:
        return _FLAGS.get(word, 0)
    return 1 if _DISCHARGE.search(word) else -1 if _CHARGE.search(word) else 0


@dataclass(frozen=True)
class Direction:
    position: int
    header: str
    is_flag: bool  # a column "charging", of yes and no

    @property
    def remark(self) -> str:
        return f"The current has no sign, so its direction was taken from the column {self.header}."

    def signs(self, cells: Iterable[str]) -> list[int]:
        return [_sign(cell, self.is_flag) or 1 for cell in cells]


def find_direction(header: Sequence[str], rows: Iterable[Row], current: int) -> Direction | None:
    """None if the current is ever negative, or no column says which way most of it flows."""
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in header]
    candidates = [
        Direction(position, header[position].strip(), word in ("charging", "ischarging"))
        for position, word in enumerate(words)
        if _HEADERS.fullmatch(word)
    ]
    told: Counter[Direction] = Counter()
    flowing = 0
    for _, cells in rows if candidates else ():
        try:
            size = float(cells[current].replace(",", "."))
        except (ValueError, IndexError):
            continue
        if size < 0:
            return None
        if size > 0:
            flowing += 1
            # A resting cell shows a little current too.
            told.update(
                each for each in candidates if each.position < len(cells) and _sign(cells[each.position], each.is_flag)
            )
    return next((each for each, count in told.most_common(1) if count > flowing / 20), None)
