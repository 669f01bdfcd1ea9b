"""`aecms hil`."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from aecms.cli import bus_options as bus
from aecms.cli.options import DEFAULT_CALIB, Calib, Json, Repeat, ReportFile, Set, Soc, TraceFile
from aecms.cli.output import check_outputs, interruptible, plain, print_json, print_warnings, save_trace
from aecms.cli.verdicts import verdict_json, verdict_text
from aecms.errors import InputError

if TYPE_CHECKING:
    from aecms.rig.bench import BenchResult
    from aecms.rig.vehicle import Trip
    from aecms.runtime.session import RunOptions
    from aecms.scenario import Scenario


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
    interface: bus.Interface = None,
    channel: bus.Channel = None,
    bitrate: bus.Bitrate = None,
    dbc: bus.Dbc = None,
    signal_map: bus.Map = None,
    transmit: bus.Transmit = False,
    state: bus.State = None,
    record: bus.Record = None,
    rotate_mb: bus.RotateMb = None,
    xcp: bus.Xcp = None,
    xcp_write: bus.XcpWrite = False,
    xcp_save: bus.XcpSave = None,
    as_json: Json = False,
    trace: TraceFile = None,
    report: ReportFile = None,
    junit: bus.JunitFile = None,
) -> None:
    """Drive the emulated car with the controller, as two processes on one bus, and judge the run."""
    from aecms.calibration.load import load_calibration, table_files
    from aecms.ecu.readiness import check_wiring
    from aecms.report.junit import write_junit
    from aecms.rig.bench import bench_wiring
    from aecms.rig.suitability import check_bench, sort_out
    from aecms.rig.trips import Plan, planned_trips
    from aecms.rig.vehicle import refuse_real_buses
    from aecms.runtime.session import RunOptions

    if clock not in ("realtime", "lockstep"):
        raise InputError(f"--clock must be realtime or lockstep, not {clock}.")
    if more_scenarios and not scenarios:
        raise InputError(f"{more_scenarios[0]}: say what this is, with --cycle or --scenario.")
    calibration = load_calibration(calib, overrides or ())
    wiring = bench_wiring(bus.bus_options(calibration, signal_map, dbc, interface, channel, bitrate))
    refuse_real_buses(wiring, transmit)
    names, skipped = sort_out([*(scenarios or ()), *(more_scenarios or ())], calibration, wiring)
    plan = Plan(cycle, names, repeat, duration, ambient, soc)
    trips = planned_trips(plan, calibration, wiring)
    count = len(trips) + len(skipped)
    alone = count == 1
    if not alone and (trace or report or record):
        raise InputError(f"--trace, --report and --record hold one drive, and there are {count}. Name one scenario.")
    for trip, scenario in trips:
        check_bench(trip, scenario, clock == "lockstep")
    read = [path for _, scenario in trips if scenario for path in scenario.files]
    check_outputs(
        trace, report, record, junit, inputs=[cycle, signal_map, *read, *(dbc or ()), *table_files(calibration)]
    )
    server = bus.xcp_options(xcp, xcp_write, xcp_save, calib)
    if server and not alone:
        raise InputError(f"--xcp serves one drive, and there are {count}. Name one scenario.")
    options = RunOptions(record=record, rotate_mb=rotate_mb, state=state, keep_trace=bool(trace or report), xcp=server)

    if not alone:
        print_warnings(check_wiring(calibration, wiring, transmit=True))

    verdicts, objects = [], []
    with interruptible() as interrupted:
        for trip, scenario in trips:
            result = _drive(trip, scenario, clock == "lockstep", options, interrupted, alone)
            title = f"{result.verdict.name}, {trip.calibration.name}, on the bench ({clock})"
            _save(result, trip, title, trace, report)
            verdicts.append(result.verdict)
            objects.append(_as_json(result))
            if not as_json:
                print(
                    _summary(title, result) if alone else verdict_text(result.verdict, failures_only=True), flush=True
                )
            if interrupted.is_set():
                break
        passed = len(verdicts) == len(trips) and all(each.passed for each in verdicts)
        if junit:
            write_junit(junit, [*verdicts, *skipped])
        if as_json:
            reasons = [{"name": each.name, "reason": each.skipped} for each in skipped]
            print_json(objects[0] if alone else {"passed": passed, "scenarios": objects, "skipped": reasons})
        elif not alone:
            tally = f"{sum(each.passed for each in verdicts)} of {len(trips)} scenarios passed"
            print(*map(verdict_text, skipped), tally + f", and {len(skipped)} skipped" * bool(skipped) + ".", sep="\n")
    raise typer.Exit(0 if passed else 1)


def _drive(
    trip: "Trip",
    scenario: "Scenario | None",
    in_lockstep: bool,
    options: "RunOptions",
    interrupted: threading.Event,
    alone: bool,
) -> "BenchResult":
    from aecms.report.live import view
    from aecms.rig.bench import run_bench
    from aecms.runtime.session import Onlooker

    with view(scenario.name if scenario else trip.cycle.name) as shown:
        show = shown.rows(trip.cycle.duration_s, interrupted, gauges=not in_lockstep)
        result = run_bench(
            trip, scenario, in_lockstep, options, Onlooker(show, shown.tell) if alone else Onlooker(show)
        )
    if alone:
        print_warnings(each for each in result.drive.warnings if each not in result.run.warnings)
    return result


def _save(result: "BenchResult", trip: "Trip", title: str, trace: Path | None, report: Path | None) -> None:
    save_trace(trace, result.drive.trace)
    if report:
        from aecms.report.html import Judged, write_report

        judged = Judged(result.verdict, result.drive.trace, trip.wiring.source)
        write_report(report, title, {trip.calibration.values.control.aging: result.drive}, trip.calibration, judged)


def _summary(title: str, result: "BenchResult") -> str:
    from aecms.report.summary import drive_rows, loop_rows, table

    rows = drive_rows([result.drive]) + loop_rows(result.run.timing, result.run.frames)
    return "\n".join([title, table(rows), verdict_text(result.verdict)])


def _as_json(result: "BenchResult") -> dict[str, Any]:
    loop = {"timing": result.run.timing, "frames": result.run.frames}
    return {**plain(result.drive), **loop, **verdict_json(result.verdict)}
