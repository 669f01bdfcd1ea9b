"""The constants of a law with three mechanisms, from a table of tests or from a datasheet's few figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from aecms.calibration import Calibration
from aecms.calibration.laws import CHEMISTRIES
from aecms.calibration.schema import Quantity
from aecms.calibration.tables import curve_at
from aecms.errors import InputError, check_range
from aecms.files.columns import Columns, read_columns, selected
from aecms.files.headers import Column
from aecms.model.damage import MechanismLaw
from aecms.study.fit.cell_tests import CheckUp, Protocol, damages, fitted, losses_pct, with_constants
from aecms.study.fit.points import usable
from aecms.study.fit.result import Fit, Residuals

_COLUMNS = (
    Column("temperature", "C", ("temp", "cell temperature", "t"), hottest_c=85),
    Column("capacity_loss", "%", ("loss", "capacity fade", "fade", "q loss"), needs_unit=True),
    Column("soc", "", ("mean soc", "state of charge"), required=False),
    Column("depth", "", ("dod", "depth of discharge"), required=False),
    Column("charge_c", "", ("charge rate", "charge c rate"), required=False),
    Column("discharge_c", "", ("discharge rate", "discharge c rate"), required=False),
    Column("c_rate", "", ("rate", "current rate"), required=False),
    Column("full_cycles", "", ("efc", "equivalent full cycles"), required=False),
    Column("cycles", "", required=False),
    Column("throughput", "Ah", ("ah throughput", "charge throughput"), required=False),
    Column("days", "", ("time days",), required=False),
)
_NEEDED = (Quantity("temperature", "C", -40, 80), Quantity("capacity_loss", "%", -10, 100))
_OPTIONAL = (
    *(Quantity(name, "", 0, 1) for name in ("soc", "depth")),
    *(Quantity(name, "", 0, 100) for name in ("charge_c", "discharge_c", "c_rate")),
    *(Quantity(name, "", 0, 1e7) for name in ("full_cycles", "cycles")),
    Quantity("throughput", "Ah", 0, 1e9),
    Quantity("days", "", 0, 36500),
)
_MAX_BYTES = 200_000
# How far cells of one chemistry differ.
_OF_STORAGE = {
    "storage_life_years": 1.0,
    "storage_activation_j_mol": 10000,
    "storage_soc_growth": 0.5,
    "storage_exponent": 0.08,
}
_OF_CYCLING = {
    "cycling_life_cycles": 1.5,
    "cycling_activation_j_mol": 10000,
    "cycling_c_rate": 0.4,
    "cycling_depth_exponent": 0.4,
    "cycling_exponent": 0.08,
    "plating_c_rate": 0.5,
}
_SCATTER_PCT = 0.2  # between check-ups of one cell
_LARGE_AH = 10
_POOR_FIT_PCT = 3


@dataclass(frozen=True)
class Datasheet:
    """Named like the options of `calib fit`."""

    cycles: float | None = None
    cycle_depth: float | None = None
    cycle_rate: float | None = None
    cycle_temp: float | None = None
    cycle_loss: float | None = None
    storage_loss: float | None = None
    storage_days: float | None = None
    storage_temp: float | None = None
    storage_soc: float | None = None
    min_charge_temp: float | None = None


_USUAL = Datasheet(None, 1, 1, 25, 20, None, 365, 25, 0.5, None)
_RANGES = ((10, 1e6), (0.01, 1), (0.01, 50), (-40, 80), (1, 50), (0.01, 50), (1, 36500), (-40, 80), (0, 1), (-40, 25))


def fit_tests(calibration: Calibration, path: Path) -> Fit:
    points = usable(read_columns(path, _COLUMNS, _MAX_BYTES), _NEEDED)
    for quantity in (each for each in _OPTIONAL if each.name in points.values):
        if (given := ~np.isnan(points.values[quantity.name])).any():
            usable(selected(points, given), [quantity])
    points = selected(points, points.values["capacity_loss"] > 0)
    check_ups = [_check_up(points, row, calibration) for row in range(len(points.lines))]
    if not check_ups:
        raise InputError(f"{path}: no row shows a loss of capacity.")
    stored, cycled = (any(bool(each.laps) == kind for each in check_ups) for kind in (False, True))
    # Cycling tests alone cannot tell time from throughput, so they may move the calendar's pace only a little.
    leeways = (_OF_STORAGE if stored else {"storage_life_years": 0.2}) | (_OF_CYCLING if cycled else {})
    constants = _moved(calibration, fitted(calibration, check_ups, leeways, _SCATTER_PCT))
    errors = losses_pct(with_constants(calibration, constants), check_ups) - points.values["capacity_loss"]
    residuals = Residuals("aging", "capacity loss", "points", errors)
    law = calibration.values.aging.law
    warnings = [
        f'{path}: there is no {kind} test, so that mechanism is much as the law "{law}" has it.'
        for kind, present in (("storage", stored), ("cycling", cycled))
        if not present
    ]
    if residuals.rms > _POOR_FIT_PCT:
        warnings.append(f"{path}: the law misses these tests by {residuals.rms:.1f} points RMS. It knows no knee.")
    shown = {"days": np.array([each.whole_days for each in check_ups]), "capacity_loss": points.values["capacity_loss"]}
    return Fit("Aging", path, _keyed(constants), shown, (residuals,), tuple(warnings))


def _check_up(points: Columns, row: int, calibration: Calibration) -> CheckUp:
    given = {name: float(column[row]) for name, column in points.values.items() if not np.isnan(column[row])}
    depth, soc, days = given.get("depth", 1.0), given.get("soc", 0.5), given.get("days", 0.0)
    by_throughput = given.get("throughput", 0) / (2 * calibration.values.battery.cell_capacity_ah)
    full_cycles = given.get("full_cycles") or depth * given.get("cycles", 0) or by_throughput
    if not full_cycles:
        if not days:
            raise InputError(f"{points.place(row)}: there is a loss, but no days, cycles, full_cycles or throughput.")
        return CheckUp(Protocol(given["temperature"], soc, soc), 0, days, given["capacity_loss"])
    rates = [given.get(name, given.get("c_rate", 0)) for name in ("charge_c", "discharge_c")]
    if min(rates) < 0.001 or depth < 0.001:
        raise InputError(f"{points.place(row)}: cycling needs a depth above 0, and c_rate or charge_c and discharge_c.")
    if "depth" not in given:
        depth = max(2 * min(soc, 1 - soc), 0.01)
    elif not depth / 2 - 1e-6 <= soc <= 1 - depth / 2 + 1e-6:
        raise InputError(f"{points.place(row)}: a depth of {depth:g} does not fit around a mean SOC of {soc:g}.")
    protocol = Protocol(
        given["temperature"], soc - depth / 2, soc + depth / 2, rates[0], rates[1], soc + depth / 2 > 0.999
    )
    return CheckUp(protocol, full_cycles, days, given["capacity_loss"])


def fit_datasheet(calibration: Calibration, given: Datasheet) -> Fit:
    """Each figure sets one constant, and the others stay the law's. An old law gives way to the cell's chemistry's."""
    sheet, changes = _completed(given), _law_for(calibration)
    calibration = calibration.with_values(changes)
    cycling = Protocol(sheet["cycle_temp"], 1 - sheet["cycle_depth"], 1, sheet["cycle_rate"], sheet["cycle_rate"], True)
    check_ups: list[CheckUp] = []
    constants: dict[str, float] = {}
    if given.storage_loss is not None:
        storage = Protocol(sheet["storage_temp"], sheet["storage_soc"], sheet["storage_soc"])
        stay = CheckUp(storage, 0, sheet["storage_days"], given.storage_loss)
        constants |= fitted(calibration, [stay], {"storage_life_years": 5}, 0.001)
        check_ups.append(stay)
    if given.min_charge_temp is not None:
        cycles = given.cycles or calibration.values.aging.cycling_life_cycles
        cold = CheckUp(replace(cycling, temp_c=given.min_charge_temp), cycles * cycling.depth, 0, 0)
        constants["plating_c_rate"] = _onset_c_rate(calibration, cold, sheet["cycle_loss"] / 2)
    if given.cycles is not None:
        check_ups.append(CheckUp(cycling, given.cycles * cycling.depth, 0, sheet["cycle_loss"]))
        leeways = {"cycling_life_cycles": 1.5, "storage_life_years": 0.1, "plating_c_rate": 0.1}
        leeways = {name: leeway for name, leeway in leeways.items() if name not in constants}
        so_far = with_constants(calibration, constants)
        constants |= _moved(calibration, fitted(so_far, check_ups[-1:], leeways, 0.01))
    errors = losses_pct(with_constants(calibration, constants), check_ups) - [each.loss_pct for each in check_ups]
    if len(errors) and errors[-1] > 0.5 and given.cycles is not None:
        raise InputError(
            f"--cycles: time and plating alone take more than {sheet['cycle_loss']:g} % in {given.cycles:,.0f} such "
            "cycles. Check --cycle-rate and --cycle-temp against --storage-loss and --min-charge-temp."
        )
    residuals = (Residuals("datasheet", "capacity loss, datasheet", "points", errors),) * bool(check_ups)
    warnings = tuple(_kept(given, calibration.values.aging.law))
    return Fit("Aging", Path("the datasheet"), changes | _keyed(constants), {}, residuals, warnings)


def _completed(given: Datasheet) -> dict[str, float]:
    values = {}
    for each, (low, high) in zip(fields(given), _RANGES, strict=True):
        value, option = getattr(given, each.name), f"--{each.name.replace('_', '-')}"
        check_range(option, value, low, high)
        if value is not None and each.name.startswith("storage_") and given.storage_loss is None:
            raise InputError(f"{option} needs --storage-loss.")
        if value is not None and each.name.startswith("cycle_") and given.cycles is given.min_charge_temp is None:
            raise InputError(f"{option} needs --cycles.")
        values[each.name] = getattr(_USUAL, each.name) if value is None else value
    return values


def _law_for(calibration: Calibration) -> dict[str, Any]:
    if calibration.values.aging.has_mechanisms:
        return {}
    ocv_v = curve_at(calibration.tables["battery.ocv_curve"], 0.5)
    for law in ("lfp", "nmc-large" if calibration.values.battery.cell_capacity_ah >= _LARGE_AH else "nmc"):
        if CHEMISTRIES[law].low_v <= ocv_v <= CHEMISTRIES[law].high_v:
            return {"aging.law": law}
    raise InputError(f"No law describes a cell that rests at {ocv_v:.2f} V. Choose the nearest with --set aging.law.")


def _onset_c_rate(calibration: Calibration, cold: CheckUp, loss_pct: float) -> float:
    """The maker's limit is taken to lie where plating alone takes half the rated loss in the rated cycles."""
    low, high = 0.1, 1000.0
    for _ in range(24):
        middle = (low * high) ** 0.5
        plating = damages(MechanismLaw(with_constants(calibration, {"plating_c_rate": middle})), [cold])[0].plating
        low, high = (middle, high) if plating * calibration.values.aging.end_of_life_pct > loss_pct else (low, middle)
    return float(f"{middle:.4g}")


def _kept(given: Datasheet, law: str) -> Iterator[str]:
    figures: Sequence[tuple[float | None, str, str]] = (
        (given.cycles, "--cycles", "cycling"),
        (given.storage_loss, "--storage-loss", "the calendar"),
        (given.min_charge_temp, "--min-charge-temp", "plating"),
    )
    for figure, option, mechanism in figures:
        if figure is None:
            yield f'Without {option}, {mechanism} is much as the law "{law}" has it.'


def _moved(calibration: Calibration, constants: dict[str, float]) -> dict[str, float]:
    """Without those that are as good as they were."""
    given = dict(calibration.values.aging)
    small = {name: 100 if name.endswith("_j_mol") else 0.002 * given[name] for name in constants}
    return {name: value for name, value in constants.items() if abs(value - given[name]) > small[name]}


def _keyed(constants: dict[str, float]) -> dict[str, float]:
    return {f"aging.{name}": value for name, value in constants.items()}
