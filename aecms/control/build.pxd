from aecms.control.engine_use cimport EngineRule
from aecms.control.parameters cimport Parameters
from aecms.powertrain.interface cimport Car


cdef int fill_parameters(Parameters* parameters, object calibration) except -1
cdef int fill_engine_rule(EngineRule* rule, const Car* car, object calibration) except -1
