"""A run's signals as a file: CSV, or ASAM MDF 4."""

import csv
import importlib.util
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from aecms.errors import InputError
from aecms.files.atomic import atomic_write, check_writable
from aecms.files.units import unit_of
from aecms.simulation.drive import Trace

Labels = Mapping[str, Sequence[str]]

_CHUNK_ROWS = 10_000


def check_trace_path(path: str | os.PathLike[str]) -> None:
    """Refuses, before a run starts, a path that `write_trace` would refuse after it."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".mf4"):
        raise InputError(f"{path}: a trace is written as .csv or .mf4. End the name with one of them.")
    if suffix == ".mf4" and importlib.util.find_spec("asammdf") is None:
        raise InputError(f"{path}: writing .mf4 needs the mdf extra. Install it with: pip install 'aecms[mdf]'")
    check_writable(path)


def write_trace(path: str | os.PathLike[str], trace: Trace, labels: Labels) -> None:
    """A column that is in `labels` holds indices into its list of names, and is written as those names."""
    check_trace_path(path)
    write = _write_csv if Path(path).suffix.lower() == ".csv" else _write_mf4
    write(Path(path), trace, labels)


def _write_csv(path: Path, trace: Trace, labels: Labels) -> None:
    with atomic_write(path) as file:
        file.write(",".join(map(_quoted, trace)) + "\n")
        for start in range(0, len(trace["time_s"]), _CHUNK_ROWS):
            chunk = [_cells(name, each[start : start + _CHUNK_ROWS], labels) for name, each in trace.items()]
            row_format = ",".join(cell_format for cell_format, _ in chunk) + "\n"
            file.write("".join([row_format % row for row in zip(*(cells for _, cells in chunk), strict=True)]))


def _cells(name: str, values: NDArray[np.float64], labels: Labels) -> tuple[str, list[Any]]:
    """A format, and the values to give it."""
    blank = np.isnan(values)
    if name == "time_s":
        cell_format, values = "%.15g", np.round(values, 9)
    else:
        # Whole numbers may be counters or flags, of which every digit matters.
        cell_format = "%.15g" if (blank | (values == np.rint(values))).all() else "%.8g"
    cells = (values + 0.0).tolist()  # adding zero drops the sign of -0
    if name not in labels and not blank.any():
        return cell_format, cells
    names = {index: _quoted(label) for index, label in enumerate(labels.get(name, ()))}
    return "%s", [names.get(cell) or (cell_format % cell if cell == cell else "") for cell in cells]


def _quoted(text: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([text])
    return line.getvalue().removesuffix("\r\n")


def _write_mf4(path: Path, trace: Trace, labels: Labels) -> None:
    from asammdf import MDF, Signal

    signals = []
    for name, values in trace.items():
        if name == "time_s":
            continue
        blank = np.isnan(values)
        to_text: Any = {}
        for index, label in enumerate(labels.get(name, ())):
            to_text |= {f"val_{index}": index, f"text_{index}": label.encode()}
        signals.append(
            Signal(
                np.where(blank, -1, values).astype(np.int32) if to_text else values,
                trace["time_s"],
                unit=unit_of(name),
                name=name,
                conversion=to_text or None,
                invalidation_bits=blank if blank.any() else None,
            )
        )
    with MDF(version="4.10") as mdf, atomic_write(path, "w+b") as file:
        mdf.append(signals, comment="aecms", common_timebase=True)
        mdf.save(cast(Any, file))
