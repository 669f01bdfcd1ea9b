"""The options of the commands that open a bus."""

from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from aecms.errors import InputError, RunError

if TYPE_CHECKING:
    from aecms.bus.signalmap import BusOptions
    from aecms.calibration import Calibration
    from aecms.xcp.options import Address, XcpOptions


def _junit_file(path: Path | None) -> Path | None:
    """Keeps a slip, such as a DBC's name right after --junit, from replacing that file."""
    if path and path.suffix.lower() != ".xml" and path.is_file():
        with suppress(OSError), path.open("rb") as file:
            if file.read(5) not in (b"", b"<?xml"):
                raise InputError(f"--junit {path}: that file holds something else. Choose a name that ends in .xml.")
    return path


Interface = Annotated[
    list[str] | None, Option("--interface", metavar="[BUS=]NAME", help="Any of python-can's. Default: loopback.")
]
Channel = Annotated[list[str] | None, Option("--channel", metavar="[BUS=]NAME", help="Such as can0. May repeat.")]
Bitrate = Annotated[
    list[str] | None, Option("--bitrate", metavar="[BUS=]N", help="Bits per second, where the interface sets it.")
]
Dbc = Annotated[list[str] | None, Option("--dbc", metavar="[BUS=]FILE", help="Default: the reference bus. May repeat.")]
Map = Annotated[Path | None, Option("--map", metavar="FILE", help="The signal map. Default: the reference bus.")]
Transmit = Annotated[bool, Option("--transmit", help="Allow frames to be sent.")]
Duration = Annotated[float | None, Option("--duration", metavar="S", help="End after this many seconds.")]
Record = Annotated[
    Path | None,
    Option("--record", metavar="FILE", help=".aecms to replay exactly; .log, .blf, … for the frames alone."),
]
RotateMb = Annotated[
    float | None, Option("--rotate-mb", metavar="MB", help="Start a new recording at this size, and keep ten.")
]
State = Annotated[
    Path | None, Option("--state", metavar="DIR", help="Keep the wear odometer and the events in this folder.")
]
JunitFile = Annotated[
    Path | None, Option("--junit", metavar="FILE", callback=_junit_file, help="Write the verdict as JUnit XML.")
]
Xcp = Annotated[
    str | None, Option("--xcp", metavar="[HOST:]PORT", help="Serve XCP over UDP and TCP. Default host: 127.0.0.1.")
]
Watch = Annotated[
    str | None, Option("--watch", metavar="[HOST:]PORT", help="Serve a live page. Default host: 127.0.0.1.")
]
XcpWrite = Annotated[bool, Option("--xcp-write", help="Allow XCP clients to change the calibration.")]
XcpSave = Annotated[Path | None, Option("--xcp-save", metavar="DIR", help="Save their changes as a calibration set.")]

BenchCycle = Annotated[
    str | None, Option("--cycle", metavar="NAME|FILE", help="A shipped cycle, or a table of your own. Default: us06.")
]
Scenarios = Annotated[
    list[str] | None, Option("--scenario", metavar="PATH", help="A scenario, shipped or yours, or a folder of them.")
]
BenchAmbient = Annotated[
    float | None, Option("--ambient", metavar="C", help="Air and pack temperature at the start. Default: 30 °C.")
]


def require_runtime(command: str) -> None:
    try:
        import_module("aecms.runtime.loop")
    except ModuleNotFoundError as error:
        if error.name not in ("aecms.runtime", "aecms.runtime.loop"):
            raise
        raise RunError(
            f"{command} needs the real-time loop, which this installation lacks. "
            "Install aecms on Linux, with AECMS_WITHOUT_RUNTIME unset."
        ) from None


def bus_options(
    calibration: "Calibration",
    signal_map: Path | None,
    dbc: list[str] | None,
    interface: list[str] | None,
    channel: list[str] | None,
    bitrate: list[str] | None,
) -> "BusOptions":
    from aecms.bus.signalmap import BusOptions

    layout = calibration.values.driveline.layout
    if calibration.values.ecu.signal_map != "reference":
        signal_map = signal_map or calibration.default_map
    return BusOptions(signal_map, dbc or (), interface or (), channel or (), bitrate or (), layout)


def xcp_options(address: str | None, write: bool, save: Path | None, calib: str) -> "XcpOptions | None":
    if address is None and not write and not save:
        return None
    from aecms.xcp.options import xcp_options

    return xcp_options(address, write, save, calib)


def watch_address(text: str | None) -> "Address | None":
    from aecms.xcp.options import parse_address

    return None if text is None else parse_address(text, "--watch")
