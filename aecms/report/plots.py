"""The report's plots, as plotly's JSON. A plot whose columns are absent is left out."""

import html
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aecms.calibration import Calibration
from aecms.files.tables import Table
from aecms.files.units import RAD_S_PER_RPM
from aecms.recording.event import Event
from aecms.report.thinning import Array, dwell, peak_rows
from aecms.signals.faults import FAULT_BITS, MODES
from aecms.simulation.drive import Trace

Json = dict[str, Any]

_BUCKETS = 2500
_HEADROOM = 1.08  # of a map above full load
_DRIVE_COLOURS = ("#d9662b", "#1f6fb2", "#2a9d6f", "#8a5cb8", "#b8961f", "#c2457a")
_INK, _GREY, _GRID, _LIMIT = "#1c2733", "#8b96a3", "#e9edf1", "#b3261e"


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    figure: Json
    over_time: bool = True


def drive_colours(count: int) -> list[str]:
    """One drive is blue; of several, the first (the baseline, by habit) is orange."""
    return [_DRIVE_COLOURS[1]] if count == 1 else [_DRIVE_COLOURS[each % len(_DRIVE_COLOURS)] for each in range(count)]


def plots(traces: Mapping[str, Trace], calibration: Calibration) -> list[Plot]:
    every = (*_time_plots(traces, calibration), _engine_map(traces, calibration))
    return [plot for plot in every if plot and plot.figure["data"]]


def command_plot(trace: Trace, column: str, title: str, unit: str) -> Plot:
    """Our command, over the one that another controller sent."""
    logged = _line(trace, trace.get(f"logged_{column}"), "logged", {"color": "#f0b48f", "width": 4})
    return Plot(
        title, "", _over_time(logged + _line(trace, trace.get(column), "aecms", {"color": _DRIVE_COLOURS[1]}), unit)
    )


def mode_plot(trace: Trace, events: Sequence[Event] = ()) -> Plot | None:
    """The mode with its events, and below it a lane for each fault that was flagged."""
    steps = _line(trace, trace.get("mode"), "mode", {"color": _DRIVE_COLOURS[1], "width": 2, "shape": "hv"})
    if not steps:
        return None
    flags = np.nan_to_num(trace["faults"]).astype(np.int64)
    flagged = [name for name, bit in FAULT_BITS.items() if (flags >> bit & 1).any()]
    for lane, name in enumerate(flagged, 1):
        raised = flags >> FAULT_BITS[name] & 1
        # Through the row after its last, so that a single tick has a length.
        height = np.where(raised | np.append(0, raised[:-1]), -lane, np.nan)
        [line] = _line(trace, height, "flagged", {"color": _LIMIT, "width": 9})
        steps.append(line | {"showlegend": lane == 1, "hoverinfo": "skip"})
    if events:
        marks = {"x": [each.time_s for each in events], "y": [MODES.index(each.mode) for each in events]}
        words = {"name": "event", "hovertext": [_label(each.reason) for each in events], "hoverinfo": "text"}
        steps.append({"type": "scatter", "mode": "markers", "marker": {"color": _INK, "size": 7}} | marks | words)
    figure, labels = _over_time(steps, ""), [*reversed(flagged), *MODES]
    figure["layout"]["height"] = 90 + 24 * len(labels)
    figure["layout"]["yaxis"] |= {
        "tickvals": list(range(-len(flagged), len(MODES))),
        "ticktext": labels,
        "range": [-len(flagged) - 0.5, len(MODES) - 0.5],
        "zeroline": False,
        "automargin": True,
    }
    return Plot("Mode and faults", "As the controller saw them.", figure)


def shaded(plot: Plot, windows: Sequence[tuple[float, float]]) -> Plot:
    """With the times at which the emulator caused a fault."""
    if not plot.over_time:
        return plot
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "name": "fault caused"}
    band |= {"fillcolor": "rgba(217,102,43,0.18)", "line": {"color": "rgba(217,102,43,0.4)", "width": 1}}
    bands = [band | {"x0": start, "x1": end, "showlegend": index == 0} for index, (start, end) in enumerate(windows)]
    layout = plot.figure["layout"]
    return replace(plot, figure=plot.figure | {"layout": layout | {"shapes": layout["shapes"] + bands}})


def share_plot(title: str, labels: list[str], throughput_pct: Array, wear_pct: Array) -> Plot:
    bars = [
        {"type": "bar", "name": name, "x": labels, "y": _numbers(shares, 1), "marker": {"color": colour}}
        for name, shares, colour in (("throughput", throughput_pct, _GREY), ("wear", wear_pct, _DRIVE_COLOURS[1]))
    ]
    return Plot(title, "", {"data": bars, "layout": figure_layout("", "% of the total", 220)}, over_time=False)


def lines_plot(title: str, unit: str, time_s: Array, series: Mapping[str, Array]) -> Plot:
    """Two series in colour, and a third in black."""
    lines = [
        line
        for (name, values), colour in zip(series.items(), (*_DRIVE_COLOURS[:2], _INK), strict=False)
        for line in _line({"time_s": time_s}, values, name, {"color": colour, "width": 1})
    ]
    return Plot(title, "", _over_time(lines, unit))


def coloured_points_plot(title: str, caption: str, axes: Mapping[str, Array], errors_pct: Array) -> Plot:
    (x_title, x), (y_title, y) = axes.items()
    reach = max(1.0, float(np.percentile(np.abs(errors_pct), 98)))
    marker = {
        "size": 11,
        "color": _numbers(errors_pct, 2),
        "colorscale": [[0, _DRIVE_COLOURS[1]], [0.5, "#ffffff"], [1, _DRIVE_COLOURS[0]]],
        "cmin": -reach,
        "cmax": reach,
        "colorbar": {"title": {"text": "%"}, "thickness": 12, "outlinewidth": 0},
        "line": {"color": _GREY, "width": 0.6},
    }
    points = {"type": "scatter", "mode": "markers", "x": _numbers(x), "y": _numbers(y), "marker": marker}
    points["hovertemplate"] = "%{x}, %{y}: %{marker.color} %<extra></extra>"
    layout = figure_layout(x_title, y_title, 360) | {"showlegend": False}
    return Plot(title, caption, {"data": [points], "layout": layout}, over_time=False)


def _time_plots(traces: Mapping[str, Trace], calibration: Calibration) -> Iterator[Plot]:
    battery, control = calibration.values.battery, calibration.values.control
    dotted = {"color": _INK, "dash": "dot", "width": 1}
    cycle = [line for trace in traces.values() for line in _line(trace, trace.get("cycle_speed_kmh"), "cycle", dotted)]
    yield Plot("Speed", "", _over_time(_per_drive(traces, "speed_kmh") + cycle[:1], "km/h"))

    splits = {name: _power_lines(trace) for name, trace in traces.items()}
    powers = [kw for lines in splits.values() for line in lines for kw in line["y"] if kw is not None] or [0]
    margin = 0.05 * (max(powers) - min(powers)) + 0.1
    for name, lines in splits.items():
        figure = _over_time(lines, "kW")
        figure["layout"]["yaxis"]["range"] = [min(powers) - margin, max(powers) + margin]
        title, caption = "Power split", "Each machine at its shaft. Battery power is positive when discharging."
        if [line["name"] for line in lines] == ["battery"]:
            title, caption = "Battery power", "Positive when discharging."
        yield Plot(f"{title}: {name}" if len(traces) > 1 else title, caption, figure)

    levels = [
        _level(control.soc_target * 100, "target", _GREY),
        _level(battery.soc_max * 100, "window", _LIMIT),
        _level(battery.soc_min * 100, "", _LIMIT),
    ]
    yield Plot("State of charge", "", _over_time(_per_drive(traces, "soc", 100), "%", levels))
    yield Plot("Battery temperature", "", _over_time(_per_drive(traces, "battery_temp_c"), "°C"))
    threshold = _level(control.severity_threshold, f"threshold {control.severity_threshold:g}", _LIMIT)
    yield Plot(
        "Severity",
        "The wear that an ampere-hour causes, relative to one under nominal conditions.",
        _over_time(_per_drive(traces, "severity"), "× nominal", [] if control.aging == "priced" else [threshold]),
    )
    wear = {name: _wear(trace, battery.parallel) for name, trace in traces.items()}
    yield Plot(
        "Wear",
        "A cell's throughput so far, weighted by severity. The steep parts are where life is spent.",
        _over_time(_per_drive(wear, "ah_eff"), "effective Ah"),
    )


def _wear(trace: Trace, cells_in_parallel: int) -> Trace:
    if not {"time_s", "severity", "battery_current_a"} <= trace.keys():
        return {}
    rate_a = trace["severity"] * np.abs(trace["battery_current_a"]) / cells_in_parallel
    if not np.isfinite(rate_a).any():
        return {}
    if "wear_a_s" in trace:  # a sketch
        return {"time_s": trace["time_s"], "ah_eff": trace["wear_a_s"] / cells_in_parallel / 3600}
    steps_ah = rate_a[:-1] * np.diff(trace["time_s"]) / 3600
    return {"time_s": trace["time_s"], "ah_eff": np.concatenate([[0], np.nancumsum(steps_ah)])}


def _numbers(values: Array, digits: int = 3) -> list[float | None]:
    return [round(value, digits) if math.isfinite(value) else None for value in values.tolist()]


def _label(text: str) -> str:
    """Plotly reads labels as a subset of HTML."""
    return html.escape(text, quote=False)


def _line(trace: Trace, values: Array | None, name: str, style: Json) -> list[Json]:
    if values is None or "time_s" not in trace or not np.isfinite(values).any():
        return []
    rows = peak_rows(values, _BUCKETS)
    points = {"x": _numbers(trace["time_s"][rows]), "y": _numbers(values[rows])}
    return [{"type": "scatter", "mode": "lines", "name": _label(name), "line": {"width": 1.4} | style, **points}]


def _per_drive(traces: Mapping[str, Trace], column: str, gain: float = 1) -> list[Json]:
    return [
        line
        for (name, trace), colour in zip(traces.items(), drive_colours(len(traces)), strict=True)
        if column in trace
        for line in _line(trace, trace[column] * gain, name, {"color": colour})
    ]


def _power_lines(trace: Trace) -> list[Json]:
    lines = []
    one_shaft = not {"gear", "generator_torque_nm"} & trace.keys()
    for name, style in (
        ("engine", {"color": "#66727f", "width": 1.1}),
        ("motor", {"color": "#a9dfcb", "width": 3.5}),
        ("generator", {"color": "#c98a2b", "width": 1.1}),
    ):
        speed = "engine_speed_rpm" if one_shaft else f"{name}_speed_rpm"
        if speed in trace and f"{name}_torque_nm" in trace:
            shaft_kw = trace[speed] * trace[f"{name}_torque_nm"] * (RAD_S_PER_RPM / 1000)
            lines += _line(trace, shaft_kw, name, style)
    if "battery_power_w" in trace:
        lines += _line(trace, trace["battery_power_w"] / 1000, "battery", {"color": "#0b7a57", "width": 1.1})
    return lines


def _level(y: float, text: str, colour: str) -> Json:
    legend = {"name": text, "showlegend": bool(text)}
    ends = {"xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y}
    return {"type": "line", "line": {"color": colour, "width": 1, "dash": "dash"}, **legend, **ends}


def figure_layout(x_title: str, y_title: str, height: int) -> Json:
    axis = {"gridcolor": _GRID, "zerolinecolor": "#c9d1d9", "linecolor": "#c9d1d9"}
    return {
        "height": height,
        "margin": {"l": 56, "r": 12, "t": 28, "b": 42},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": _INK},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemsizing": "constant"},
        "hoverlabel": {"namelength": -1},
        "xaxis": axis | {"title": {"text": x_title, "standoff": 6}, "exponentformat": "none"},
        "yaxis": axis | {"title": {"text": y_title, "standoff": 6}},
    }


def _over_time(lines: list[Json], unit: str, levels: list[Json] | None = None) -> Json:
    layout = figure_layout("time, s", unit, 260)
    layout |= {"hovermode": "x unified", "shapes": levels or []}
    layout["legend"]["itemsizing"] = "trace"
    if levels:
        heights = [level["y0"] for level in levels]
        room = 0.12 * (max(heights) - min(heights) or max(heights))
        layout["yaxis"]["autorangeoptions"] = {"include": [min(heights) - room / 2, max(heights) + room]}
    return {"data": lines, "layout": layout}


def _engine_map(traces: Mapping[str, Trace], calibration: Calibration) -> Plot | None:
    rpm, full_load_nm = _full_load(calibration, "engine")
    cell = (rpm[-1] / 70, _HEADROOM * full_load_nm.max() / 45)
    points = [
        marks
        for (name, trace), colour in zip(traces.items(), drive_colours(len(traces)), strict=True)
        for marks in _operating_points(trace, name, colour, cell)
    ]
    if not points:
        return None
    if len(points) > 1:  # rings, or the later drives would hide the first
        points[0]["marker"] |= {"symbol": "circle-open", "opacity": 0.7, "line": {"width": 1}}
    figure = efficiency_figure(calibration, "engine")
    figure["data"] += points
    caption = "Contours are efficiency in %. A larger dot is more time spent there."
    return Plot("Engine operating points", caption, figure, over_time=False)


def _full_load(calibration: Calibration, part: str) -> tuple[Array, Array]:
    """Speeds in rpm, and the largest torque at each."""
    if part == "engine":
        line, limit = calibration.values.driveline, calibration.tables["engine.torque_limit"]
        rpm = np.union1d(np.linspace(line.shaft_min_rpm, line.shaft_max_rpm, 60), limit.x)
        rpm = rpm[(rpm >= line.shaft_min_rpm) & (rpm <= line.shaft_max_rpm)]
        return rpm, np.interp(rpm, limit.x, limit.y)
    machine = getattr(calibration.values, part)
    rpm = np.linspace(0, calibration.tables[f"{part}.loss_map"].x[-1], 81)[1:]
    return rpm, np.minimum(machine.torque_max_nm, 1000 * machine.power_max_kw / (rpm * RAD_S_PER_RPM))


def efficiency_figure(calibration: Calibration, part: str) -> Json:
    """Contours up to full load, of the engine, the motor as it drives, or the generator as it generates."""
    rpm, full_load_nm = _full_load(calibration, part)
    top_nm = _HEADROOM * float(full_load_nm.max())
    nm = np.linspace(0, top_nm, 60)
    efficiency = _efficiency_pct(calibration, part, rpm, nm)
    best = math.floor(efficiency[nm[:, None] <= full_load_nm].max())
    contours: Json = {
        "type": "contour",
        "x": _numbers(rpm),
        "y": _numbers(nm),
        "z": [_numbers(row, 2) for row in efficiency],
        "contours": {"start": best - 16, "end": best, "size": 2, "showlabels": True, "labelfont": {"color": "#55616e"}},
        "colorscale": [[0, "#ffffff"], [0.6, "#eef4ee"], [1, "#c5dfc9"]],
        "line": {"color": "#aab8ae", "width": 0.6},
        "showscale": False,
        "hovertemplate": "%{x:.0f} rpm, %{y:.0f} Nm: %{z:.1f} % efficient<extra></extra>",
    }
    curve: Json = {
        "type": "scatter",
        "mode": "lines",
        "x": _numbers(rpm),
        "y": _numbers(full_load_nm),
        "hoverinfo": "skip",
    }
    # Above full load a map holds only padding, so that part is painted over.
    ceiling = curve | {"y": [top_nm] * len(rpm), "line": {"width": 0}, "showlegend": False}
    full_load = curve | {"name": "full load", "line": {"color": _INK, "width": 2}}
    cover = curve | {"fill": "tonexty", "fillcolor": "#fff", "line": {"width": 0}, "showlegend": False}
    layout = figure_layout(f"{part} speed, rpm", f"{part} torque, Nm", 480)
    layout["legend"]["traceorder"] = "normal"
    layout["xaxis"] |= {"range": [rpm[0] - 100, rpm[-1] + 100], "showgrid": False}
    layout["yaxis"] |= {"range": [0, top_nm], "showgrid": False}
    return {"data": [contours, ceiling, cover, full_load], "layout": layout}


def _efficiency_pct(calibration: Calibration, part: str, rpm: Array, nm: Array) -> Array:
    """One row per torque."""
    shaft_w, tables = np.outer(nm, rpm * RAD_S_PER_RPM), calibration.tables
    if part == "engine":
        given_w = shaft_w
        taken_w = _on_map(tables["engine.fuel_map"], rpm, nm) * 1000 * calibration.values.engine.fuel_energy_mj_kg
    elif part == "motor":
        given_w, taken_w = shaft_w, shaft_w + _on_map(tables["motor.loss_map"], rpm, nm)
    else:
        given_w, taken_w = shaft_w - _on_map(tables["generator.loss_map"], rpm, -nm), shaft_w
    return np.asarray(np.clip(100 * given_w / np.maximum(taken_w, 1), 0, 100))


def _on_map(table: Table, rpm: Array, nm: Array) -> Array:
    """Like the controller's lookup, it holds in speed and extrapolates in torque."""
    torques = np.array(table.y)
    by_torque = np.array([np.interp(rpm, table.x, column) for column in zip(*table.z, strict=True)])
    low = np.clip(np.searchsorted(torques, nm) - 1, 0, len(torques) - 2)
    share = ((nm - torques[low]) / (torques[low + 1] - torques[low]))[:, None]
    return np.asarray(by_torque[low] * (1 - share) + by_torque[low + 1] * share)


def _operating_points(trace: Trace, name: str, colour: str, cell: tuple[float, float]) -> list[Json]:
    if not {"time_s", "engine_speed_rpm", "engine_torque_nm"} <= trace.keys():
        return []
    rpm, nm, seconds = trace["engine_speed_rpm"][:-1], trace["engine_torque_nm"][:-1], np.diff(trace["time_s"])
    seconds = trace["dwell_s"][:-1] if "dwell_s" in trace else seconds
    loaded = (rpm > 0) & (nm > 0.5) & (seconds > 0) & np.isfinite(rpm + nm + seconds)
    if not loaded.any():
        return []
    x, y, spent_s = dwell(rpm[loaded], nm[loaded], seconds[loaded], cell)
    sizes = np.clip(110 * np.sqrt(spent_s / spent_s.sum()), 2, 26)
    return [
        {
            "type": "scatter",
            "mode": "markers",
            "name": _label(name),
            "x": _numbers(x, 0),
            "y": _numbers(y, 1),
            "customdata": _numbers(spent_s, 2),
            "marker": {"size": _numbers(sizes, 1), "color": colour, "opacity": 0.55, "line": {"width": 0}},
            "hovertemplate": "%{x} rpm, %{y} Nm: %{customdata} s",
        }
    ]
