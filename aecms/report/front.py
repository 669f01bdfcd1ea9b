"""The Pareto front as a page: its plot and its table."""

import os
from collections.abc import Sequence

from aecms.calibration import Calibration
from aecms.report.html import Chapter, write_chapters
from aecms.report.optimum import PARETO_HEADS, PARETO_NOTE, pareto_row
from aecms.report.plots import Json, Plot, figure_layout
from aecms.study.optimum.pareto import Pareto, ParetoPoint, label

_COLOURS = {
    "dp": "#1c2733",
    "pmp": "#b8961f",
    "off": "#8b96a3",
    "correction": "#d9662b",
    "cap": "#8a5cb8",
    "priced": "#1f6fb2",
}


def write_front_report(path: str | os.PathLike[str], title: str, result: Pareto, calibration: Calibration) -> None:
    placed = [point for point in result.points if point.extra_fuel_pct is not None]
    plots = [
        Plot(
            "Fuel against wear",
            "A strategy may seem to beat DP here, between its points or by ending at another SOC.",
            _figure(result.points, "fuel_corrected_g", "fuel, corrected for SOC, g", 460),
            over_time=False,
        ),
        Plot(
            "Distance from the optimum",
            "Against the optimum with the same wear that ends at the same SOC.",
            _figure(placed, "extra_fuel_pct", "extra fuel, %", 320),
            over_time=False,
        ),
    ]
    chapters = [
        Chapter("The front", plots=plots if placed else plots[:1]),
        Chapter("Every run", PARETO_NOTE, [(PARETO_HEADS, [pareto_row(point) for point in result.points])]),
    ]
    write_chapters(path, title, chapters, {}, calibration, result.warnings)


def _figure(points: Sequence[ParetoPoint], field: str, axis_title: str, height: int) -> Json:
    lines = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": "optimum (DP)" if method == "dp" else method,
            "x": [point.ah_eff for point in own],
            "y": [getattr(point, field) for point in own],
            "text": [label(point) for point in own],
            "line": {"color": colour, "width": 2 if method == "dp" else 1.2},
            "marker": {"size": 5 if method == "dp" else 8},
            "hovertemplate": "%{text}: %{y:.2f} at %{x:.2f} Ah<extra></extra>",
        }
        for method, colour in _COLOURS.items()
        if (own := [point for point in points if point.method == method])
    ]
    layout = figure_layout("wear per cell, effective Ah", axis_title, height)
    layout["xaxis"]["rangemode"] = "tozero"
    layout["yaxis"]["rangemode"] = "tozero" if field == "extra_fuel_pct" else "normal"
    return {"data": lines, "layout": layout}
