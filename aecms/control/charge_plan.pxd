"""What is known of the trip: its length, over which a plug-in spreads its charge, or a plan for its route."""

from libc.math cimport isnan

from aecms.model.numeric cimport lerp
from aecms.model.tables cimport Curve, Map, curve_x, curve_y, map_held


cdef struct ChargePlan:
    double soc_target
    double top_up_soc
    double trip_m            # 0 where it is unknown
    Curve soe_curve
    double route_m           # 0 without a plan
    Map route_plan

cdef struct TripProgress:
    double distance_m
    double start_soc
    double last_soc
    bint resumed             # from before a key-off, and the pack has not been heard since


cdef inline void fill_soe_curve(Curve* soe, const Curve* ocv) noexcept nogil:
    """The state of energy by SOC (Padovani et al. 2013, eq. 9), from the lowest SOC that the OCV curve has."""
    cdef int index, last = ocv.x.count - 1
    soe.x, soe.y[0] = ocv.x, 0
    for index in range(last):
        soe.y[index + 1] = soe.y[index] + (
            (ocv.y[index] + ocv.y[index + 1]) / (2 * ocv.y[last]) * (ocv.x.points[index + 1] - ocv.x.points[index])
        )


cdef inline void check_resumed(TripProgress* trip, double soc) noexcept nogil:
    """With a SOC that is known. A pack that was charged while the car was off begins a new trip."""
    if trip.resumed and soc > trip.last_soc + 0.03:
        trip.distance_m = trip.start_soc = 0
    trip.resumed, trip.last_soc = False, soc


cdef inline double route_worth_g(
    const ChargePlan* plan, const TripProgress* trip, double position_m, double soc
) noexcept nogil:
    """Negative off the route, or past its end by more than an odometer may err."""
    position_m = trip.distance_m if isnan(position_m) else position_m
    return map_held(&plan.route_plan, position_m, soc) if 0 <= position_m < 1.02 * plan.route_m else -1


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
