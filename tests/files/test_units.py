import math

import pytest

from aecms.files.units import conversion, unit_of


@pytest.mark.parametrize(
    ("value", "unit", "expected", "to"),
    [
        (60, "mph", 96.56064, "km/h"),
        (36, "Km/Hr", 10, "m/s"),
        (1, "metres per second", 3.6, "kph"),
        (60, "1/min", 2 * math.pi, "rad/s"),
        (100, "lb-ft", 135.58179, "N·m"),
        (1, "kgf·m", 9.80665, "Nm"),
        (100, "hp", 74.569987, "kW"),
        (212, "°F", 100, "degC"),
        (-40, "Â°C", -40, "F"),
        (0, "K", -459.67, "°F"),
        (3.6, "kg/h", 1, "g/s"),
        (1, "lb/hp·h", 453.59237 / 0.74569987, "g/kWh"),
        (12, "mΩ", 0.012, "ohm"),
        (50, "%", 0.5, ""),
        (3, "torque:N.m", 3, "Nm"),
        (100, "temperature:C", 212, "°F"),
        (1, "kWh", 3.6e6, "J"),
    ],
)
def test_a_value_converts_as_the_handbooks_say(value, unit, expected, to):
    gain, offset = conversion(unit, to)
    assert value * gain + offset == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("unit", "to"), [("Nm", "W"), ("L/h", "g/s"), ("furlong", "m"), ("MV", "V"), ("MOhm", "ohm")])
def test_a_unit_that_is_unknown_or_of_another_kind_does_not_convert(unit, to):
    assert conversion(unit, to) is None


@pytest.mark.parametrize(
    ("column", "unit"), [("fuel_g_s", "g/s"), ("time_s", "s"), ("wear_price_g_per_ah", "g/Ah"), ("soc", "")]
)
def test_the_whole_suffix_of_a_column_is_its_unit(column, unit):
    assert unit_of(column) == unit
