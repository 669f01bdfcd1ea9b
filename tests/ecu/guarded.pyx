from aecms.bus.frame cimport Frame
from aecms.ecu.build cimport fill_limits
from aecms.ecu.guard.guard cimport AllowList, guard, guard_motor, may_send
from aecms.ecu.guard.interface cimport Conditioned, Limits, TorqueRange, Torques
from aecms.powertrain.build cimport fill_car
from aecms.powertrain.interface cimport Car

cdef Car car


cdef class Guarded:
    cdef Limits limits

    def __init__(self, calibration, described=None):
        fill_car(&car, calibration)
        fill_limits(&self.limits, described or calibration, &car)

    def __call__(self, Conditioned now, Torques last, Torques command, double step_s):
        cdef bint acted = guard(&self.limits, &now, last, &command, step_s)
        return command, acted

    def motor(self, Conditioned now, engine_nm, double motor_nm):
        cdef Torques command = Torques(0, motor_nm, 1, 0, 1, True, False)
        cdef bint acted = guard_motor(&self.limits, &now, TorqueRange(engine_nm[0], engine_nm[1]), 0, &command, 1)
        return command.motor_nm, acted


def sendable(ours, int bus, unsigned int frame_id):
    cdef AllowList allowed
    cdef Frame frame
    allowed.count, frame.bus, frame.id = len(ours), bus, frame_id
    for index in range(len(ours)):
        allowed.buses[index], allowed.ids[index] = ours[index]
    return may_send(&allowed, &frame)
