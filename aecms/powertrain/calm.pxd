"""A CVT's or a free engine's speed, kept from following a restless demand."""

from aecms.model.numeric cimport clamp, lerp
from aecms.powertrain.interface cimport Car, Command, OperatingPoint, Request, Situation, Smoothing


# In a command's memory. The first is 0 until the engine runs.
cdef enum:
    CALM_RAD_S, RECENT_RAD_S, RISEN_RAD_S, FALLEN_RAD_S


cdef inline OperatingPoint calmed(
    const Car* car, const Smoothing* smoothing, const Request* request, const Situation* situation, OperatingPoint best,
    Command* out,
) noexcept nogil:
    """A speed that only drifts while the best one stays within a play of it.

    It is below the best only by what the pack can easily make up, and not while the wheels lack torque. Above, its
    torque rises a little, as the best torque does with speed, and the pack takes the rest.
    """
    if not smoothing.engine_calm_rad_s > 0:
        return best
    cdef double* memory = out.memory
    if memory[CALM_RAD_S] == 0:
        memory[CALM_RAD_S] = memory[RECENT_RAD_S] = best.setting
    cdef double step_s = situation.step_s, drift_s = 8
    cdef double play = smoothing.engine_calm_rad_s * restlessness(memory, best.setting, step_s)
    cdef double spare_g_s = car.fuel_g_per_j * max(0.0, situation.battery.high_w / 3 - best.battery_power_w)
    cdef double least = max(best.setting - 5 * play, best.setting * max(0.6, 1 - spare_g_s / max(best.fuel_g_s, 1e-9)))
    if out.wheel_torque_nm < 0.9 * request.demand_nm and request.demand_nm > 0:
        least = best.setting
    cdef double held = min(lerp(memory[CALM_RAD_S], best.setting, step_s / (drift_s + step_s)), best.setting + play)
    memory[CALM_RAD_S] = held = max(held, least, car.driveline.shaft_min_rad_s)
    if request.demand_nm > 0 and held > best.setting > 0:
        best.battery_power_w -= 1.2 * (held / best.setting - 1) * best.fuel_g_s / car.fuel_g_per_j
    best.setting = held
    return best


cdef inline double restlessness(double* memory, double best_rad_s, double step_s) noexcept nogil:
    """0 to 1, as the best speed has both risen and fallen in the last seconds. Lagging a steady move would spare no
    reversal, and cost fuel.
    """
    memory[RECENT_RAD_S] = lerp(memory[RECENT_RAD_S], best_rad_s, step_s / (1 + step_s))
    cdef double rise_rad_s = best_rad_s - memory[RECENT_RAD_S], share = step_s / (2 + step_s), restless_rad_s = 6
    memory[RISEN_RAD_S] = lerp(memory[RISEN_RAD_S], max(rise_rad_s, 0.0), share)
    memory[FALLEN_RAD_S] = lerp(memory[FALLEN_RAD_S], max(-rise_rad_s, 0.0), share)
    return clamp(min(memory[RISEN_RAD_S], memory[FALLEN_RAD_S]) / restless_rad_s - 0.1, 0, 1)
