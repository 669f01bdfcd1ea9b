"""From a calibration to what the step reads. A struct takes the keys of `[control]` that its fields are named for."""

from aecms.control.adaptation cimport ADAPT_DISCRETE, ADAPT_FIXED, ADAPT_PI
from aecms.control.braking cimport BrakingRule
from aecms.control.charge_plan cimport fill_soe_curve
from aecms.control.driver_mode cimport ModeRule
from aecms.control.engine_use cimport EngineRule
from aecms.control.life_target cimport LifeRule
from aecms.control.pricing cimport heat_legacy_s_k
from aecms.control.strategies.registry cimport strategy_at
from aecms.model.engine cimport peak_torque_nm
from aecms.model.numeric cimport log
from aecms.powertrain.build cimport fill_car

from aecms.calibration.keys import value_of
from aecms.calibration.planned import follows_start_rule, planned_km
from aecms.calibration.schema import STRATEGIES
from aecms.model.structs import YEAR_S, row_of, section
from aecms.powertrain.build import life_ah

_USUAL_TRIP_KM = 20


cdef int fill_parameters(Parameters* parameters, object calibration) except -1:
    control = section(calibration, "control")
    fill_car(&parameters.car, calibration)
    fill_life_rule(&parameters.life, calibration)
    fill_strategy(parameters, "priced" if parameters.life.target_m > 0 else control["aging"], calibration)
    parameters.plan.trip_m, parameters.plan.soc_target = 1000 * control["trip_km"], control["soc_target"]
    parameters.plan.top_up_soc = control["top_up_soc"]
    parameters.plan.route_plan = control["route_plan"]
    parameters.plan.route_m = 1000 * planned_km(calibration)
    fill_soe_curve(&parameters.plan.soe_curve, &parameters.car.battery.ocv_curve)
    parameters.adaptation = control | {
        "law": {"fixed": ADAPT_FIXED, "discrete": ADAPT_DISCRETE, "pi": ADAPT_PI}[control["adaptation"]],
        "soc_band": control["soc_band"] or (parameters.car.battery.soc_max - parameters.car.battery.soc_min) / 2,
        "depletes": control["soc_band"] > 0,
        "nominal_factor_g": calibration.nominal_equivalence_factor_g,
    }
    horizon_s = control["priced_heat_horizon_s"]
    rest_s = YEAR_S * _USUAL_TRIP_KM / calibration.values.aging.km_per_year
    parameters.pricing = control | {"heat_legacy_s_k": heat_legacy_s_k(&parameters.car, horizon_s), "rest_s": rest_s}
    parameters.braking = BrakingRule(control["braking"] == "weighed", control["braking_soc_max"])
    fill_engine_rule(&parameters.engine_rule, &parameters.car, calibration)
    parameters.start_rule = control | {"given": follows_start_rule(calibration)}
    parameters.demand_lead_s = control["demand_lead_s"]
    parameters.care = control | {"peak_nm": peak_torque_nm(&parameters.car.engine)}
    window = parameters.car.battery.soc_max - parameters.car.battery.soc_min
    parameters.mode_rule = ModeRule(
        control["soc_target"] if control["soc_band"] else parameters.car.battery.soc_min + 0.15 * window,
        min(parameters.adaptation.soc_band / 2, 0.1 * window),
    )
    parameters.smoothing = control
    parameters.sequential = control["cvt"] == "ool"
    return 0


cdef int fill_engine_rule(EngineRule* rule, const Car* car, object calibration) except -1:
    control = section(calibration, "control")
    fade_g_s2 = control["demand_fade_w_kg_s"] * car.vehicle.mass_kg * car.fuel_g_per_j
    rule[0] = control | {"start_cost_g": car.start_cost_g, "fade_g_s2": fade_g_s2}
    return 0


cdef int fill_strategy(Parameters* parameters, str name, object calibration) except -1:
    names = []
    while strategy_at(len(names)):
        names.append(strategy_at(len(names)).name)
    parameters.strategy = row_of(name, names, "control/strategies/registry.pyx")
    knob = value_of(calibration.values, STRATEGIES[name].key) if STRATEGIES[name] else 0
    parameters.keys = section(calibration, "control") | {"knob": knob, "log_knob": log(knob)}
    return 0


cdef int fill_life_rule(LifeRule* rule, object calibration) except -1:
    values = calibration.values
    rule.target_m = 0 if values.control.aging == "off" else 1000 * values.control.life_target_km
    rule.life_ah = life_ah(calibration)
    rule.has_calendar = values.aging.has_mechanisms
    # A hybrid sheds half its wear cheaply. A plug-in must burn fuel in place of the grid's charge.
    share = 1.0 / 6 if values.control.soc_band else 1.0 / 146
    share *= 4 if values.aging.has_mechanisms else 1  # whose severities are lower
    rule.halving_g_per_ah = share * calibration.nominal_equivalence_factor_g / values.battery.cell_capacity_ah
    return 0
