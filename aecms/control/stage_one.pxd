"""Stage 1: what charge, heat and wear cost in this step, and what the step's command adds to that for the next."""

from aecms.control.adaptation cimport adapt_equivalence_factor, soc_penalty
from aecms.control.charge_plan cimport check_resumed, planned_soc, route_worth_g
from aecms.control.driver_mode cimport steered_soc
from aecms.control.foresight cimport expected_line, lag_legacy, resting_drop
from aecms.control.parameters cimport Parameters
from aecms.control.pricing cimport Prices, heat_price_g_per_j, remembered_ah_s, severity_at
from aecms.control.step cimport ControlState, Inputs
from aecms.control.strategies.interface cimport Adaptive, Worth, unpriced
from aecms.control.strategies.registry cimport strategy_at
from aecms.model.aging cimport SeverityLine, severity_line, wear_ah_s
from aecms.model.cell cimport cell_at, cell_current_a
from aecms.model.mechanisms cimport pace_at
from aecms.powertrain.interface cimport Car
from aecms.signals.status cimport AUTOMATIC, ELECTRIC


cdef inline Prices adapted_prices(
    const Parameters* parameters, ControlState* state, const Inputs* now, double step_s
) noexcept nogil:
    cdef const Car* car = &parameters.car
    cdef double knob = state.life.price_g_per_ah if parameters.life.target_m > 0 else parameters.keys.knob
    cdef double legacy = 0, drop = 0
    cdef SeverityLine line
    if car.aging.has_mechanisms:
        line = expected_line(&car.aging, state, pace_at(&car.aging.mechanisms, now.soc, now.battery_temp_c), step_s)
        if state.wear_price_g_per_ah > 0:
            legacy, drop = lag_legacy(line), resting_drop(parameters, state, now.ambient_temp_c)
    else:
        line = severity_line(&car.aging, now.soc, now.battery_temp_c)
    if now.adapting:
        check_resumed(&state.trip, now.soc)
    state.planned_soc = planned_soc(&parameters.plan, &state.trip, now.soc, now.speed_m_s * step_s)
    cdef bint steered = state.driver.mode != AUTOMATIC
    cdef double narrowing = 1
    if steered:
        state.planned_soc, drop = steered_soc(&parameters.mode_rule, &state.driver, &car.battery, now.soc), 0
        narrowing = parameters.adaptation.soc_band / parameters.mode_rule.band
        knob *= state.driver.mode != ELECTRIC
    cdef double aim = state.planned_soc - drop, soc = now.soc if now.adapting else aim
    cdef double planned_g = -1 if steered else route_worth_g(&parameters.plan, &state.trip, now.position_m, now.soc)
    state.on_plan = planned_g >= 0
    if now.adapting and not (steered or state.on_plan):
        adapt_equivalence_factor(&parameters.adaptation, &state.adapted, aim - soc, step_s)
    cdef Adaptive adaptive = Adaptive(
        knob=knob, factor_g=state.adapted.factor_g,
        penalty=soc_penalty(&parameters.adaptation, narrowing * (state.planned_soc - soc)), planned_soc=aim,
        soc_band=parameters.adaptation.soc_band, soc=soc, temp_c=now.battery_temp_c, usual_severity=line.terms.cycling,
    )
    cdef Worth worth = worth_of(parameters, &adaptive)
    if state.on_plan:
        worth.factor_g = planned_g
    cdef double wear_g_per_ah = worth.wear_g_per_ah, recovered_g = worth.factor_g
    cdef double legacy_g = wear_g_per_ah * car.battery.cell_capacity_ah * legacy
    state.penalised_factor_g, state.wear_price_g_per_ah = worth.factor_g, wear_g_per_ah
    # A plug-in spends its surplus freely, but what it recovers will save fuel or the grid's charge as ever.
    if (parameters.adaptation.depletes or steered) and adaptive.penalty < 1:
        adaptive.penalty, adaptive.soc = 1, state.planned_soc
        recovered_g = worth_of(parameters, &adaptive).factor_g
    # Charge is never worth less than nothing, or the motor would be run against the brakes.
    legacy_g = min(legacy_g, max(worth.factor_g, 0.0))
    return Prices(
        &car.battery,
        car.size,
        cell_at(&car.battery, now.soc, now.battery_temp_c),
        line,
        worth.factor_g - legacy_g,
        max(recovered_g, worth.factor_g) - legacy_g,
        heat_price_g_per_j(
            &parameters.pricing, &car.battery, wear_g_per_ah * state.recent_wear_ah_s, now.battery_temp_c
        ),
        wear_g_per_ah,
    )


cdef inline Worth worth_of(const Parameters* parameters, const Adaptive* adaptive) noexcept nogil:
    """A life target that needs no price leaves the car exactly as `off` does."""
    if parameters.life.target_m > 0 and not adaptive.knob > 0:
        return unpriced(&parameters.keys, &parameters.car, adaptive)
    return strategy_at(parameters.strategy).worth(&parameters.keys, &parameters.car, adaptive)


cdef inline void expect_wear(
    const Parameters* parameters, ControlState* state, const Prices* prices, double step_s
) noexcept nogil:
    cdef double current_a = cell_current_a(prices.pack, prices.cell, state.command.battery_power_w)
    state.severity = severity_at(prices, current_a)
    state.recent_wear_ah_s = remembered_ah_s(
        &parameters.pricing, state.recent_wear_ah_s, wear_ah_s(state.severity, current_a), step_s
    )
