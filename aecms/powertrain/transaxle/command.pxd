from aecms.powertrain.interface cimport Car, Command, OperatingPoint, Request, Situation, Smoothing


cdef void command(
    const Car* car, const Smoothing* smoothing, const Request* request, const Situation* situation,
    OperatingPoint point, Command* out,
) noexcept nogil
