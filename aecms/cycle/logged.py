"""Makes a logger's table fit to be driven. Each thing that is mended gets a warning."""

import numpy as np
from numpy.typing import NDArray

from aecms.errors import warn
from aecms.files.columns import Columns, selected, with_own_times

# A shorter table was typed, and what is wrong with it is a slip for its author to mend.
LEAST_ROWS = 20
_RARE = 0.02
_PAUSE_S = 60.0


def mended(table: Columns, max_speed_m_s: float, max_blank_s: float) -> Columns:
    """What it cannot mend, it leaves for the checks of any cycle."""
    speed_m_s = table.values["speed"]
    is_kept = ~np.isnan(speed_m_s + table.values["time"])
    if is_kept.sum() < LEAST_ROWS:
        return table
    _tell(table, np.isnan(table.values["time"]), "the time is blank, so the row was left out")
    if 0 < (is_wild := np.abs(speed_m_s) > max_speed_m_s).sum() <= _RARE * is_kept.sum():
        _tell(table, is_wild, "no car has this speed, so the row was left out")
        is_kept &= ~is_wild
    follows_blank = np.diff(np.flatnonzero(is_kept)) > 1
    table = selected(table, is_kept)
    steps_s = np.abs(np.diff(table.values["time"]))
    usual_s = float(np.median(steps_s))
    _tell(
        table,
        follows_blank & (steps_s > max(max_blank_s, 1.5 * usual_s)),
        "the speed is blank after this row, and a straight line leads to the next",
    )
    table = with_own_times(_in_time_order(table))
    speed_m_s = np.abs(table.values["speed"])
    _tell(table, table.values["speed"] < 0, "the speed is negative, and is driven forwards")
    is_pause = np.diff(table.values["time"]) > max(_PAUSE_S, 50 * usual_s)
    _tell(
        table,
        is_pause & (speed_m_s[:-1] + speed_m_s[1:] > 1),
        "the log pauses after this row while the car moves, and the cycle drives on through the pause",
    )
    return Columns(table.path, table.values | {"speed": speed_m_s}, table.lines)


def _in_time_order(table: Columns) -> Columns:
    """Time that starts again is left as it is: its rows rise in long runs, where shuffled rows have short ones."""
    time_s = table.values["time"]
    falls_s = -np.diff(time_s)
    starts_again = (falls_s > (time_s - np.minimum.accumulate(time_s))[:-1] / 2 + 1).any()
    if not (falls_s > 0).any() or (starts_again and len(time_s) > 3 * ((falls_s > 0).sum() + 1)):
        return table
    _tell(table, falls_s > 0, "the next row is earlier, so the rows were sorted")
    return selected(table, np.argsort(time_s, kind="stable"))


def _tell(table: Columns, flags: NDArray[np.bool_], what: str) -> None:
    if count := int(flags.sum()):
        warn(f"{table.place(int(flags.argmax()))}{f' and {count - 1:,} more' * (count > 1)}: {what}.")
