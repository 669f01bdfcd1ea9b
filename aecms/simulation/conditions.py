"""The conditions at the start of a drive, and the prices, that hold unless others are given."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from aecms.errors import check_range

if TYPE_CHECKING:
    from aecms.calibration import Calibration

DEFAULT_AMBIENT_C = 30.0
# In US dollars, from Anselma et al. 2020. The price of electricity is assumed.
FUEL_PRICE, PACK_PRICE, ELECTRICITY_PRICE = 0.69, 3000.0, 0.13


@dataclass(frozen=True)
class Conditions:
    """The pack starts at the ambient temperature. `engine_c` is NaN for a warm engine."""

    soc: float
    ambient_c: float
    engine_c: float = math.nan


def check_ambient(ambient_c: float) -> None:
    check_range("--ambient", ambient_c, -40, 70, "°C")


def start_conditions(
    calibration: "Calibration", soc: float | None, ambient_c: float, engine_c: float | None = None
) -> Conditions:
    check_ambient(ambient_c)
    check_range("--soc", soc, 0, 1)
    check_range("--engine-temp", engine_c, -40, 130, "°C")
    soc = calibration.values.control.soc_target if soc is None else soc
    return Conditions(soc, ambient_c, math.nan if engine_c is None else engine_c)
