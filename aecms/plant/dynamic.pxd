from aecms.plant.route cimport Route
from aecms.plant.state cimport Plant
from aecms.plant.tally cimport Sample


cdef int start_plant(
    Plant* plant, object calibration, const Route* route, double soc, double ambient_temp_c, double engine_c
) except -1
cdef int substeps(double period_s) noexcept nogil
cdef void advance(Plant* plant, const Route* route, double time_s, double step_s, Sample* sample) noexcept nogil
cdef dict totals_of(const Plant* plant)
cdef void sense_anew(Plant* plant, const Route* route, double time_s) noexcept nogil
cdef double present_demand_nm(Plant* plant, const Route* route, double time_s) noexcept nogil
