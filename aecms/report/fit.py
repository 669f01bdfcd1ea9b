"""What `calib fit` found, as text and as plots of the residuals."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from aecms.calibration import Calibration
from aecms.calibration.keys import KEYS, value_of
from aecms.calibration.writing import toml_value
from aecms.report.curves import curves
from aecms.report.html import Chapter
from aecms.report.plots import Plot, coloured_points_plot, efficiency_figure, lines_plot
from aecms.study.fit.result import Fit

_HEAD = ("model less measurement", "points", "RMS", "at worst")


def fit_json(fits: Sequence[Fit]) -> dict[str, Any]:
    return {
        each.name: {"unit": each.unit, "points": len(each.errors), "rms": each.rms, "max": each.worst}
        for fit in fits
        for each in fit.residuals
    }


def fit_lines(fits: Sequence[Fit], calibration: Calibration) -> list[str]:
    errors = [row for fit in fits for row in _error_rows(fit)]
    lines = [f"{key:<36}{value}" for fit in fits for key, value in _value_rows(fit, calibration)]
    return lines + ([""] + ["{:<36}{:>7}{:>11}{:>11}".format(*row) for row in (_HEAD, *errors)] if errors else [])


def fit_chapters(fits: Sequence[Fit], calibration: Calibration) -> list[Chapter]:
    chapters = []
    for fit in fits:
        tables = [(_HEAD, _error_rows(fit)), ((), _value_rows(fit, calibration))]
        caption = f"From {fit.source.name}."
        chapters.append(
            Chapter(fit.title, caption, [each for each in tables if each[1]], list(_plots(fit, calibration)))
        )
    return chapters


def _error_rows(fit: Fit) -> list[tuple[str, ...]]:
    return [
        (each.label, f"{len(each.errors):,}", f"{each.rms:.1f} {each.unit}", f"{each.worst:.1f} {each.unit}")
        for each in fit.residuals
    ]


def _value_rows(fit: Fit, calibration: Calibration) -> list[tuple[str, ...]]:
    def shown(key: str) -> str:
        if table := calibration.tables.get(key):
            return f"{len(table.x)} × {len(table.y)} map" if table.z else f"{len(table.x)}-point curve"
        return f"{toml_value(value_of(calibration.values, key))} {KEYS[key].unit}".rstrip()

    return [*fit.facts.items(), *((key, shown(key)) for key in fit.changes)]


def _plots(fit: Fit, calibration: Calibration) -> Iterator[Plot]:
    points = fit.points
    if "battery.ocv_curve" in fit.changes:
        ocv = calibration.tables["battery.ocv_curve"]
        curve = {"soc": 100 * np.array(ocv.x), "ocv": np.array(ocv.y)}
        yield curves("Open-circuit voltage", "", {"a cell": curve}, ("soc", "SOC, %"), ("ocv", "V"))
    elif "speed" in points:
        part = fit.title.lower()
        caption = (
            "Of the fitted map, in %" + {"engine": ".", "motor": ", motoring.", "generator": ", generating."}[part]
        )
        yield Plot("Efficiency", caption, efficiency_figure(calibration, part), over_time=False)
        captions = ("The map less the measurement.", "What the other points predict, less the measurement.")
        for each, caption in zip(fit.residuals, captions, strict=True):
            axes = {"speed, rpm": points["speed"], "torque, Nm": points["torque"]}
            yield coloured_points_plot(f"Residuals: {each.label}", caption, axes, each.errors)
    elif "time" in points:
        errors = {each.label.partition(", ")[2]: each.errors for each in fit.residuals}
        voltages = {name: points["voltage"] + each / 1000 for name, each in errors.items()}
        yield lines_plot("Voltage", "V", points["time"], voltages | {"measured": points["voltage"]})
        yield lines_plot("Residuals", "mV", points["time"], errors)
    elif "days" in points:
        axes = {"days": points["days"], "capacity loss, %": points["capacity_loss"]}
        caption = "The law less the measurement, in points of capacity."
        yield coloured_points_plot("Residuals", caption, axes, fit.residuals[0].errors)
    elif "throughput" in points:
        axes = {"throughput, Ah": points["throughput"], "capacity loss, %": points["capacity_loss"]}
        caption = "The law less the measurement, as a share of the measured loss."
        yield coloured_points_plot("Residuals", caption, axes, fit.residuals[0].errors)
