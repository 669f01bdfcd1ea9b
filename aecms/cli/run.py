"""`aecms run`."""

from typing import Annotated

import typer
from typer import Option

from aecms.cli import bus_options as bus
from aecms.cli.options import DEFAULT_CALIB, Calib, Json, ReportFile, Set, TraceFile
from aecms.cli.output import check_outputs, interruptible, print_json, save_junit, save_trace
from aecms.errors import InputError


def run(
    interface: bus.Interface = None,
    channel: bus.Channel = None,
    bitrate: bus.Bitrate = None,
    dbc: bus.Dbc = None,
    signal_map: bus.Map = None,
    transmit: bus.Transmit = False,
    clock: Annotated[str, Option(metavar="realtime|bus", help="bus: tick on a mapped frame.")] = "realtime",
    duration: bus.Duration = None,
    expect: Annotated[str | None, Option(metavar="SCENARIO", help="Judge the run by its expectations.")] = None,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    state: bus.State = None,
    record: bus.Record = None,
    rotate_mb: bus.RotateMb = None,
    page: bus.Watch = None,
    xcp: bus.Xcp = None,
    xcp_write: bus.XcpWrite = False,
    xcp_save: bus.XcpSave = None,
    as_json: Json = False,
    trace: TraceFile = None,
    report: ReportFile = None,
    junit: bus.JunitFile = None,
) -> None:
    """The controller on a bus. It sends nothing without --transmit."""
    bus.require_runtime("run")
    from aecms.calibration.load import load_calibration, table_files
    from aecms.report.onlooker import watching
    from aecms.report.run import run_json, run_text, write_run_report
    from aecms.rig.controller_run import plan_run, run_controller
    from aecms.runtime.session import RunOptions

    if clock not in ("realtime", "bus"):
        raise InputError(f"--clock must be realtime or bus, not {clock}.")
    if junit and not expect:
        raise InputError("--junit needs a scenario to judge by. Add --expect SCENARIO.")
    calibration = load_calibration(calib, overrides or ())
    buses = bus.bus_options(calibration, signal_map, dbc, interface, channel, bitrate)
    server = bus.xcp_options(xcp, xcp_write, xcp_save, calib)
    options = RunOptions(
        transmit, duration, record, rotate_mb, state, bool(trace or report), server, bus.watch_address(page)
    )
    plan = plan_run(calibration, buses, options, clock == "bus", expect)
    read = [signal_map, *(plan.scenario.files if plan.scenario else ()), *(dbc or ()), *table_files(plan.calibration)]
    check_outputs(trace, report, record, junit, inputs=read)

    with interruptible() as interrupted:
        with watching("transmitting" if transmit else "listening", plan.options.duration_s, interrupted) as onlooker:
            result = run_controller(plan, onlooker)
        save_trace(trace, result.run.trace)
        if report:
            write_run_report(report, plan, result)
        save_junit(junit, [result.verdict] if result.verdict else [])
        if as_json:
            print_json(run_json(result))
        else:
            print(run_text(result))
    raise typer.Exit(0 if result.passed else 1)
