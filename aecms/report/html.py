"""One self-contained page for a drive, several drives compared, or a bare trace."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
from plotly.offline import get_plotlyjs

from aecms.calibration import Calibration
from aecms.files.atomic import atomic_write
from aecms.recording.event import Event
from aecms.report.plots import Plot, drive_colours, mode_plot, plots, shaded
from aecms.report.wear import caution, mechanisms_text, range_text, rounded_km
from aecms.simulation.drive import Drive, Trace
from aecms.version import VERSION

if TYPE_CHECKING:
    from aecms.scenario import Verdict


@dataclass(frozen=True)
class _Figure:
    """A field of `Drive` as the page shows it. A headline is also compared with the first drive's."""

    field: str
    label: str
    unit: str
    style: str
    headline: bool = False


@dataclass(frozen=True)
class Chapter:
    """A part of the page that comes before the drives. A table is its head, which may be empty, and its rows."""

    title: str
    caption: str = ""
    tables: Sequence[tuple[Sequence[str], Sequence[Sequence[str]]]] = ()
    plots: Sequence[Plot] = ()
    events: Sequence[Event] = ()


def events_chapter(events: Sequence[Event], trace: Trace) -> Chapter:
    """The plot of the mode, with a mark for each event, and the events in words."""
    plot = mode_plot(trace, events)
    return Chapter("Events", plots=[plot] if plot else [], events=events)


@dataclass(frozen=True)
class Judged:
    """A verdict, which heads the page, with the trace that shows its modes, and the signal map's path if known."""

    verdict: "Verdict"
    trace: Trace
    signal_map: str = ""
    events: Sequence[Event] = ()


_FIGURES = (
    _Figure("distance_km", "Distance", "km", ",.2f"),
    _Figure("duration_s", "Duration", "s", ",.0f"),
    _Figure("fuel_g", "Fuel burnt", "g", ",.1f"),
    _Figure("fuel_corrected_g", "Fuel, corrected for SOC", "g", ",.1f", headline=True),
    _Figure("fuel_l_per_100km", "Consumption", "L/100 km", ".2f"),
    _Figure("ah_throughput", "Throughput per cell", "Ah", ",.3f"),
    _Figure("ah_eff", "Wear per cell", "effective Ah", ",.2f", headline=True),
    _Figure("battery_life_km", "Battery life, estimated", "km", ",.0f", headline=True),
    _Figure("outside_fit_pct", "Wear outside the law's fitted range", "%", ".0f"),
    _Figure("soc_start", "SOC at the start", "", ".3f"),
    _Figure("soc_end", "SOC at the end", "", ".3f"),
    _Figure("soc_min", "Lowest SOC", "", ".3f"),
    _Figure("soc_max", "Highest SOC", "", ".3f"),
    _Figure("battery_temp_max_c", "Highest battery temperature", "°C", ".1f"),
    _Figure("speed_error_max_kmh", "Largest speed error", "km/h", ".2f"),
    _Figure("engine_starts", "Engine starts", "", ",.0f"),
)


def write_report(
    path: str | os.PathLike[str],
    title: str,
    drives: Mapping[str, Drive],
    calibration: Calibration,
    judged: Judged | None = None,
) -> None:
    """Later drives are compared with the first. `calibration` gives the engine map, SOC window and threshold."""
    results = list(drives.values())
    warnings = [
        warning if all(warning in each.warnings for each in results) else f"{name}: {warning}"
        for name, drive in drives.items()
        for warning in drive.warnings
    ]
    warnings += filter(None, [caution(*results)])
    traces = {name: drive.trace for name, drive in drives.items()}
    _write(path, title, traces, calibration, warnings, judged, **_drive_tables(results))


def write_chapters(
    path: str | os.PathLike[str],
    title: str,
    chapters: Sequence[Chapter],
    drives: Mapping[str, Drive],
    calibration: Calibration,
    warnings: Sequence[str],
    judged: Judged | None = None,
) -> None:
    """The chapters, and then the drives, if there are any."""
    tables = _drive_tables(list(drives.values())) if drives else {"rows": [], "headlines": []}
    traces = {name: drive.trace for name, drive in drives.items()}
    _write(path, title, traces, calibration, warnings, judged, chapters, **tables)


def write_trace_report(
    path: str | os.PathLike[str],
    title: str,
    trace: Trace,
    facts: Mapping[str, str],
    calibration: Calibration,
    warnings: Sequence[str] = (),
    judged: Judged | None = None,
    chapters: Sequence[Chapter] = (),
) -> None:
    """The page for a run without a plant: whatever the trace holds, and a table of facts."""
    rows = [(label, "", [value]) for label, value in facts.items()]
    _write(path, title, {"measured": trace}, calibration, warnings, judged, chapters, rows=rows, headlines=[])


def _drive_tables(results: Sequence[Drive]) -> dict[str, Any]:
    rows = [(each.label, each.unit, [_shown(each, drive) for drive in results]) for each in _FIGURES]
    if any(drive.wear_by_mechanism_pct for drive in results):
        rows.append(("Wear by mechanism", "", [mechanisms_text(drive.wear_by_mechanism_pct) for drive in results]))
        rows.append(("Life, range of the estimate", "", [range_text(drive.battery_life_range_km) for drive in results]))
    rows.append(("Calibration fingerprint", "", [drive.fingerprint for drive in results]))
    headlines = [
        (each, [(_shown(each, drive), _change(each, drive, results[0])) for drive in results])
        for each in _FIGURES
        if each.headline
    ]
    return {"rows": rows, "headlines": headlines}


def _shown(figure: _Figure, drive: Drive) -> str:
    value = getattr(drive, figure.field)
    if value is None or value != value:
        return "–"
    return rounded_km(value) if figure.field == "battery_life_km" else format(value, figure.style)


def _change(figure: _Figure, drive: Drive, first: Drive) -> str:
    value, base = getattr(drive, figure.field), getattr(first, figure.field)
    if drive is first or value is None or base is None or not base > 0:
        return ""
    return f"{value / base:.2f}×" if value >= 1.5 * base else f"{(value / base - 1) * 100:+z.1f} %".replace("-", "−")


def _write(
    path: str | os.PathLike[str],
    title: str,
    traces: Mapping[str, Trace],
    calibration: Calibration,
    warnings: Iterable[str],
    judged: Judged | None,
    chapters: Sequence[Chapter] = (),
    **tables: Any,
) -> None:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    windows = [(each.from_s, each.to_s) for each in judged.verdict.faults] if judged else []
    modes = mode_plot(judged.trace, judged.events) if judged else None
    page = environment.from_string(files("aecms.report").joinpath("page.html").read_text("utf-8")).render(
        title=title,
        chapters=chapters,
        events=judged.events if judged else (),
        calibration=calibration,
        drives=list(zip(traces, drive_colours(len(traces)), strict=True)),
        warnings=list(dict.fromkeys(warnings)),
        verdict=judged and judged.verdict,
        signal_map=judged and Path(judged.signal_map).name,
        modes=modes and shaded(modes, windows),
        plots=[shaded(each, windows) for each in plots(traces, calibration)],
        plotly=get_plotlyjs(),
        version=VERSION,
        **tables,
    )
    with atomic_write(path, "wb") as file:
        file.write(page.encode(errors="replace"))  # a file's name in the title may not be valid Unicode
