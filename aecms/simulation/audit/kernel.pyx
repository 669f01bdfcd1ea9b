"""The cell's equations over arrays of measurements."""

from aecms.model.aging cimport AgingLaw, is_cold_charge, severity, wear_ah_s, within_fit
from aecms.model.cell cimport Battery, cell_at, soc_rate_per_s, terminal_voltage_v
from aecms.model.numeric cimport clamp

import numpy as np

from aecms.model.structs import section


cdef class PackStress:
    """Its methods take the current of one cell."""

    cdef Battery battery
    cdef AgingLaw law

    def __init__(self, calibration):
        self.battery, self.law = section(calibration, "battery"), section(calibration, "aging")

    def stress(self, const double[:] current_a, const double[:] soc, const double[:] temp_c):
        """Rows of severity, wear in Ah/s, whether the law was fitted there, the model's voltage, and cold charging."""
        cdef Py_ssize_t index, count = min(current_a.shape[0], soc.shape[0], temp_c.shape[0])
        cdef double[:, ::1] rows = np.empty((5, count))
        cdef double c_rate
        with nogil:
            for index in range(count):
                c_rate = current_a[index] / self.battery.cell_capacity_ah
                rows[0, index] = severity(&self.law, c_rate, soc[index], temp_c[index])
                rows[1, index] = wear_ah_s(rows[0, index], current_a[index])
                rows[2, index] = within_fit(&self.law, c_rate, soc[index], temp_c[index])
                rows[4, index] = is_cold_charge(c_rate, temp_c[index])
                rows[3, index] = self.battery.series * terminal_voltage_v(
                    cell_at(&self.battery, soc[index], temp_c[index]), current_a[index]
                )
        return np.asarray(rows)

    def counted_soc(self, double soc, const double[:] current_a, const double[:] step_s):
        """The SOC at each sample, and after the last."""
        cdef Py_ssize_t index, count = min(current_a.shape[0], step_s.shape[0])
        cdef double[::1] socs = np.full(count + 1, soc)
        for index in range(count):
            socs[index + 1] = clamp(socs[index] + step_s[index] * soc_rate_per_s(&self.battery, current_a[index]), 0, 1)
        return np.asarray(socs)
