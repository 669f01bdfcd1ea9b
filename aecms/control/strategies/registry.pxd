from aecms.control.strategies.interface cimport Strategy


cdef const Strategy* strategy_at(int row) noexcept nogil
