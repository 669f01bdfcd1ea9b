"""The step function (Tang 2017, fig. 5.11). It searches along battery power, and does not know the layout."""

from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memset

from aecms.control.adaptation cimport adapted_from
from aecms.control.asked cimport OUR_RULE, Asked
from aecms.control.braking cimport weighed_regen_w
from aecms.control.driver_mode cimport follow_switch
from aecms.control.engine_care cimport cold_limit_nm, runs_for_heat
from aecms.control.engine_use cimport EngineRule, engine_earns_its_run, engine_runs
from aecms.control.pricing cimport Prices, point_cost_g_s
from aecms.control.search cimport cheapest_power_w, steady_power_w
from aecms.control.stage_one cimport adapted_prices, expect_wear
from aecms.control.strategies.registry cimport strategy_at
from aecms.model.cell cimport Battery, Cell, PowerRange, cell_current_a, pack_limits, pack_power_w, soc_rate_per_s
from aecms.model.engine cimport start_energy_j
from aecms.model.numeric cimport clamp, lerp
from aecms.powertrain.frontier cimport least_power_w, recovery_w
from aecms.powertrain.interface cimport Candidates, Car, Layout, OperatingPoint, Request, Situation
from aecms.powertrain.registry cimport layout_of
from aecms.signals.status cimport AUTOMATIC, ELECTRIC


# SOC is steered to stop this far inside its window, which leaves room for an engine start and for late signals.
cdef const double SOC_MARGIN = 0.002
# The engine feeds the auxiliaries of a car that stands from this far inside the window, until SOC is that far.
cdef const double DRAINED_SOC = 0.004, RECHARGED_SOC = 0.02
# A correction by less than this share is not worth starting the engine for.
cdef const double SLIGHT_CORRECTION = 0.02
# An engine that spares the pack less than this spares it nothing: the rest is rounding.
cdef const double RELIEF_W = 1
# Over which the demand's rise is measured, and the most that it adds: a step of the pedal is no trend.
cdef const double TREND_S = 0.4, MOST_FORESEEN_M_S2 = 0.6


cdef void step(const Parameters* parameters, ControlState* state, const Inputs* given, double step_s) noexcept nogil:
    """Leaves the next command in `state.command`."""
    cdef const Car* car = &parameters.car
    cdef const Layout* layout = layout_of(car)
    cdef Inputs heeded = heed_driver_and_engine(parameters, state, given)
    cdef const Inputs* now = &heeded
    cdef Prices prices = adapted_prices(parameters, state, now, step_s)
    state.allowed = allowed_power(&car.battery, prices.cell, now, step_s)
    state.full = now.soc > car.battery.soc_max - SOC_MARGIN - (parameters.plan.top_up_soc if state.full else 0)
    if state.full:
        prices.recovered_factor_g = prices.factor_g
    state.recharging = car.vehicle.auxiliary_power_w > 0 and (
        now.soc < car.battery.soc_min + (RECHARGED_SOC if state.recharging else DRAINED_SOC)
    )
    cdef Situation situation = Situation(
        step_s, state.allowed, now.keep_engine_running, state.recharging, state.heating, now.engine_ready,
        now.measured_engine_nm,
    )
    cdef Request request = Request(
        now.speed_m_s, now.demand_nm, now.limits, now.ideal, parameters.sequential, now.measured_setting, False,
        now.opposing_nm,
    )
    request.demand_nm = foreseen_nm(parameters, state, now, step_s)
    cdef Candidates candidates
    candidates.least_w = -INFINITY
    layout.list_candidates(car, &request, &candidates)
    cdef PowerRange wanted = PowerRange(
        clamp(candidates.least_w, state.allowed.low_w, state.allowed.high_w), state.allowed.high_w
    )
    cdef OperatingPoint point
    cdef double foreseen_w
    if now.asked.given:
        request.engine_off = follows_policy(parameters, state, now, wanted, &situation, &candidates, &point)
    else:
        state.ecms_power_w = chosen_power_w(parameters, state, &prices, &candidates, wanted)
        point = apply_aging_correction(parameters, now, &prices, &candidates, state.ecms_power_w)
        if car.drives_electric:
            request.engine_off = drives_electrically(parameters, state, now, &prices, &situation, &candidates, &point)
    if request.demand_nm > now.demand_nm and point.battery_power_w > 0 and not request.engine_off:
        # The pack need not help with what is only foreseen.
        foreseen_w = (request.demand_nm - now.demand_nm) * now.speed_m_s / car.vehicle.wheel_radius_m
        point.battery_power_w = max(0.0, point.battery_power_w - foreseen_w)
    request.demand_nm = now.demand_nm
    layout.command(car, &parameters.smoothing, &request, &situation, point, &state.command)
    expect_wear(parameters, state, &prices, step_s)


cdef inline Inputs heed_driver_and_engine(
    const Parameters* parameters, ControlState* state, const Inputs* given
) noexcept nogil:
    """The inputs, with the mode that is in force, and with what the engine's temperature asks for."""
    cdef Inputs now = given[0]
    follow_switch(&parameters.mode_rule, &state.driver, now.driver_mode, now.soc)
    now.driver_mode = state.driver.mode
    now.heating &= now.driver_mode != ELECTRIC and now.limits.engine_nm > 0
    state.heating = runs_for_heat(&parameters.care, now.coolant_c, now.heating, state.heating)
    now.keep_engine_running |= state.heating or now.coolant_c < parameters.care.engine_stop_c
    now.limits.engine_nm = min(now.limits.engine_nm, cold_limit_nm(&parameters.care, now.coolant_c))
    return now


cdef inline double foreseen_nm(
    const Parameters* parameters, ControlState* state, const Inputs* now, double step_s
) noexcept nogil:
    """An engine takes time to start and to gather speed, and the pack covers that. So it heeds a demand's rise."""
    if now.ideal or now.asked.given or now.driver_mode == ELECTRIC or not parameters.demand_lead_s > 0:
        return now.demand_nm
    cdef double demand_nm = max(now.demand_nm, 0.0)
    state.recent_demand_nm = lerp(state.recent_demand_nm, demand_nm, step_s / (TREND_S + step_s))
    cdef double most_nm = MOST_FORESEEN_M_S2 * parameters.car.vehicle.mass_kg * parameters.car.vehicle.wheel_radius_m
    return now.demand_nm + clamp(parameters.demand_lead_s / TREND_S * (demand_nm - state.recent_demand_nm), 0, most_nm)


cdef inline double corrected_power_w(
    const Parameters* parameters, const Inputs* now, const Prices* prices, double power_w
) noexcept nogil:
    if now.driver_mode == ELECTRIC and power_w > 0:
        return power_w
    return strategy_at(parameters.strategy).corrected_w(&parameters.keys, prices, now.soc, now.ambient_temp_c, power_w)


cdef inline PowerRange allowed_power(const Battery* pack, Cell cell, const Inputs* now, double step_s) noexcept nogil:
    """The pack's own limits, the published ones, and what keeps SOC in its window for the next second.

    With ideal actuators, a policy may use the whole window, as the optimum does.
    """
    cdef double margin = 0 if now.asked.given and now.ideal else SOC_MARGIN
    cdef PowerRange own = pack_limits(pack, cell)
    cdef double amps_per_soc = 3600 * pack.cell_capacity_ah / max(step_s, 1.0)
    cdef double discharge_a = clamp(
        (now.soc - pack.soc_min - margin) * amps_per_soc, 0, cell.source_v / (2 * cell.r0_ohm)
    )
    cdef double charge_a = max(0.0, (pack.soc_max - margin - now.soc) * amps_per_soc)
    return PowerRange(
        max(own.low_w, -now.charge_limit_w, pack_power_w(pack, cell, -charge_a)),
        min(own.high_w, now.discharge_limit_w, pack_power_w(pack, cell, discharge_a)),
    )


cdef inline double chosen_power_w(
    const Parameters* parameters, const ControlState* state, const Prices* prices, const Candidates* candidates,
    PowerRange allowed,
) noexcept nogil:
    """Stage 2. Where recovered charge is worth more than the engine's, braking is weighed at that worth too."""
    cdef double power_w = searched_power_w(parameters, state, prices, candidates, allowed)
    if candidates.request.demand_nm > 0 or prices.recovered_factor_g <= prices.factor_g:
        return power_w
    cdef Prices recovering = prices[0]
    recovering.factor_g = prices.recovered_factor_g
    allowed.low_w = clamp(recovery_w(&candidates.frontier), allowed.low_w, allowed.high_w)
    return min(power_w, searched_power_w(parameters, state, &recovering, candidates, allowed))


cdef inline double searched_power_w(
    const Parameters* parameters, const ControlState* state, const Prices* prices, const Candidates* candidates,
    PowerRange allowed,
) noexcept nogil:
    if candidates.request.ideal:
        return cheapest_power_w(prices, &candidates.frontier, allowed)
    return steady_power_w(
        prices, &candidates.frontier, allowed, state.ecms_power_w, parameters.smoothing.power_hysteresis_g_s
    )


cdef OperatingPoint apply_aging_correction(
    const Parameters* parameters, const Inputs* now, const Prices* prices, const Candidates* candidates, double power_w
) noexcept nogil:
    """Stages 3 and 4, or the braking rule."""
    cdef const Car* car = &parameters.car
    cdef double corrected_w = corrected_power_w(parameters, now, prices, power_w)
    cdef double least_w = least_power_w(&candidates.frontier)
    cdef OperatingPoint point
    if parameters.braking.weighed and now.demand_nm <= 0:
        power_w = weighed_regen_w(&parameters.braking, &car.battery, prices.cell, prices.severity, now.soc)
    elif corrected_w < least_w:
        power_w = min(power_w, least_w)  # the demand beats battery care
    elif corrected_w != power_w:
        return layout_of(car).reoptimize(car, candidates, corrected_w)
    layout_of(car).least_fuel(car, candidates, 1, &power_w, &point)
    return point


cdef bint drives_electrically(
    const Parameters* parameters, ControlState* state, const Inputs* now, const Prices* prices,
    const Situation* situation, Candidates* candidates, OperatingPoint* point,
) noexcept nogil:
    """Weighs `point` against the same demand with the engine standing, and replaces it if that is chosen."""
    cdef const Car* car = &parameters.car
    cdef Request request = candidates.request
    cdef double shortfall_nm = candidates.shortfall_nm, power_w
    cdef OperatingPoint electric
    cdef bint running = state.command.engine_run, needed = situation.heating or (running and now.keep_engine_running)
    cdef double running_g_s = weighed_g_s(prices, candidates, point[0])
    request.engine_off = True
    layout_of(car).list_candidates(car, &request, candidates)
    if now.demand_nm > 0:
        layout_of(car).least_fuel(car, candidates, 1, &situation.battery.high_w, &electric)
    else:
        power_w = chosen_power_w(parameters, state, prices, candidates, situation.battery)
        electric = apply_aging_correction(parameters, now, prices, candidates, power_w)
    cdef bint relieves = point.battery_power_w < electric.battery_power_w - RELIEF_W * car.size
    if relieves and now.demand_nm > 0:  # a correction can be carried out only by running the engine
        power_w = corrected_power_w(parameters, now, prices, electric.battery_power_w)
        needed |= power_w < (1 - SLIGHT_CORRECTION) * electric.battery_power_w
    needed |= pack_falls_short(car, now, situation, electric, relieves) or candidates.shortfall_nm > shortfall_nm
    cdef double saving_g_s = weighed_g_s(prices, candidates, electric) - running_g_s
    cdef const EngineRule* rule = &parameters.engine_rule
    cdef bint priced = prices.wear_g_per_ah > 0
    if parameters.start_rule.given:
        running = engine_earns_its_run(
            rule, &parameters.start_rule, &state.engine_use, running, needed, saving_g_s, now.speed_m_s, now.ideal,
            situation.step_s,
        )
    else:
        running = engine_runs(rule, &state.engine_use, running, needed, saving_g_s, priced, situation.step_s)
    if not running:
        point[0] = electric
    return not running


cdef inline bint pack_falls_short(
    const Car* car, const Inputs* now, const Situation* situation, OperatingPoint electric, bint relieves
) noexcept nogil:
    """A real start takes power and time, so it must come before the pack's limit does."""
    cdef double most_w = situation.battery.high_w - (0 if now.ideal or now.demand_nm <= 0 else car.engine.start_power_w)
    return electric.battery_power_w > most_w + 1e-3 and (relieves or (now.demand_nm > 0 and now.limits.engine_nm > 0))


cdef bint follows_policy(
    const Parameters* parameters, ControlState* state, const Inputs* now, PowerRange wanted,
    const Situation* situation, Candidates* candidates, OperatingPoint* point,
) noexcept nogil:
    """In place of stages 2 to 4. Gives whether the engine stands.

    Left to our rule, the engine runs where that comes nearer to the power that is asked for.
    """
    cdef const Car* car = &parameters.car
    cdef Request request = candidates.request
    cdef bint running = state.command.engine_run
    cdef bint starts = now.ideal and not running and (car.drives_electric or now.demand_nm > 0)
    cdef double asked_w = clamp(now.asked.power_w, wanted.low_w, wanted.high_w), shortfall_nm = candidates.shortfall_nm
    cdef double power_w = asked_w - starts * start_energy_j(&car.engine) / max(situation.step_s, 1.0)
    state.ecms_power_w = asked_w
    layout_of(car).least_fuel(car, candidates, 1, &power_w, point)
    if not car.drives_electric:
        return False

    cdef OperatingPoint electric
    request.engine_off = True
    layout_of(car).list_candidates(car, &request, candidates)
    layout_of(car).least_fuel(car, candidates, 1, &asked_w, &electric)
    cdef bint relieves = point.battery_power_w < electric.battery_power_w - RELIEF_W * car.size
    cdef bint runs = situation.heating or (running and now.keep_engine_running)
    runs |= pack_falls_short(car, now, situation, electric, relieves) or candidates.shortfall_nm > shortfall_nm
    cdef double nearer_w = fabs(electric.battery_power_w - asked_w) - fabs(point.battery_power_w - power_w)
    if now.asked.engine == OUR_RULE:
        runs = engine_runs(
            &parameters.engine_rule, &state.engine_use, running, runs, car.fuel_g_per_j * nearer_w - point.fuel_g_s / 4,
            False, situation.step_s,
        )
    if runs or now.asked.engine > 0:
        return False
    point[0] = electric
    return True


cdef inline double weighed_g_s(const Prices* prices, const Candidates* candidates, OperatingPoint point) noexcept nogil:
    """The cost, with the part of the charge that braking gives at its own worth."""
    cdef double cost_g_s = point_cost_g_s(prices, point), current_a
    if candidates.request.demand_nm > 0 or prices.recovered_factor_g <= prices.factor_g:
        return cost_g_s
    current_a = cell_current_a(prices.pack, prices.cell, max(point.battery_power_w, recovery_w(&candidates.frontier)))
    return cost_g_s - (prices.recovered_factor_g - prices.factor_g) * soc_rate_per_s(prices.pack, current_a)


cdef void reset(const Parameters* parameters, ControlState* state, double factor_g) noexcept nogil:
    """The state at boot, with an equivalence factor that may have been learned earlier."""
    memset(state, 0, sizeof(ControlState))
    state.adapted = adapted_from(&parameters.adaptation, factor_g)
    state.penalised_factor_g = state.adapted.factor_g
    state.weights = parameters.car.aging.held.weights
    state.command = parameters.car.at_boot


cdef Inputs ideal_inputs(
    double speed_m_s, double demand_nm, double soc, double battery_temp_c, double ambient_temp_c
) noexcept nogil:
    """For a car with ideal actuators that publishes no limits."""
    return Inputs(
        speed_m_s=speed_m_s, demand_nm=demand_nm, soc=soc, battery_temp_c=battery_temp_c, ambient_temp_c=ambient_temp_c,
        ideal=True, measured_setting=0, discharge_limit_w=INFINITY, charge_limit_w=INFINITY,
        limits=TorqueLimits(INFINITY, INFINITY, INFINITY), keep_engine_running=False, engine_ready=True,
        measured_engine_nm=0, adapting=True, opposing_nm=INFINITY, coolant_c=NAN, heating=False,
        driver_mode=AUTOMATIC, position_m=NAN, asked=Asked(False, 0, OUR_RULE),
    )
