"""Predicted against measured loss, a panel for each table."""

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from aecms.study.fit.result import Array
from tools.validation.measured import Series

_STYLES = {"this law": ("#1f6fb2", "o"), "BLAST-Lite": ("#b8961f", "+"), "tang": ("#d9662b", "x")}
_TOP_PCT = 45


def write_plot(path: Path, every: Sequence[Series], predicted: Sequence[dict[str, Array]]) -> None:
    figure = Figure(figsize=(11, 11), dpi=80, layout="constrained")
    for axes, series, found in zip(figure.subplots(math.ceil(len(every) / 4), 4).flat, every, predicted, strict=False):
        measured = [each.loss_pct for each in series.check_ups]
        top, along = min(_TOP_PCT, 2.3 * max(measured)), measured
        if len(set(measured)) == 1:  # a table of lives
            along = [each.full_cycles for each in series.check_ups]
            axes.axhline(measured[0], color="#8b96a3", linewidth=1)
            axes.set(xlabel=f"measured cycles to {measured[0]:g} % loss", xlim=(0, 1.1 * max(along)))
        else:
            axes.axline((0, 0), slope=1, color="#8b96a3", linewidth=1)
            axes.set(xlabel="measured loss, %", xlim=(0, 1.1 * max(along)))
        for name, losses in reversed(found.items()):
            colour, marker = _STYLES[name]
            axes.plot(along, losses.clip(max=top), marker, color=colour, markersize=3.5, label=name, clip_on=False)
        title = series.name + " *" * series.is_adjusted + ", not fitted" * (not series.fitted)
        axes.set(ylim=(0, top))
        axes.set_title(title, fontsize=10)
    figure.axes[0].legend()
    figure.supylabel("predicted loss of capacity, %")
    figure.savefig(path, metadata={"Software": None})
