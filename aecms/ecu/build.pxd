from aecms.ecu.core cimport Core, Tunables
from aecms.ecu.guard.interface cimport Limits
from aecms.ecu.tick cimport Ecu
from aecms.powertrain.interface cimport Car


cdef int fill_ecu(Ecu* ecu, object calibration, object wiring, bint transmit) except -1
cdef int fill_core(Core* core, object calibration, object rules) except -1
cdef int fill_tunables(Tunables* tunables, object calibration) except -1
cdef int fill_limits(Limits* limits, object calibration, const Car* car) except -1
