"""`aecms hil`."""

from functools import partial
from typing import Annotated

import typer
from typer import Option

from aecms.cli import bus_options as bus
from aecms.cli.options import DEFAULT_CALIB, Calib, EngineTemp, Json, Repeat, ReportFile, Set, Soc, TraceFile
from aecms.cli.output import check_outputs, interruptible, print_json, print_warnings, save_junit, save_trace
from aecms.errors import InputError


def hil(
    more_scenarios: Annotated[
        list[str] | None, typer.Argument(metavar="PATH", help="More scenarios, as in --scenario mine/*.toml.")
    ] = None,
    cycle: bus.BenchCycle = None,
    scenarios: bus.Scenarios = None,
    clock: Annotated[str, Option(metavar="realtime|lockstep", help="lockstep: as fast as it can.")] = "realtime",
    repeat: Repeat = 1,
    duration: bus.Duration = None,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    ambient: bus.BenchAmbient = None,
    soc: Soc = None,
    engine_temp: EngineTemp = None,
    interface: bus.Interface = None,
    channel: bus.Channel = None,
    bitrate: bus.Bitrate = None,
    dbc: bus.Dbc = None,
    signal_map: bus.Map = None,
    transmit: bus.Transmit = False,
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
    """Drive the emulated car with the controller, as two processes on one bus, and judge the run."""
    bus.require_runtime("hil")
    from aecms.calibration.load import load_calibration, table_files
    from aecms.report.bench import bench_json, bench_text, bench_title, suite_json, suite_text, write_bench_report
    from aecms.report.onlooker import watching
    from aecms.report.verdict import verdict_text
    from aecms.rig.bench import BenchResult
    from aecms.rig.plan import Plan
    from aecms.rig.suite import plan_suite, run_suite
    from aecms.rig.vehicle import EmulatorSetup
    from aecms.runtime.session import RunOptions

    if clock not in ("realtime", "lockstep"):
        raise InputError(f"--clock must be realtime or lockstep, not {clock}.")
    if more_scenarios and not scenarios:
        raise InputError(f"{more_scenarios[0]}: say what this is, with --cycle or --scenario.")
    calibration = load_calibration(calib, overrides or ())
    buses = bus.bus_options(calibration, signal_map, dbc, interface, channel, bitrate)
    server = bus.xcp_options(xcp, xcp_write, xcp_save, calib)
    options = RunOptions(
        transmit, None, record, rotate_mb, state, bool(trace or report), server, bus.watch_address(page)
    )
    plan = Plan(cycle, [*(scenarios or ()), *(more_scenarios or ())], repeat, duration, ambient, soc, engine_temp)
    suite = plan_suite(plan, calibration, buses, options, clock == "lockstep")
    read = [cycle, signal_map, *suite.files, *(dbc or ()), *table_files(calibration)]
    check_outputs(trace, report, record, junit, inputs=read)
    print_warnings(suite.warnings)

    def print_drive(setup: EmulatorSetup, result: BenchResult) -> bool:
        title = bench_title(setup, result, clock)
        if suite.single:
            print_warnings(each for each in result.drive.warnings if each not in result.run.warnings)
        save_trace(trace, result.drive.trace)
        if report:
            write_bench_report(report, title, setup, result)
        if not as_json:
            text = bench_text(title, result) if suite.single else verdict_text(result.verdict, failures_only=True)
            print(text, flush=True)
        return interrupted.is_set()

    with interruptible() as interrupted:
        watch = partial(watching, interrupted=interrupted, gauges=not suite.in_lockstep, sentences=suite.single)
        outcome = run_suite(suite, watch, print_drive)
        save_junit(junit, outcome.verdicts)
        if as_json:
            print_json(bench_json(outcome.results[0]) if suite.single else suite_json(outcome))
        elif not suite.single:
            print(suite_text(outcome))
    raise typer.Exit(0 if outcome.passed else 1)
