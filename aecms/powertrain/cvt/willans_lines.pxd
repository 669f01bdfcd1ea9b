from aecms.powertrain.interface cimport Candidates, Car, OperatingPoint


cdef void fit_lines(Car* car) noexcept nogil
cdef OperatingPoint reoptimize(const Car* car, const Candidates* candidates, double power_w) noexcept nogil
cdef void tabulate_optima(Car* car) noexcept nogil
