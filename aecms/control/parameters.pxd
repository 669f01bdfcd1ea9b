from aecms.control.adaptation cimport Adaptation
from aecms.control.braking cimport BrakingRule
from aecms.control.charge_plan cimport ChargePlan
from aecms.control.driver_mode cimport ModeRule
from aecms.control.engine_care cimport EngineCare
from aecms.control.engine_use cimport EngineRule, StartRule
from aecms.control.life_target cimport LifeRule
from aecms.control.pricing cimport Pricing
from aecms.control.strategies.interface cimport StrategyKeys
from aecms.powertrain.interface cimport Car, Smoothing


cdef struct Parameters:
    Car car
    ChargePlan plan
    Adaptation adaptation
    Pricing pricing
    LifeRule life
    int strategy             # its row in the registry
    StrategyKeys keys
    BrakingRule braking
    EngineRule engine_rule
    StartRule start_rule
    double demand_lead_s
    EngineCare care
    ModeRule mode_rule
    Smoothing smoothing
    bint sequential
