"""Tables 4 to 7 of Batteries 2017, 3, 13: a cell model of one resistance, against one with two RC branches."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from aecms.calibration import load_calibration
from aecms.cycle import load_cycle
from aecms.errors import RunError
from aecms.simulation.drive import Trace
from aecms.simulation.simulate import simulate
from aecms.study.fit.cell import fit_cell, fit_ocv
from tools.page import Rows, Tables

FULL_SOC, EMPTY_SOC, AMBIENT_C = 0.96, 0.05, 25
# The window is opened so far that the engine stays off, as in their test.
THEIR_CAR = {
    "battery.soc_min": 0.01,
    "battery.soc_max": 0.99,
    "control.soc_target": 0.02,
    "control.soc_band": 0.005,
    "control.aging": "off",
}
# Their rolling resistance is not given. This one empties the pack about when their plots end.
THEIR_LOAD = {"vehicle.rolling_coefficient": 0.03}
# Mean absolute errors against their measurement: the resistance's, and the 2-RC circuit's in its simple form.
THEIRS = {"voltage, V": (8.0, 2.5), "SOC, points": (1.5, 0.8), "current, A": (6.3, 6.2), "loss, W": (325.9, 152.5)}
A123_CAPACITY_AH, A123_TESTS_C = 2.59, (25, 35)
_MODELS, _STEP_S = ("resistance", "2-rc"), 0.05


def tables(data: Path) -> Tables:
    return {"cell-models": their_drive, "measured-cell": partial(measured_cell, data / "battery")}


def their_drive() -> Rows:
    """Two models that miss one measurement by a and b on average lie between |a − b| and a + b apart."""
    columns = [
        ["", *THEIRS, "length of the drive, s"],
        ["their error: resistance", *(f"{a:.1f}" for a, _ in THEIRS.values()), ""],
        ["2-RC", *(f"{b:.1f}" for _, b in THEIRS.values()), ""],
        ["so their models differ by", *(f"{a - b:.1f} to {a + b:.1f}" for a, b in THEIRS.values()), "about 3000"],
        ["ours differ by", *_differences({}, laps=8)],
        ["ours, at their load", *_differences(THEIR_LOAD, laps=5)],
    ]
    return list(zip(*columns, strict=True))


def measured_cell(folder: Path) -> Rows:
    cell = {"battery.cell_capacity_ah": A123_CAPACITY_AH, **fit_ocv(folder / "a123-ocv.csv", A123_TESTS_C[0]).changes}
    tests = [(folder / f"a123-udds-{temp_c}c.csv", float(temp_c)) for temp_c in A123_TESTS_C]
    their_factors = [THEIRS[name][0] / THEIRS[name][1] for name in ("voltage, V", "loss, W")]
    rows = [
        ["", "voltage, mV: resistance", "2-RC", "factor", "loss, mW: resistance", "2-RC", "factor"],
        ["their pack", *(text for factor in their_factors for text in ("", "", f"{factor:.1f}"))],
    ]
    fits = fit_cell(load_calibration().with_values(cell), tests)
    for (path, temp_c), fit, role in zip(tests, fits, ("fitted", "not seen by the fit"), strict=True):
        current_a = np.genfromtxt(path, delimiter=",", names=True)["current_a"]
        row = [f"A123 cell at {temp_c:g} °C, {role}"]
        for weight in (1, current_a):
            plain, branched = (np.abs(weight * each.errors).mean() for each in fit.residuals)
            row += [f"{plain:.1f}", f"{branched:.1f}", f"{plain / branched:.1f}"]
        rows.append(row)
    return rows


def _differences(load: Mapping[str, float], laps: int) -> list[str]:
    """The mean absolute differences between the two models, and the time until the 2-RC pack is empty."""
    cars = (load_calibration("series-phev", {**THEIR_CAR, **load, "plant.cell_model": each}) for each in _MODELS)
    cycle = load_cycle("hwfet").repeated(laps)
    plain, branched = (simulate(car, cycle, step_s=_STEP_S, ambient_c=AMBIENT_C, soc=FULL_SOC).trace for car in cars)
    end = int(np.argmax(branched["soc"] <= EMPTY_SOC))
    if not end or plain["fuel_g_s"][:end].any() or branched["fuel_g_s"][:end].any():
        raise RunError(f"{laps} laps of HWFET do not empty the pack with the engine off.")
    pairs = zip(_compared(plain), _compared(branched), strict=True)
    return [*(f"{np.abs(one - other)[:end].mean():.1f}" for one, other in pairs), f"{branched['time_s'][end]:.0f}"]


def _compared(trace: Trace) -> tuple[np.ndarray, ...]:
    """In the order of `THEIRS`. The loss is the current times the fall from the open-circuit voltage."""
    car = load_calibration("series-phev")
    ocv, voltage_v, current_a = car.tables["battery.ocv_curve"], trace["battery_voltage_v"], trace["battery_current_a"]
    ocv_v = car.values.battery.series * np.interp(trace["soc"], ocv.x, ocv.y)
    return voltage_v, 100 * trace["soc"], current_a, (ocv_v - voltage_v) * current_a
