"""The strategies' table."""

from aecms.control.strategies.cap cimport cap
from aecms.control.strategies.correction cimport correction
from aecms.control.strategies.off cimport off
from aecms.control.strategies.priced cimport priced

cdef Strategy[4] ROWS = [off(), correction(), cap(), priced()]


cdef const Strategy* strategy_at(int row) noexcept nogil:
    """NULL beyond the last."""
    return &ROWS[row] if row < <int>(sizeof(ROWS) // sizeof(Strategy)) else NULL
