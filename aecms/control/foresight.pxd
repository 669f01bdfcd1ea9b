"""What a law of mechanisms will charge later for this step's choice, estimated from the past (docs/tuning.md)."""

from aecms.control.parameters cimport Parameters
from aecms.control.step cimport ControlState
from aecms.model.aging cimport AgingLaw, Held, SeverityLine, held_line
from aecms.model.mechanisms cimport History, Pace, calendar_per_s, plated_share


cdef inline SeverityLine expected_line(
    const AgingLaw* law, const ControlState* state, Pace pace, double step_s
) noexcept nogil:
    """The depth factor is the recent mean, since the present one would reward reversing.

    The lagged current is that after a second at the candidate's current, so that the choice does not depend on the
    loop's rate, and eases off as plating sets in.
    """
    cdef const History* past = &state.history
    cdef double ahead_s = max(step_s, 1.0), share = min(ahead_s / (pace.lag_s + ahead_s / 2), 1.0)
    cdef double prior = 0.2  # of SOC's travel, until which the usual depth factor counts for more than the pack's own
    cdef double depth = (past.recent_deep_travel + prior * law.held.depth_factor) / (past.recent_travel + prior)
    cdef Held held = Held(state.weights, depth, (1 - share) * past.lagged_c_rate, share)
    return held_line(law, &held, pace)


cdef inline double lag_legacy(SeverityLine line) noexcept nogil:
    """The lagged current's co-state, as a severity: charge that goes in now makes the next charge plate more.

    It would be four times the plating's own if the charging went on whatever the cost. But the controller then charges
    less, and on recorded driving this share did best.
    """
    return 0.35 * line.terms.plating * plated_share(line.terms.onsets_at_rest)


cdef inline double resting_drop(
    const Parameters* parameters, const ControlState* state, double ambient_c
) noexcept nogil:
    """How far below its target a hybrid keeps its SOC, since any moment may be the one at which it is parked.

    The more a stay's calendar wear rises with SOC, against what the charge is worth, the nearer the drop comes to half
    the way to the window's bottom. A plug-in rests at the SOC that its charger leaves.
    """
    cdef const AgingLaw* law = &parameters.car.aging
    if parameters.adaptation.depletes:
        return 0
    cdef double target = parameters.plan.soc_target
    cdef double rest_g = (
        state.wear_price_g_per_ah * law.table_life_ah * state.weights.calendar * law.mechanisms.storage_soc_growth
        * calendar_per_s(&law.mechanisms, target, ambient_c) * parameters.pricing.rest_s
    )
    return 0.5 * (target - parameters.car.battery.soc_min) * rest_g / (rest_g + parameters.adaptation.nominal_factor_g)
