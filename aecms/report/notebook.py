"""A result as a notebook shows it: a table and still plots, with no script, so that they last in a saved notebook."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from html import escape
from typing import Any

import numpy as np

from aecms.report.compare import by_cycle, comparison_rows
from aecms.report.plots import drive_colours
from aecms.report.summary import drive_rows
from aecms.report.thinning import Array, peak_rows
from aecms.simulation.drive import Drive, Trace
from aecms.study.compare.compare import Comparison
from aecms.study.optimum.pareto import Pareto

Lines = Mapping[str, tuple[Array, Array]]
_WIDTH, _HEIGHT, _LEFT, _TOP = 640, 110, 64, 22
_COLUMNS = ("speed_kmh", "soc", "battery_power_w", "capacity_loss_pct", "battery_temp_c", "severity")


def html_of(result: Any) -> str:
    warnings = (f"<p>Warning: {escape(each)}</p>" for each in getattr(result, "warnings", ()))
    return f"<div>{''.join([*_parts(result), *warnings])}</div>"


def _parts(result: Any) -> Iterator[str]:
    if isinstance(result, Comparison):
        for runs in by_cycle(result).values():
            yield _table(comparison_rows(runs))
            yield from _over_time({run.name: run.trace for run in runs})
    elif isinstance(result, Pareto):
        points = {
            each.method: [other for other in result.points if other.method == each.method] for each in result.points
        }
        lines = {
            name: np.array([(each.ah_eff, each.fuel_corrected_g) for each in own]).T for name, own in points.items()
        }
        yield _plot("fuel_corrected_g", "ah_eff", {name: (x, y) for name, (x, y) in lines.items()}, 2 * _HEIGHT)
    else:
        yield _table(drive_rows([result]) if isinstance(result, Drive) else _plain_rows(result))
        inner = {each.name: getattr(result, each.name) for each in fields(result)}
        traces = {name: each.trace for name, each in inner.items() if hasattr(each, "trace")}
        yield from _over_time({"": result.trace} if hasattr(result, "trace") else traces)


def _plain_rows(result: Any) -> list[list[str]]:
    values = {each.name: getattr(result, each.name) for each in fields(result)} | getattr(result, "changes", {})
    return [
        [name, f"{each:,.6g}" if isinstance(each, float) else str(each)]
        for name, each in values.items()
        if isinstance(each, int | float | str)
    ]


def _table(rows: Sequence[Sequence[str]]) -> str:
    cells = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows)
    return f"<table>{''.join(f'<tr>{each}</tr>' for each in cells)}</table>"


def _over_time(traces: Mapping[str, Trace]) -> Iterator[str]:
    first = next(iter(traces.values()), {})
    for column in [each for each in _COLUMNS if each in first][:3]:
        axis, lines = next(iter(first)), {}
        for name, trace in traces.items():
            rows = peak_rows(trace[column], 300)
            lines[name] = trace[axis][rows], trace[column][rows]
        yield _plot(column, axis, lines, _HEIGHT)


def _plot(title: str, x_title: str, lines: Lines, height: int) -> str:
    known = {name: np.array(each)[:, np.isfinite(each).all(axis=0)] for name, each in lines.items()}
    if not (every := np.hstack([np.empty((2, 0)), *known.values()])).size:
        return ""
    (left, low), (right, high), bottom = every.min(axis=1), every.max(axis=1), _TOP + height
    texts = [
        (_LEFT, 14, "start", title),
        (_LEFT - 6, _TOP + 9, "end", f"{high:,.5g}"),
        (_LEFT - 6, bottom, "end", f"{low:,.5g}"),
        (_LEFT, bottom + 15, "start", f"{left:,.4g}"),
        (_LEFT + _WIDTH / 2, bottom + 15, "middle", x_title),
        (_LEFT + _WIDTH, bottom + 15, "end", f"{right:,.4g}"),
    ]
    shapes = [f'<text x="{x}" y="{y}" text-anchor="{side}">{escape(text)}</text>' for x, y, side, text in texts]
    shapes.append(f'<rect x="{_LEFT}" y="{_TOP}" width="{_WIDTH}" height="{height}" fill="none" stroke="#8886"/>')
    for index, ((name, (x, y)), colour) in enumerate(zip(known.items(), drive_colours(len(known)), strict=True)):
        across, down = (
            _LEFT + _WIDTH * (x - left) / (right - left or 1),
            bottom - height * (y - low) / (high - low or 1),
        )
        points = list(zip(across.round(1), down.round(1), strict=True))
        shapes.append(f'<polyline points="{" ".join(f"{a},{b}" for a, b in points)}" fill="none" stroke="{colour}"/>')
        shapes += [f'<circle cx="{a}" cy="{b}" r="3" fill="{colour}"/>' for a, b in points if len(points) < 20]
        shapes.append(
            f'<text x="{_LEFT + _WIDTH + 8}" y="{_TOP + 10 + 15 * index}" fill="{colour}">{escape(name)}</text>'
        )
    size = f'width="{_LEFT + _WIDTH + 150}" height="{bottom + 22}"'
    return f'<svg {size} style="display:block;font:12px sans-serif" fill="currentColor">{"".join(shapes)}</svg>'
