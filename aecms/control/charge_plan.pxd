"""The SOC that a plug-in hybrid steers to: its target, or on a trip of known length, a ramp down to it."""

from aecms.model.numeric cimport lerp
from aecms.model.tables cimport Curve, curve_x, curve_y


cdef struct ChargePlan:
    double soc_target
    double top_up_soc
    double trip_m            # 0 where it is unknown
    Curve soe_curve

cdef struct TripProgress:
    double distance_m
    double start_soc


cdef inline void fill_soe_curve(Curve* soe, const Curve* ocv) noexcept nogil:
    """The state of energy by SOC (Padovani et al. 2013, eq. 9), from the lowest SOC that the OCV curve has."""
    cdef int index, last = ocv.x.count - 1
    soe.x, soe.y[0] = ocv.x, 0
    for index in range(last):
        soe.y[index + 1] = soe.y[index] + (
            (ocv.y[index] + ocv.y[index + 1]) / (2 * ocv.y[last]) * (ocv.x.points[index + 1] - ocv.x.points[index])
        )


cdef inline double planned_soc(const ChargePlan* plan, TripProgress* trip, double soc, double travel_m) noexcept nogil:
    """Each kilometre gets the same energy."""
    if trip.distance_m < 50:
        trip.start_soc = max(trip.start_soc, soc)
    trip.distance_m += travel_m
    if trip.distance_m >= plan.trip_m or trip.start_soc <= plan.soc_target:
        return plan.soc_target
    cdef double start_soe = curve_y(&plan.soe_curve, trip.start_soc)
    cdef double end_soe = curve_y(&plan.soe_curve, plan.soc_target)
    return curve_x(&plan.soe_curve, lerp(start_soe, end_soe, trip.distance_m / plan.trip_m))
