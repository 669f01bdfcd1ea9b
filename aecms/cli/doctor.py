"""`aecms doctor`."""

import math
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from aecms.cli import bus_options as bus
from aecms.cli.options import DEFAULT_CALIB, Calib, Json, Set
from aecms.cli.output import print_json
from aecms.errors import InputError, check_range


def doctor(
    interface: bus.Interface = None,
    channel: bus.Channel = None,
    bitrate: bus.Bitrate = None,
    dbc: bus.Dbc = None,
    signal_map: bus.Map = None,
    log: Annotated[Path | None, Option(metavar="LOG", help="Hold the map against a log, not a live bus.")] = None,
    duration: Annotated[
        float | None, Option(metavar="S", help="Default: 3 s of a bus, 60 s of a log, a whole recording.")
    ] = None,
    transmitting: Annotated[
        bool, Option("--transmitting", help="Judge the interfaces as for `run --transmit`. Nothing is sent.")
    ] = False,
    network_file: Annotated[
        str | None, Option("--network-file", metavar="CHANNEL", help="Only print its file for systemd-networkd.")
    ] = None,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    as_json: Json = False,
) -> None:
    """Is this computer fit to run the loop, and does the map fit the bus? It only listens."""
    from aecms.bus.signalmap import load_wiring
    from aecms.calibration import load_calibration
    from aecms.doctor.examine import LOG_S, examine_log, recorded_setbacks, recorded_with

    check_range("--duration", duration, 0.5, 3600, "s")
    calibration = load_calibration(calib, overrides or ())
    wiring = load_wiring(bus.bus_options(calibration, signal_map, dbc, interface, channel, bitrate))
    if network_file is not None:
        if log or as_json:
            raise InputError("--network-file only prints that file. Leave out --log and --json.")
        bus.require_runtime("doctor --network-file")
        from aecms.doctor.live import network_file_here

        print(network_file_here(wiring, network_file, transmitting))
        return
    if log and (recorded := recorded_with(log)):
        as_recorded = not (signal_map or dbc or channel or overrides) and calib == DEFAULT_CALIB
        setup = recorded if as_recorded else (calibration, wiring)
        findings = [*examine_log(*setup, log, duration or math.inf), *recorded_setbacks(log)]
    elif log:
        findings = list(examine_log(calibration, wiring, log, duration or LOG_S))
    else:
        bus.require_runtime("doctor without --log")
        from aecms.doctor.live import LISTEN_S, examine_live

        bus_named, map_named = bool(interface or channel), bool(signal_map or dbc)
        findings = list(examine_live(calibration, wiring, duration or LISTEN_S, bus_named, map_named, transmitting))

    passed = all(each.status != "fail" for each in findings)
    if as_json:
        print_json({"passed": passed, "findings": findings})
    else:
        width, mend = max(len(each.name) for each in findings), ""
        for each in findings:
            print(f"{each.status if each.status != 'fail' else 'FAIL':4}  {each.name:{width}}  {each.found}")
            if each.mend and each.mend != mend:
                print(f"{'':{width + 8}}{each.mend}")
            mend = each.mend
    raise typer.Exit(0 if passed else 1)
