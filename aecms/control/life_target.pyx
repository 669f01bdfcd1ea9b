"""The slow loop of `control.life_target_km`: the least wear price at which the pack lasts that far.

It takes wear per metre to be calendar + duty × climate ÷ (1 + price / halving price), learns the first three, and
solves for the price. Where the real car answers otherwise, the error ends up in the duty: the loop is an integral one.
"""

from libc.math cimport isnan

from aecms.model.numeric cimport clamp, exp, log


cdef const double UPDATE_M = 100
cdef const double FIRST_ESTIMATE_M = 100e3
# Memories. The climate's spans several years, so that the price is the year's and not the season's.
cdef const double CLIMATE_M = 80_000e3, DUTY_M = 30_000e3, RECENT_M = 2_000e3
# Recent driving that differs by more than this factor is a new habit, and not the weather.
cdef const double NEW_HABIT = 1.4
# The same where the law knows plating: no factor takes a winter out of that.
cdef const double NEW_HABIT_OR_SEASON = 4
# Aiming beyond the target keeps the price from swinging as the distance left goes to zero.
cdef const double AIM = 1.02
# The price rests while it is within this factor of what is needed, as a summer spends what a winter has saved.
cdef const double PLAY = 1.07
# In heat, wear stops falling at about this many halving prices.
cdef const double MOST_PRICE = 24
# Until this share of life has gone, a state of health is too coarse to show a rate.
cdef const double HEALTH_PRIOR = 0.03


cdef double climate_factor(double resting_severity) noexcept nogil:
    """From the severity at the air's temperature. Wear grows more slowly than it, since the pack warms itself."""
    return exp(0.6 * log(resting_severity))


cdef bint update_due(const LifeState* state, double distance_m) noexcept nogil:
    return distance_m >= state.counted_m + UPDATE_M


cdef void learn_life(const LifeRule* rule, LifeState* state, LifeReading now) noexcept nogil:
    learn_duty(rule, state, now)
    if not isnan(now.life_seen):
        learn_health(rule, state, now)
    if now.distance_m < FIRST_ESTIMATE_M:
        return
    cdef double pace = 1 + state.health_excess
    cdef double spent = state.health_offset + pace * (now.ah_eff / rule.life_ah + HEALTH_PRIOR) - HEALTH_PRIOR
    cdef double left_ah = (1 - spent) * rule.life_ah / pace
    cdef double unpriced_m = max(left_ah, 0.0) / max(state.duty_ah_m * state.climate, 1e-12)
    cdef double stretch = 1
    cdef double calendar_share = state.calendar_ah_m / max(state.duty_ah_m * state.climate, 1e-12)
    cdef double wanted_m = AIM * rule.target_m - now.distance_m
    if now.distance_m < rule.target_m:
        stretch = clamp(wanted_m / max(unpriced_m - calendar_share * wanted_m, 1.0), 1, 1 + MOST_PRICE)
    state.projected_m = now.distance_m + unpriced_m * stretch / (1 + calendar_share * stretch)
    if stretch > 1:
        stretch = clamp(1 + state.price_g_per_ah / rule.halving_g_per_ah, stretch / PLAY, stretch * PLAY)
    state.price_g_per_ah = (stretch - 1) * rule.halving_g_per_ah


cdef void learn_duty(const LifeRule* rule, LifeState* state, LifeReading now) noexcept nogil:
    """Each average is a plain mean until the odometer has reached its memory."""
    cdef double travel_m = now.distance_m - state.counted_m, exposure_m = now.climate * travel_m
    cdef double calendar_ah = now.ah_per_calendar * (now.calendar - state.counted_calendar)
    cdef double driven_ah = now.ah_eff - state.counted_ah - calendar_ah
    cdef double unpriced_ah = driven_ah * (1 + state.price_g_per_ah / rule.halving_g_per_ah)
    cdef double habit = NEW_HABIT_OR_SEASON if rule.has_calendar else NEW_HABIT
    state.counted_ah, state.counted_m, state.counted_calendar = now.ah_eff, now.distance_m, now.calendar
    state.calendar_ah_m += (calendar_ah - state.calendar_ah_m * travel_m) / max(
        min(now.distance_m, CLIMATE_M), travel_m
    )
    state.climate += (now.climate - state.climate) * min(1.0, travel_m / min(now.distance_m, CLIMATE_M))
    state.recent_duty_ah_m += (unpriced_ah - state.recent_duty_ah_m * exposure_m) / max(
        state.climate * min(now.distance_m, RECENT_M), exposure_m
    )
    state.duty_ah_m += (unpriced_ah - state.duty_ah_m * exposure_m) / max(
        state.climate * min(now.distance_m, DUTY_M), exposure_m
    )
    state.duty_ah_m = clamp(state.duty_ah_m, state.recent_duty_ah_m / habit, state.recent_duty_ah_m * habit)


cdef void learn_health(const LifeRule* rule, LifeState* state, LifeReading now) noexcept nogil:
    """The BMS also sees calendar aging, the law's errors, and wear from before the odometer was started."""
    cdef double counted = now.ah_eff / rule.life_ah
    cdef double seen = now.life_seen
    if not state.health_known:
        state.health_known, state.health_offset = 1, seen - counted
    cdef double pace = clamp((seen - state.health_offset + HEALTH_PRIOR) / (counted + HEALTH_PRIOR), 0.1, 20)
    # A BMS that starts at its default, or is replaced, moves the offset: the pace cannot explain that.
    state.health_offset = seen + HEALTH_PRIOR - pace * (counted + HEALTH_PRIOR)
    state.health_excess = pace - 1
