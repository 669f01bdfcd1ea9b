"""Durations, counted in fixed memory with 32 bins to each doubling."""

from libc.stdint cimport int64_t, uint64_t


cdef enum:
    BIN_COUNT = 40 * 32

cdef struct Histogram:
    uint64_t bins[BIN_COUNT]
    uint64_t total
    int64_t longest_ns


cdef inline void count_duration(Histogram* histogram, int64_t duration_ns) noexcept nogil:
    cdef int64_t rest = max(duration_ns, <int64_t>0)
    cdef int doublings = 0
    while rest >= 64:
        rest >>= 1
        doublings += 1
    histogram.bins[min(32 * doublings + <int>rest, BIN_COUNT - 1)] += 1
    histogram.total += 1
    histogram.longest_ns = max(histogram.longest_ns, duration_ns)


cdef inline double quantile_us(const Histogram* histogram, double share) noexcept nogil:
    cdef uint64_t below = 0
    cdef int index, doublings
    for index in range(BIN_COUNT):
        below += histogram.bins[index]
        if below >= share * histogram.total:
            doublings = max(0, index // 32 - 1)
            return min((index - 32 * doublings + 0.5) * (<int64_t>1 << doublings), <double>histogram.longest_ns) / 1000
    return 0
