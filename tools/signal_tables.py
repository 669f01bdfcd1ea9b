"""The manual's tables of faults and of signals. `python -m tools.signal_tables FOLDER` rewrites them."""

import sys
from pathlib import Path

from aecms.calibration.layouts import LAYOUTS
from aecms.files.units import unit_of
from aecms.signals.catalogue import FLAG, INPUTS, NUMBER, OUTPUTS, REQUIRED, Signal
from aecms.signals.faults import FAULTS
from tools.page import Rows, Tables, rewrite


def pages() -> dict[str, Tables]:
    return {"safety.md": {"faults": _faults}, "signal-maps.md": {"inputs": _inputs, "outputs": _outputs}}


def _table(head: str, rows: list[tuple[object, ...]]) -> Rows:
    return [head.split(", "), *([str(cell) for cell in row] for row in rows)]


def _faults() -> Rows:
    return _table(
        "bit, fault, cause, detected after, reaction, way back",
        [(bit, f"`{f.name}`", f.cause, f.detected, f.effect, f.way_back) for bit, f in enumerate(FAULTS)],
    )


def _unit(signal: Signal) -> str:
    shown = unit_of(signal.column) or signal.unit
    return {FLAG: "yes/no", NUMBER: "", "": "0 to 1"}.get(shown, shown)


def _inputs() -> Rows:
    needs = {name: "yes" if len(group) == 1 else "one of two" for group in REQUIRED for name in group}
    for name in INPUTS.keys() - needs.keys():
        needs[name] = ", ".join(f"`{layout}`" for layout, each in LAYOUTS.items() if name in each.required)
    return _table(
        "input, required, unit, meaning, time-out, fault, trace column",
        [
            (f"`{name}`", needs[name], _unit(s), s.description, f"{s.timeout_s:g} s", s.fault, f"`{s.column}`")
            for name, s in INPUTS.items()
        ],
    )


def _outputs() -> Rows:
    return _table(
        "output, unit, meaning, trace column",
        [(f"`{name}`", _unit(s), s.description, s.column and f"`{s.column}`") for name, s in OUTPUTS.items()],
    )


if __name__ == "__main__":
    for name, tables in pages().items():
        rewrite(Path(sys.argv[1], name), tables)
