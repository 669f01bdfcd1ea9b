"""The manual's tables of faults and of signals. `python -m tools.signal_tables FOLDER` rewrites them."""

import re
import sys
from pathlib import Path

from aecms.files.units import unit_of
from aecms.powertrain.layouts import LAYOUTS
from aecms.signals.catalogue import FLAG, INPUTS, NUMBER, OUTPUTS, REQUIRED, Signal
from aecms.signals.faults import FAULTS

PAGES = ("safety.md", "signal-maps.md")


def with_tables(page: str) -> str:
    """Replaces what lies between `<!-- NAME -->` and `<!-- end -->`."""
    tables = {"faults": _faults(), "inputs": _inputs(), "outputs": _outputs()}
    pattern = rf"(<!-- ({'|'.join(tables)}) -->\n).*?(<!-- end -->)"
    return re.sub(pattern, lambda found: found[1] + tables[found[2]] + found[3], page, flags=re.DOTALL)


def _table(head: str, rows: list[tuple[object, ...]]) -> str:
    lines = [head.split(", "), ["---"] * len(rows[0]), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def _faults() -> str:
    return _table(
        "bit, fault, cause, detected after, reaction, way back",
        [(bit, f"`{f.name}`", f.cause, f.detected, f.effect, f.way_back) for bit, f in enumerate(FAULTS)],
    )


def _unit(signal: Signal) -> str:
    shown = unit_of(signal.column) or signal.unit
    return {FLAG: "yes/no", NUMBER: "", "": "0 to 1"}.get(shown, shown)


def _inputs() -> str:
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


def _outputs() -> str:
    return _table(
        "output, unit, meaning, trace column",
        [(f"`{name}`", _unit(s), s.description, s.column and f"`{s.column}`") for name, s in OUTPUTS.items()],
    )


if __name__ == "__main__":
    for path in (Path(sys.argv[1], name) for name in PAGES):
        path.write_text(with_tables(path.read_text("utf-8")), "utf-8")
