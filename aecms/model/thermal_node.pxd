"""One thermal node, solved over a span in which its heat is constant (Tang 2017, eq. 3.22 and 3.26).

Its temperature approaches a steady one. These are for the studies: libm's bits differ between processors, so the
tick uses `lagged`.
"""

from libc.math cimport exp, expm1


cdef inline double excess_left(double span_s, double lag_s) noexcept nogil:
    """The share of the distance from the steady temperature that is left at the span's end."""
    return exp(-span_s / lag_s)


cdef inline double excess_gone(double span_s, double lag_s) noexcept nogil:
    """1 − `excess_left`, precise for short spans."""
    return -expm1(-span_s / lag_s)


cdef inline double mean_excess_left(double span_s, double lag_s) noexcept nogil:
    """The mean of `excess_left` over the span."""
    cdef double lags = span_s / lag_s
    return excess_gone(span_s, lag_s) / lags if lags > 0 else 1
