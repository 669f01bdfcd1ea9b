"""The layouts' table."""

from aecms.powertrain.cvt.layout cimport cvt_layout
from aecms.powertrain.geared.layout cimport geared_layout
from aecms.powertrain.transaxle.layout cimport transaxle_layout

cdef Layout[3] ROWS = [cvt_layout(), geared_layout(), transaxle_layout()]


cdef const Layout* layout_at(int row) noexcept nogil:
    """NULL beyond the last."""
    return &ROWS[row] if row < <int>(sizeof(ROWS) // sizeof(Layout)) else NULL
