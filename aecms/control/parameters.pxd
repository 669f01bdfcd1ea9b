from aecms.control.adaptation cimport Adaptation
from aecms.control.braking cimport BrakingRule
from aecms.control.charge_plan cimport ChargePlan
from aecms.control.strategies.correction cimport Correction
from aecms.control.engine_use cimport EngineRule
from aecms.control.life_target cimport LifeRule
from aecms.control.pricing cimport Pricing
from aecms.powertrain.interface cimport Car, Smoothing


cdef struct Parameters:
    Car car
    ChargePlan plan
    Adaptation adaptation
    Pricing pricing
    LifeRule life
    Correction correction
    BrakingRule braking
    EngineRule engine_rule
    Smoothing smoothing
    bint sequential


cdef int fill_parameters(Parameters* parameters, object calibration) except -1
