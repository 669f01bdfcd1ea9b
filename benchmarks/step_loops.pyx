"""Compiled loops around the step and its stages, so that no Python call is in the time."""

from libc.math cimport INFINITY

from aecms.control.build cimport fill_parameters
from aecms.control.parameters cimport Parameters
from aecms.control.step cimport ControlState, Inputs, ideal_inputs, reset, step
from aecms.powertrain.interface cimport Candidates, Layout, Request, TorqueLimits
from aecms.powertrain.registry cimport layout_of


cdef class Loops:
    """Each case is a row: speed, demand, SOC, pack temperature, measured ratio, and a battery power."""

    cdef Parameters parameters
    cdef ControlState state

    def __init__(self, calibration):
        fill_parameters(&self.parameters, calibration)
        reset(&self.parameters, &self.state, self.parameters.adaptation.nominal_factor_g)

    def steps(self, const double[:, ::1] cases, double[::1] ecms_powers_w, double limit_nm=INFINITY):
        """`limit_nm` is published for engine and motor alike."""
        cdef Inputs now = ideal_inputs(0, 0, 0, 0, 30)
        cdef Py_ssize_t row
        now.ideal, now.limits = False, TorqueLimits(limit_nm, limit_nm, limit_nm)
        for row in range(cases.shape[0]):
            now.speed_m_s, now.demand_nm, now.soc = cases[row, 0], cases[row, 1], cases[row, 2]
            now.battery_temp_c, now.measured_setting = cases[row, 3], cases[row, 4]
            step(&self.parameters, &self.state, &now, 0.01)
            ecms_powers_w[row] = self.state.ecms_power_w

    def reoptimizations(self, const double[:, ::1] cases, double[::1] fuels_g_s):
        """Includes listing the candidates, which a step has already done."""
        cdef const Layout* layout = layout_of(&self.parameters.car)
        cdef Request request = Request(0, 0, ideal_inputs(0, 0, 0, 0, 30).limits, True, False, 0, False, INFINITY)
        cdef Candidates candidates
        cdef Py_ssize_t row
        for row in range(cases.shape[0]):
            request.speed_m_s, request.demand_nm = cases[row, 0], cases[row, 1]
            layout.list_candidates(&self.parameters.car, &request, &candidates)
            fuels_g_s[row] = layout.reoptimize(&self.parameters.car, &candidates, cases[row, 5]).fuel_g_s
