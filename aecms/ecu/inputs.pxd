"""The checks on one input: range, rate of change, bad frames in a row, and age."""

from libc.math cimport fabs, isnan


cdef enum:
    NO_FAULT = -1
    BAD_IN_A_ROW = 3

cdef struct Rule:
    bint mapped
    double constant          # NaN for a signal on the bus
    double timeout_s
    double low
    double high
    double jump
    double rate_per_s
    double bridge_s          # for which values that leap are ridden out on the last good one
    int fault_if_lost
    int fault_if_false
    int fault_if_true
    bint has_threshold       # the value arrives as 0 where it turns off, and 1 where it turns on

cdef struct Watch:
    bint seen
    double value             # the last good one
    double at_s
    int bad_in_a_row
    double leapt_to          # where the value has been since `leapt_at_s`, if that was too far from the last good one
    double leapt_at_s
    double refused           # the last bad value, and what `check_frame` said of its frame. Only events read them.
    int flaw


cdef inline bint observe(const Rule* rule, Watch* watch, double value, double now_s) noexcept nogil:
    """Takes the value if it is plausible, and otherwise holds the last good one.

    A value that leaps and then stays is believed after two seconds: a sender's first ones may be mere defaults.
    """
    if rule.has_threshold and not isnan(value):
        value = value > 1 - 1e-9 or (value > 1e-9 and watch.seen and watch.value != 0)
    if rule.low <= value <= rule.high:
        if watch.leapt_at_s <= watch.at_s or fabs(value - watch.leapt_to) > rule.jump:
            watch.leapt_to, watch.leapt_at_s = value, now_s
        if (
            not watch.seen or now_s - watch.leapt_at_s >= 2
            or fabs(value - watch.value) <= rule.jump + rule.rate_per_s * (now_s - watch.at_s)
        ):
            watch[0] = Watch(True, value, now_s, 0, value, now_s, 0, 0)
            return True
    watch.bad_in_a_row, watch.refused = min(watch.bad_in_a_row + 1, <int>BAD_IN_A_ROW), value
    return False


cdef inline double last_good(const Watch* watches, int slot, double otherwise) noexcept nogil:
    """However old."""
    return watches[slot].value if watches[slot].seen else otherwise


cdef inline bint is_good(const Rule* rule, const Watch* watch, double now_s) noexcept nogil:
    if not isnan(rule.constant):
        return True
    if watch.seen and watch.leapt_at_s > watch.at_s and now_s - watch.at_s < rule.bridge_s:
        return True
    return watch.seen and watch.bad_in_a_row < BAD_IN_A_ROW and now_s - watch.at_s < rule.timeout_s - 1e-9
