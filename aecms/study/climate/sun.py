"""The sunlight that reaches a parked car's cabin (Tang 2017, section 3.3.1), with pvlib for the sky."""

from typing import Any

import numpy as np

from aecms.errors import InputError
from aecms.study.climate.weather import Array, Location, Weather, middle_of_light_h

GROUND_REFLECTIVITY = 0.2
# Table 3.8, with the windscreen facing south: area in m², tilt from the horizontal and azimuth, in degrees.
WINDOWS = ((0.98, 50, 180), (0.71, 30, 0), (0.49, 75, 90), (0.49, 75, 270))


def sun_on_windows_w(weather: Weather) -> Array:
    """For each hour: eq. 3.27 to 3.32 before the glass, on the measured irradiance."""
    ghi = weather.ghi_w_m2
    if ghi is None or not ghi.any():
        return np.zeros_like(weather.air_c)
    irradiance = _pvlib(weather).irradiance
    zenith_deg, azimuth_deg = sun_position_deg(weather, weather.site or likely_site(weather, ghi))
    dni = irradiance.erbs(ghi, zenith_deg, _days(weather))["dni"] if weather.dni_w_m2 is None else weather.dni_w_m2
    dhi = np.maximum(ghi - dni * np.maximum(np.cos(np.radians(zenith_deg)), 0), 0)
    total_w = np.zeros_like(ghi)
    for area_m2, tilt_deg, facing_deg in WINDOWS:
        total_w += area_m2 * irradiance.get_total_irradiance(
            tilt_deg, facing_deg, zenith_deg, azimuth_deg, dni, ghi, dhi, albedo=GROUND_REFLECTIVITY
        )["poa_global"]  # fmt: skip
    return total_w


def sun_position_deg(weather: Weather, site: Location) -> tuple[Array, Array]:
    """Zenith and azimuth in the middle of each hour."""
    sun, days = _pvlib(weather).solarposition, _days(weather)
    from_noon_h = _middles_h(weather) - site.noon_h + sun.equation_of_time_spencer71(days) / 60
    angles = np.radians(site.latitude_deg), np.radians(15 * ((from_noon_h + 12) % 24 - 12))
    declination = sun.declination_spencer71(days)
    zenith = sun.solar_zenith_analytical(*angles, declination)
    return np.degrees(zenith), np.degrees(sun.solar_azimuth_analytical(*angles, declination, zenith))


def likely_site(weather: Weather, ghi: Array) -> Location:
    """For a table that names none: noon is the middle of the light, and the latitude fits the light's shape best."""
    noon_h = middle_of_light_h(weather, ghi)

    def likeness(site: Location) -> float:
        height = np.maximum(np.cos(np.radians(sun_position_deg(weather, site)[0])), 0)
        return float(np.sum(height * ghi) / max(np.sqrt(np.sum(height * height)), 1e-9))

    return max((Location(latitude, noon_h) for latitude in range(-60, 70, 5)), key=likeness)


def _middles_h(weather: Weather) -> Array:
    return weather.start_h + np.arange(len(weather.air_c), dtype=np.float64) + 0.5


def _days(weather: Weather) -> Array:
    return _middles_h(weather) // 24 % 365 + 1


def _pvlib(weather: Weather) -> Any:
    try:
        import pvlib
    except ImportError:
        raise InputError(
            f"{weather.name}: sunlight needs the weather extra. Install it with: pip install 'aecms[weather]', "
            "or park in the shade with --set parking.glass_transmittance=0"
        ) from None
    return pvlib
