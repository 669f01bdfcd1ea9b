"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from aecms.errors import InputError

DEFAULT_CALIB = "parallel-cvt"


def _page(path: Path | None) -> Path | None:
    """Keeps a slip, such as a log's name right after --report, from replacing that file."""
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {path}: a report is a web page. End the name with .html.")
    return path


Calib = Annotated[str, Option("--calib", metavar="NAME|PATH", help="A shipped calibration set, or your own.")]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override one calibration value. May repeat.")
]
CycleName = Annotated[
    str, Option("--cycle", metavar="NAME|FILE", help="A shipped cycle, or a table of time, speed and grade.")
]
Repeat = Annotated[int, Option("--repeat", metavar="N", help="Drive the cycle N times, back to back.")]
Plant = Annotated[str, Option("--plant", metavar="dynamic|quasi-static", help="How the car is modelled.")]
Step = Annotated[float | None, Option("--step", metavar="S", help="Default: one tick, or 1 s if quasi-static.")]
Ambient = Annotated[float, Option("--ambient", metavar="C", help="Air and pack temperature at the start, in °C.")]
Soc = Annotated[float | None, Option("--soc", metavar="X", help="SOC at the start, 0 to 1. Default: the target.")]
EngineTemp = Annotated[
    float | None, Option("--engine-temp", metavar="C", help="The engine's temperature at the start. Default: warm.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
TraceFile = Annotated[Path | None, Option("--trace", metavar="FILE", help="Write the run's signals, as .csv or .mf4.")]
ReportFile = Annotated[
    Path | None, Option("--report", metavar="FILE.html", callback=_page, help="Write a page with plots.")
]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", help="Workers. Default: one for each core.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Instead: a dask cluster, as tcp://HOST:PORT.")
]
