"""Engine and motor on one shaft, ahead of a launch clutch and a CVT (Tang 2017, fig. 3.1).

The CVT's efficiency is constant, so the shaft's power does not depend on the ratio, and the search is over its speed.
"""

from aecms.model.driveline cimport Driveline, output_speed_rad_s, shaft_demand_nm
from aecms.model.numeric cimport clamp
from aecms.model.variator cimport Variator, ratio_for, variator_in
from aecms.powertrain.cvt.command cimport command
from aecms.powertrain.cvt.own cimport task_of
from aecms.powertrain.cvt.shaft_speed cimport allow_speeds, least_fuel, most_recovery
from aecms.powertrain.cvt.splits cimport lay_lines
from aecms.powertrain.cvt.willans_lines cimport reoptimize
from aecms.powertrain.frontier cimport extend, new_line
from aecms.powertrain.interface cimport Candidates, Car, Line, OperatingPoint, Request


# A real CVT trails its target. These keep the clutch closed while braking, and the shaft under its top speed.
cdef const double IDLE_MARGIN = 1.08, TOP_MARGIN = 0.97


cdef Layout cvt_layout() noexcept nogil:
    return Layout(b"cvt", list_candidates, least_fuel, reoptimize, command)


cdef void list_candidates(const Car* car, const Request* request, Candidates* candidates) noexcept nogil:
    cdef const Driveline* line = &car.driveline
    cdef const Variator* cvt = variator_in(&car.parts)
    cdef double output_rad_s = output_speed_rad_s(line, &car.vehicle, request.speed_m_s)
    cdef bint braking = request.demand_nm <= 0
    cdef double floor_rad_s = line.shaft_min_rad_s * (IDLE_MARGIN if braking and not request.ideal else 1)
    cdef double top_rad_s = line.shaft_max_rad_s * (1 if request.ideal else TOP_MARGIN)
    cdef double fastest_rad_s = clamp(cvt.ratio_max * output_rad_s, line.shaft_min_rad_s, top_rad_s)
    cdef double slowest_rad_s = clamp(cvt.ratio_min * output_rad_s, floor_rad_s, fastest_rad_s)
    cdef double ratio = ratio_for(cvt, output_rad_s, fastest_rad_s)
    cdef bint slipping = cvt.ratio_max * output_rad_s < line.shaft_min_rad_s

    candidates.request = request[0]
    task_of(candidates).shaft_power_w = (
        shaft_demand_nm(line, &car.vehicle, request.demand_nm, ratio, slipping) * fastest_rad_s
    )
    candidates.frontier.count = 0
    allow_speeds(car, candidates, slowest_rad_s, fastest_rad_s)
    cdef OperatingPoint chosen
    cdef Line* braking_line
    if braking:
        # One speed serves every battery power: the one that recovers the most.
        chosen, braking_line = most_recovery(car, candidates), new_line(&candidates.frontier)
        extend(braking_line, car.vehicle.auxiliary_power_w, 0, chosen.setting)
        extend(braking_line, chosen.battery_power_w, 0, chosen.setting)
        return
    if not request.ideal:  # the ratio changes the torque that opposes the engine, but not the power
        candidates.least_w = car.vehicle.auxiliary_power_w - (
            0 if slipping else request.opposing_nm * output_rad_s / line.final_drive
        )
    if request.sequential:
        least_fuel(car, candidates, 1, &car.vehicle.auxiliary_power_w, &chosen)
        allow_speeds(car, candidates, chosen.setting, chosen.setting)
    lay_lines(car, candidates)
