"""The models' own equations over arrays, for the fits."""

from aecms.model.aging cimport LAW_TANG, AgingLaw, log_fade
from aecms.model.numeric cimport lagged, log

import numpy as np

from aecms.model.structs import section


def branch_current_a(const double[:] time_s, const double[:] current_a, double lag_s):
    """The current in an RC branch's resistor, from rest. Each sample's current holds until the next."""
    cdef Py_ssize_t index
    cdef double[::1] out = np.zeros(min(time_s.shape[0], current_a.shape[0]))
    for index in range(1, out.shape[0]):
        out[index] = lagged(out[index - 1], current_a[index - 1], time_s[index] - time_s[index - 1], lag_s)
    return np.asarray(out)


cdef class LossLaw:
    """Tang 2017, eq. 3.24, with one branch."""

    cdef AgingLaw law

    def __init__(self, calibration):
        self.law = section(calibration, "aging")
        self.law.law, self.law.soc_step = LAW_TANG, -1

    def log_loss_pct(self, constants, c_rate, soc, temp_c, throughput_ah):
        self.law.alpha_high, self.law.beta_high = constants["alpha_high"], constants["beta_high"]
        self.law.activation_j_mol, self.law.c_rate_j_mol = constants["activation_j_mol"], constants["c_rate_j_mol"]
        return np.array([
            log_fade(&self.law, rate, charge, temp) + constants["exponent"] * log(ah)
            for rate, charge, temp, ah in zip(c_rate, soc, temp_c, throughput_ah)
        ])
