from aecms.powertrain.interface cimport Car, Command, Moment, OperatingPoint, Request, Smoothing


cdef void command(
    const Car* car, const Smoothing* smoothing, const Request* request, const Moment* moment, OperatingPoint point,
    Command* out,
) noexcept nogil
