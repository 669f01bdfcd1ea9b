from aecms.ecu.build cimport fill_limits
from aecms.ecu.guard.guard cimport guard
from aecms.ecu.guard.interface cimport Conditioned, Limits, Torques
from aecms.powertrain.build cimport fill_car
from aecms.powertrain.interface cimport Car

cdef Car car


cdef class Guarded:
    cdef Limits limits

    def __init__(self, calibration):
        fill_car(&car, calibration)
        fill_limits(&self.limits, calibration, &car)

    def __call__(self, Conditioned now, Torques last, Torques command, double step_s):
        cdef bint acted = guard(&self.limits, &now, last, &command, step_s)
        return command, acted
