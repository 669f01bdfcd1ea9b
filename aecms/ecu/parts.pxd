"""Parts that come and go: the engine's start, and the enables."""

from aecms.model.engine cimport Engine


cdef struct Start:
    double waiting_s         # for an engine that is wanted
    double resting_s         # that is left of the starter's rest
    bint has_run             # since it was last told to

# An enable goes low when its part goes, now and then while it is away, and once more when it returns.
cdef struct Handshake:
    double away_s
    double low_s             # that is left
    bint has_returned


cdef inline bint engine_failed(
    const Engine* engine, bint wanted, bint running, double run_s, Start* start, double step_s
) noexcept nogil:
    """It has not started in time, or has stalled. For a moment after a stop, `running` may still be the old run's."""
    start.resting_s = max(0.0, start.resting_s - step_s)
    start.has_run = wanted and (start.has_run or (running and run_s > engine.start_time_s + 0.2))
    start.waiting_s = start.waiting_s + step_s if wanted and not running else 0
    if start.waiting_s >= engine.start_timeout_s:
        start.waiting_s, start.resting_s = 0, engine.start_rest_s + step_s
    return start.resting_s > 0 or (start.has_run and not running)


cdef inline bint holds_low(Handshake* shake, bint away, bint withheld, double delay_s, double step_s) noexcept nogil:
    """A part is `withheld` for a while after it has returned. The enable is not held low throughout, and only once
    for a return, since some parts say that they are ready only when they are enabled.
    """
    cdef double period_s = 10 * delay_s
    shake.low_s = max(0.0, shake.low_s - step_s)
    if away:
        if shake.away_s >= period_s or (shake.away_s == 0 and not shake.has_returned):
            shake.low_s, shake.away_s = delay_s, 0
        shake.away_s += step_s
    elif shake.away_s > 0:
        if not shake.has_returned:
            shake.low_s = delay_s
        shake.away_s, shake.has_returned = 0, True
    shake.has_returned &= withheld
    return shake.low_s > 1e-9
