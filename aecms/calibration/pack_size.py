"""Values that follow from the number of cells, where a set asks for that."""

import math
from collections.abc import Sequence
from typing import Any

from aecms.calibration.schema import Values

PER_KWH, PER_AH = "control.wear_price_g_per_kwh", "control.wear_price_g_per_ah"
_PACK_WH_KG = 100


def following_the_pack(values: Values, cell_v: float, given: Sequence[str]) -> dict[str, Any]:
    """The keys that change. `given` is in order: of the two wear prices, the later one counts."""
    battery, control = values.battery, values.control
    cells, changes = battery.series * battery.parallel, dict[str, Any]()
    if battery.rated_cells not in (0, cells):
        cell_kg = battery.cell_mass_kg or cell_v * battery.cell_capacity_ah / _PACK_WH_KG
        changes = {
            "battery.rated_cells": cells,
            "vehicle.mass_kg": values.vehicle.mass_kg + (cells - battery.rated_cells) * cell_kg,
            "battery.discharge_max_kw": battery.discharge_max_kw * cells / battery.rated_cells,
            "battery.charge_max_kw": battery.charge_max_kw * cells / battery.rated_cells,
        }
    if control.wear_price_g_per_kwh:
        per_ah = control.wear_price_g_per_kwh * cells * cell_v / 1000
        is_replaced = PER_AH in given[given.index(PER_KWH) :] and not math.isclose(per_ah, control.wear_price_g_per_ah)
        changes |= {PER_KWH: 0.0} if is_replaced else {PER_AH: per_ah}
    return changes
