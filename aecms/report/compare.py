"""A comparison, as a table and as a page."""

import os
from collections.abc import Sequence

import numpy as np

from aecms.calibration import Calibration
from aecms.report.curves import curves
from aecms.report.html import Chapter, write_chapters
from aecms.report.wear import rounded_km
from aecms.simulation.drive import Trace
from aecms.study.compare.compare import Comparison, Run

_OVERLAID = (("soc", "SOC"), ("battery_power_w", "Battery power, W"), ("engine_speed_rpm", "Engine speed, rpm"))


def by_cycle(comparison: Comparison) -> dict[str, list[Run]]:
    return {run.cycle: [each for each in comparison.runs if each.cycle == run.cycle] for run in comparison.runs}


def comparison_rows(runs: Sequence[Run]) -> list[list[str]]:
    """Of one cycle: a column for each run. Rows that would be empty are left out."""

    def shown(value: float | None, style: str) -> str:
        return "–" if value is None else format(value, style)

    def column(run: Run) -> dict[str, str]:
        comfort = vars(run.comfort) if run.comfort else {}
        return {
            run.cycle: run.name,
            "Fuel, corrected for SOC, g": f"{run.fuel_corrected_g:,.1f}",
            "Wear per cell, effective Ah": f"{run.ah_eff:,.2f}",
            "Battery life (estimate), km": rounded_km(run.battery_life_km) if run.battery_life_km else "–",
            "SOC at the end": f"{run.soc_end:.3f}",
            "Fuel above the optimum, %": shown(run.extra_fuel_pct, "+z.2f"),
            "Life below the optimum, %": shown(run.life_lost_pct, "z.0f"),
            "Engine starts": str(run.engine_starts),
            "Engine speed reversals a minute": shown(comfort.get("engine_speed_reversals_per_min"), ".1f"),
            "Largest jerk, m/s³": shown(comfort.get("jerk_max_m_s3"), ".1f"),
            "Overruled, % of the time": shown(run.overruled_pct, ".0f"),
        }

    columns = [column(run) for run in runs]
    rows = [[label, *(each[label] for each in columns)] for label in columns[0]]
    return [row for row in rows if set(row[1:]) != {"–"} or "optimum" in row[0]]


def end_to_end(comparison: Comparison) -> Trace:
    """The runs' traces as one, with the columns that all have, and `run`, which counts them from 1."""
    traces = [
        run.trace | {"run": np.full_like(run.trace["time_s"], index)} for index, run in enumerate(comparison.runs, 1)
    ]
    shared = [name for name in traces[0] if all(name in each for each in traces)]
    return {name: np.concatenate([each[name] for each in traces]) for name in shared}


def write_comparison(path: str | os.PathLike[str], title: str, comparison: Comparison, car: Calibration) -> None:
    chapters = []
    for cycle, runs in by_cycle(comparison).items():
        head, *rows = comparison_rows(runs)
        traces = {run.name: run.trace for run in runs}
        plots = [curves(label, "", traces, ("time_s", "time, s"), (column, "")) for column, label in _OVERLAID]
        caption = "The optimum is DP's, at equal wear or equal fuel, and at the same final SOC."
        chapters.append(Chapter(cycle, caption, [(["", *head[1:]], rows)], plots))
    write_chapters(path, title, chapters, {}, car, comparison.warnings)
