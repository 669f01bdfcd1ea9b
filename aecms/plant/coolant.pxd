"""The engine's temperature, as one node, in both plants. A cold engine burns more, and the cabin takes its heat."""

from libc.math cimport M_PI, isnan

from aecms.model.engine cimport Engine
from aecms.model.numeric cimport clamp, lagged
from aecms.plant.tally cimport Sample
from aecms.powertrain.interface cimport Car


# In °C: the thermostat's, that from which the engine burns no extra fuel, and that of `engine.cold_fuel_share`.
cdef enum:
    WARM_C = 90
    FREE_C = 70
    SOAKED_C = 25
    CABIN_C = 22

cdef struct Coolant:
    bint modelled            # or else the engine stays warm
    bint heating
    double temp_c


cdef inline Coolant warm_coolant() noexcept nogil:
    return Coolant(False, False, WARM_C)


cdef inline Coolant coolant_at_start(object calibration, double engine_c, double ambient_c):
    """`engine_c` is NaN where none is asked for."""
    cdef bint modelled = not isnan(engine_c) or calibration.values.engine.warm_up == "always"
    cdef bint heating = modelled and ambient_c < calibration.values.vehicle.heating_below_c
    return Coolant(modelled, heating, WARM_C if isnan(engine_c) else engine_c)


cdef inline double cold_fuel_factor(const Engine* engine, double temp_c) noexcept nogil:
    cdef double lack = max(0.0, FREE_C - temp_c) / (FREE_C - SOAKED_C)
    return 1 + engine.cold_fuel_share * lack * lack


cdef inline void warm_up(
    const Car* car, Coolant* coolant, double ambient_c, double step_s, Sample* sample
) noexcept nogil:
    """Raises the sample's fuel, which comes in as a warm engine's. Half of what is not work warms the coolant."""
    cdef const Engine* engine = &car.engine
    cdef double temp_c = coolant.temp_c
    sample.coolant_temp_c = temp_c
    if not coolant.modelled:
        return
    sample.fuel_g_s *= cold_fuel_factor(engine, temp_c)
    cdef double shaft_w = sample.engine_torque_nm * sample.engine_speed_rpm * M_PI / 30
    cdef double heat_w = 0.5 * max(0.0, sample.fuel_g_s * engine.fuel_energy_j_g - shaft_w)
    cdef double cabin_w = coolant.heating * car.vehicle.cabin_w_k * max(0.0, CABIN_C - ambient_c)
    heat_w -= cabin_w * clamp((temp_c - CABIN_C) / (FREE_C - CABIN_C), 0, 1) + engine.cooling_w_k * (temp_c - ambient_c)
    coolant.temp_c = min(
        max(temp_c + heat_w * step_s / engine.heat_capacity_j_k, min(temp_c, ambient_c)),
        lagged(max(temp_c, <double>WARM_C), WARM_C, step_s, 60),
    )
