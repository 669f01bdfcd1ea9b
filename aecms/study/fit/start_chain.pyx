"""An engine that starts and stops by chance, second by second. What it then saves is smooth in those chances."""

from libc.string cimport memset

from aecms.control.engine_use cimport Signs, follow_signs

import numpy as np


def signs_of(const double[::1] savings, const double[::1] speeds_m_s):
    """As the controller sees them, by name."""
    cdef Py_ssize_t count = min(savings.shape[0], speeds_m_s.shape[0]), at
    cdef double[::1] recent, usual, trend, roughness
    recent, usual, trend, roughness = rows = np.empty((4, count))
    cdef Signs now
    memset(&now, 0, sizeof(Signs))
    for at in range(count):
        follow_signs(&now, savings[at], speeds_m_s[at], 1)
        recent[at], usual[at], trend[at], roughness[at] = now.recent_saving, now.usual_saving, now.trend, now.roughness
    return dict(zip(("recent", "usual", "trend", "roughness"), rows))


def expected_saving(
    const double[::1] savings, const double[::1] starts, const double[::1] stays, int least_run, int least_off
):
    """In starts' costs, from a standing engine, and its slopes in each second's chance to start and to stay on."""
    cdef Py_ssize_t count = min(savings.shape[0], starts.shape[0], stays.shape[0]), at
    least_run, least_off = max(least_run, 1), max(least_off, 1)
    # From each second on: the sum of the savings, and what is earned by an engine that is free to stop, or to start.
    # Then the chance of being either.
    cdef double[::1] ahead, on, off, is_on, is_off, by_start, by_stay
    ahead, on, off, is_on, is_off = np.zeros((5, count + least_run + least_off))
    by_start, by_stay = np.empty((2, count))
    for at in range(count - 1, -1, -1):
        ahead[at] = ahead[at + 1] + savings[at]
        by_start[at] = ahead[at] - ahead[at + least_run] - 1 + on[at + least_run] - off[at + 1]
        by_stay[at] = savings[at] + on[at + 1] - off[at + least_off]
        off[at], on[at] = off[at + 1] + starts[at] * by_start[at], off[at + least_off] + stays[at] * by_stay[at]
    is_off[0] = 1
    for at in range(count):
        is_on[at + least_run] += is_off[at] * starts[at]
        is_off[at + 1] += is_off[at] * (1 - starts[at])
        is_on[at + 1] += is_on[at] * stays[at]
        is_off[at + least_off] += is_on[at] * (1 - stays[at])
        by_start[at] *= is_off[at]
        by_stay[at] *= is_on[at]
    return off[0], np.asarray(by_start), np.asarray(by_stay)
