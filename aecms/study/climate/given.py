"""Weather as the Python API takes it."""

import os

from aecms.errors import WrongTypeError
from aecms.study.climate.weather import Weather, load_weather

WeatherLike = Weather | str | os.PathLike[str]


def as_weather(given: WeatherLike | None) -> Weather | None:
    if isinstance(given, str | os.PathLike):
        return load_weather(given)
    if not isinstance(given, Weather | None):
        raise WrongTypeError(f"Weather is a path or a Weather, not a {type(given).__name__}.")
    return given
