"""A life, or a sweep of them, as a terminal table, a CSV table and a page."""

import csv
import os
from collections.abc import Mapping, Sequence

from aecms.calibration import Calibration
from aecms.files.atomic import atomic_write
from aecms.model.damage import MECHANISMS
from aecms.report.plain import csv_text, printable
from aecms.report.wear import LONGEST_LIFE_KM, caution, mechanisms_text, range_text, rounded_km
from aecms.study.life.car import plans_charging
from aecms.study.life.life import Life

Case = tuple[str, str]  # driver and climate

NOTE = "The end of life is a model's estimate: trust ratios more than kilometres. ~ marks one beyond the run's end."
_FIELDS = ("distance_km", "capacity_loss_pct", "fuel_l", "electricity_kwh", "cost", "end_of_life_km")
_PLOTS = (
    ("capacity_loss_pct", "Capacity loss", "%", "Beyond the end of life, the law is carried on."),
    *((f"{name}_loss_pct", f"Loss by {name}", "%", "") for name in MECHANISMS),
    ("fuel_l", "Fuel", "L", ""),
    ("cost", "Cost", "money", "Fuel, electricity, and the share of the pack's life that is used."),
    ("battery_temp_max_c", "Hottest pack of each day", "°C", "While driving, charging or parked."),
    ("wear_price_g_per_ah", "Wear price", "g/Ah", ""),
    ("projected_life_km", "Life, as the controller projects it", "km", ""),
)


def strategy(calibration: Calibration) -> str:
    control = calibration.values.control
    is_steered = control.life_target_km and control.aging != "off"
    return f"target {control.life_target_km:,.0f} km" if is_steered else control.aging


def _columns(result: Life, calibration: Calibration) -> dict[str, Life]:
    return {"off": result.off or result, strategy(calibration): result}


def _end(result: Life) -> str:
    if result.end_of_life_km is None:
        return "–"
    is_carried = not result.end_of_life_reached and result.end_of_life_km <= LONGEST_LIFE_KM
    return f"{'~' * is_carried}{rounded_km(result.end_of_life_km)} km"


def _beside(value: float | None, base: float | None) -> str:
    if not value or not base or value == base:
        return ""
    return f" ({value / base:.2f}×)" if value > 1.5 * base else f" ({100 * (value / base - 1):+z.1f} %)"


def _more_fuel(result: Life, off: Life) -> str:
    """Nothing for a plug-in that as good as never starts its engine."""
    return _beside(result.fuel_l, off.fuel_l) if off.fuel_l > 1e-3 else ""


def life_rows(result: Life, calibration: Calibration) -> list[list[str]]:
    columns, off = _columns(result, calibration), result.off or result
    lives = list(columns.values())
    rows = [
        ["", *columns],
        ["Charging", "at once, fully", "planned"],
        ["Distance", *(f"{each.distance_km:,.0f} km" for each in lives)],
        ["Capacity loss", *(f"{each.capacity_loss_pct:.1f} %" for each in lives)],
        ["End of life", *(_end(each) + _beside(each.end_of_life_km, off.end_of_life_km) for each in lives)],
        ["Range of the estimate", *(range_text(each.end_of_life_range_km) for each in lives)],
        ["Wear by mechanism", *(mechanisms_text(each.wear_by_mechanism_pct) for each in lives)],
        ["Fuel", *(f"{each.fuel_l:,.0f} L" + _more_fuel(each, off) for each in lives)],
        ["Electricity", *(f"{each.electricity_kwh:,.0f} kWh" for each in lives)],
        ["Cost", *(f"{each.cost:,.0f}" + _beside(each.cost, off.cost) for each in lives)],
        ["Hottest pack", *(f"{each.battery_temp_max_c:.1f} °C" for each in lives)],
    ]
    left_out = ["Electricity"] * (not result.electricity_kwh) + ["Charging"] * (not plans_charging(calibration))
    left_out += ["Range of the estimate", "Wear by mechanism"] * (not result.wear_by_mechanism_pct)
    return [row for row in rows if row[0] not in left_out]


def note(results: Mapping[Case, Life]) -> str:
    return f"{NOTE}\n{caution(*results.values())}".rstrip()


def sweep_rows(results: Mapping[Case, Life]) -> list[list[str]]:
    rows = [["driver", "climate", "distance", "capacity loss", "end of life", "with off", "fuel", "cost"]]
    for (driver, climate), each in results.items():
        off = each.off or each
        rows.append([
            printable(driver),
            printable(climate),
            f"{each.distance_km:,.0f} km",
            f"{each.capacity_loss_pct:.1f} %",
            _end(each),
            _end(off),
            f"{each.fuel_l:,.0f} L" + _more_fuel(each, off),
            f"{each.cost:,.0f}" + _beside(each.cost, off.cost),
        ])  # fmt: skip
    if any(each.end_of_life_range_km for each in results.values()):
        ranges = ["range of the estimate", *(range_text(each.end_of_life_range_km) for each in results.values())]
        rows = [[*row[:5], text, *row[5:]] for row, text in zip(rows, ranges, strict=True)]
    return rows


def write_table(path: str | os.PathLike[str], results: Mapping[Case, Life]) -> None:
    with atomic_write(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["driver", "climate", *_FIELDS, *(f"off_{name}" for name in _FIELDS)])
        for case, result in results.items():
            figures = [getattr(each, name) for each in (result, result.off or result) for name in _FIELDS]
            writer.writerow([*map(csv_text, case), *("" if value is None else f"{value:.8g}" for value in figures)])


def write_life_report(
    path: str | os.PathLike[str],
    title: str,
    results: Mapping[Case, Life],
    calibration: Calibration,
    warnings: Sequence[str],
) -> None:
    from aecms.report.curves import curves
    from aecms.report.html import Chapter, write_chapters

    first = next(iter(results.values()))
    if len(results) == 1:
        rows, lives = life_rows(first, calibration), _columns(first, calibration)
    else:
        rows, lives = sweep_rows(results), {", ".join(case): each for case, each in results.items()}
    traces = {name: each.trace for name, each in lives.items()}
    plots = [
        curves(heading, caption, traces, ("years", "years"), (column, unit))
        for column, heading, unit, caption in _PLOTS
        if any(column in trace and trace[column].any() for trace in traces.values())
    ]
    chapters = [Chapter("At the end", note(results), [(rows[0], rows[1:])]), Chapter("Over the years", plots=plots)]
    write_chapters(path, title, chapters, {}, calibration, warnings)
