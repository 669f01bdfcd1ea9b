from aecms.model.aging cimport AgingLaw


cdef struct Stay:
    double end_c
    double hottest_c
    double calendar          # what that state gains, under a law of mechanisms

cdef class Standing:
    cdef AgingLaw law
    cdef const double[::1] idle_c, idle_sums, calendar_per_s, calendar_sums
    cdef double table_start_s, table_step_s, lag_s

    cdef (double, double) tabled(self, const double* values, const double* sums, double time_s) noexcept nogil
    cdef (double, double) idle_at(self, double time_s) noexcept nogil
    cdef double calendar(self, double soc, double start_s, double span_s, double mean_excess_k) noexcept nogil
    cpdef Stay stay(self, double soc, double start_s, double start_c, double end_s) noexcept
