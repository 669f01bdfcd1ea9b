"""Units as table headers and suppliers' DBC files spell them."""

import math
import re
import unicodedata
from functools import lru_cache

RAD_S_PER_RPM = math.pi / 30

# For each kind of quantity: the spellings of a unit, as `_spelling` leaves them, and its size in SI.
_SIZES: dict[str, dict[str, float]] = {
    "speed": {
        "m/s mps m/sec ms^-1 meter/second meters/second metre/second metres/second": 1.0,
        "km/h kmh kph kmph km/hr kmh^-1 kmh-1 kilometers/hour kilometres/hour": 1 / 3.6,
        "mph mi/h mi/hr mile/h miles/h miles/hour": 0.44704,
        "ft/s": 0.3048,
        "cm/s": 0.01,
    },
    "rotation": {
        "rad/s rad/sec radps rads": 1.0,
        "rpm 1/min /min u/min upm r/min rev/min revs/min tr/min min^-1 min-1": RAD_S_PER_RPM,
        "krpm": 1000 * math.pi / 30,
        "rps rev/s": 2 * math.pi,
        "deg/s °/s": math.pi / 180,
    },
    "torque": {
        "nm newtonmeter newtonmeters newtonmetre newtonmetres": 1.0,
        "knm": 1000.0,
        "lbft lbfft ftlb ftlbs ftlbf lbsft": 1.3558179483314004,
        "kgfm": 9.80665,
    },
    "power": {"w watt watts": 1.0, "kw kilowatt kilowatts": 1000.0, "hp": 745.6998715822702, "ps": 735.49875},
    "energy": {"j": 1.0, "kj": 1000.0, "wh": 3600.0, "kwh": 3.6e6},
    "current": {"a amp amps ampere amperes adc": 1.0, "ma milliamp milliamps": 0.001, "ka": 1000.0},
    "voltage": {"v volt volts vdc": 1.0, "mv millivolt millivolts": 0.001, "kv": 1000.0},
    "charge": {"ah ahr amphour amphours": 1.0, "mah": 0.001},
    "resistance": {"ohm ohms ω": 1.0, "mohm mohms mω milliohm milliohms": 0.001, "uohm μohm μω": 1e-6},
    "temperature": {
        "c °c degc degreec degreesc celsius degcelsius degreecelsius degreescelsius gradc cel": 1.0,
        "k °k degk kelvin": 1.0,
        "f °f degf degreef degreesf fahrenheit": 5 / 9,
    },
    "time": {
        "s sec secs second seconds": 1.0,
        "ms msec millis millisecond milliseconds": 0.001,
        "us μs usec micros microsecond microseconds": 1e-6,
        "ns nsec nanosecond nanoseconds": 1e-9,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
    },
    "distance": {"m meter meters metre metres": 1.0, "ft feet": 0.3048, "km": 1000.0, "mi mile miles": 1609.344},
    "mass": {"g gram grams": 1.0, "mg": 0.001, "kg": 1000.0, "lb lbs": 453.59237},
    "mass flow": {
        "g/s g/sec gps grams/second": 1.0,
        "mg/s": 0.001,
        "g/min": 1 / 60,
        "g/h g/hr": 1 / 3600,
        "kg/s": 1000.0,
        "kg/h kg/hr kgh kgph": 1 / 3.6,
        "lb/h lb/hr": 453.59237 / 3600,
    },
    "specific consumption": {"g/kwh g/(kwh g/kw/h g/kwhr": 1.0, "kg/kwh": 1000.0, "lb/hph lb/hphr": 608.2773878417611},
    "fuel per kelvin": {"g/k g/c g/°c g/degc": 1.0, "kg/k": 1000.0},
    "irradiance": {"w/m2 w/m^2 wm2 wm-2 wm^-2 wh/m2 wh/m^2": 1.0, "kw/m2 kw/m^2 kwh/m2": 1000.0},
    "fraction": {"1 ratio fraction frac none pu m/m rise/run": 1.0, "% pct percent perc percentage": 0.01, "‰": 0.001},
}
_ZERO_C = {"k": -273.15, "f": -160 / 9}
# By the end of the name of a column of ours. The first that fits counts.
_BY_SUFFIX = {
    "_g_s": "g/s",
    "_rad_s": "rad/s",
    "_m_s": "m/s",
    "_s": "s",
    "_us": "µs",
    "_kmh": "km/h",
    "_km": "km",
    "_nm": "Nm",
    "_rpm": "rpm",
    "_w": "W",
    "_kw": "kW",
    "_a": "A",
    "_g_per_ah": "g/Ah",
    "_ah": "Ah",
    "_v": "V",
    "_c": "°C",
    "_g": "g",
    "_pct": "%",
}


def _units() -> dict[str, tuple[str, float, float]]:
    return {
        spelling: (kind, size, _ZERO_C.get(spellings.split()[0], 0.0))
        for kind, sizes in _SIZES.items()
        for spellings, size in sizes.items()
        for spelling in spellings.split()
    }


_UNITS = _units()


def unit_of(column: str) -> str:
    """The unit that the name of one of our own columns ends in, if any."""
    return next((unit for suffix, unit in _BY_SUFFIX.items() if column.endswith(suffix)), "")


def _spelling(unit: str) -> str:
    # UTF-8 read as cp1252 puts Â before ° µ and ·. A lost degree sign is a replacement character.
    text = unit.replace("Â", "").replace("Î©", "Ω").replace("â„ƒ", "°C").replace("º", "°").replace("˚", "°")
    text = unicodedata.normalize("NFKC", re.sub("ï¿½|\ufffd", "°", text)).replace("−", "-").strip().strip("[]()")
    if re.match(r"M(W|V|Ω|Ohm)$", text):
        return text  # mega, which lower case would turn into milli
    text = re.sub(r"^(angular_speed|torque|temperature|current|voltage|power):", "", text)  # as in inverters' DBCs
    text = re.sub(r"[\s_]per[\s_](?!cent)", "/", text.lower())
    return re.sub(r"[\s_.*·⋅•]|-(?!1)", "", text) or "1"


def is_unit(text: str) -> bool:
    return _spelling(text) in _UNITS


@lru_cache(maxsize=1024)
def conversion(unit: str, to: str) -> tuple[float, float] | None:
    """The (gain, offset) for which `value * gain + offset` is in `to`; None if a unit is unknown or of another kind.

    The empty unit is a plain fraction.
    """
    source, target = _UNITS.get(_spelling(unit)), _UNITS.get(_spelling(to))
    if source is None or target is None or source[0] != target[0]:
        return None
    return source[1] / target[1], (source[2] - target[2]) / target[1]
