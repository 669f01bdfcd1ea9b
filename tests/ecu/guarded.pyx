from aecms.ecu.guard.guard cimport Conditioned, Limits, Torques, fill_limits, guard


cdef class Guarded:
    cdef Limits limits

    def __init__(self, calibration):
        fill_limits(&self.limits, calibration)

    def __call__(self, Conditioned now, Torques last, Torques command, double step_s):
        cdef bint acted = guard(&self.limits, &now, last, &command, step_s)
        return command, acted
