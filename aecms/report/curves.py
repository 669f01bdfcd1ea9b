"""A plot of one column from several traces."""

import html
from collections.abc import Mapping

import numpy as np

from aecms.report.plots import Json, Plot, drive_colours, figure_layout
from aecms.report.thinning import peak_rows
from aecms.simulation.drive import Trace


def curves(
    title: str, caption: str, traces: Mapping[str, Trace], x: tuple[str, str], y: tuple[str, str], held: bool = False
) -> Plot:
    """`x` and `y` are a column and its axis title. A value that is `held` lasts until the next row."""
    lines: list[Json] = []
    for (name, trace), colour in zip(traces.items(), drive_colours(len(traces)), strict=True):
        rows = peak_rows(trace[y[0]], 400)
        points = {axis: np.round(trace[column][rows], 4).tolist() for axis, column in (("x", x[0]), ("y", y[0]))}
        style = {"color": colour, "width": 1.6, "shape": "hv" if held else "linear"}
        if len(traces) > 1 and not lines:  # or the first would vanish under one that is the same
            points["opacity"], style["width"] = 0.5, 4
        lines.append({"type": "scatter", "mode": "lines", "name": html.escape(name, False), "line": style, **points})
    return Plot(title, caption, {"data": lines, "layout": figure_layout(x[1], y[1], 280) | {"hovermode": "x unified"}})
