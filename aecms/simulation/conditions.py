"""The conditions at the start of a drive, and the prices, that hold unless others are given."""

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
    """The pack starts at the ambient temperature."""

    soc: float
    ambient_c: float


def check_ambient(ambient_c: float) -> None:
    check_range("--ambient", ambient_c, -40, 70, "°C")


def start_conditions(calibration: "Calibration", soc: float | None, ambient_c: float) -> Conditions:
    check_ambient(ambient_c)
    check_range("--soc", soc, 0, 1)
    return Conditions(calibration.values.control.soc_target if soc is None else soc, ambient_c)
