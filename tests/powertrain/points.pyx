"""The layout's points, for Python."""

from libc.math cimport INFINITY

from aecms.powertrain.build cimport fill_car
from aecms.powertrain.interface cimport Candidates, Car, OperatingPoint, Request, TorqueLimits
from aecms.powertrain.registry cimport layout_of

cdef Car car


def points(calibration, double speed_m_s, double demand_nm, double power_w, double engine_limit_nm=INFINITY):
    """On the maps, and on the Willans lines."""
    cdef Request request = Request(
        speed_m_s, demand_nm, TorqueLimits(engine_limit_nm, INFINITY, INFINITY), True, False, 0, False, INFINITY
    )
    cdef Candidates candidates
    cdef OperatingPoint point
    fill_car(&car, calibration)
    layout_of(&car).list_candidates(&car, &request, &candidates)
    layout_of(&car).least_fuel(&car, &candidates, 1, &power_w, &point)
    return point, layout_of(&car).reoptimize(&car, &candidates, power_w)
