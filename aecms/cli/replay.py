"""`aecms replay`: logged drives through the audit, the simulated car and the controller."""

import json
import sys
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer
from typer import Argument, Option

from aecms.cli import bus_options as bus
from aecms.cli.options import DEFAULT_CALIB, Ambient, Jobs, Json, ReportFile, Scheduler, Set, Soc, TraceFile
from aecms.cli.output import INTERRUPTED_STATUS, check_outputs, plain, print_warnings, save_trace
from aecms.errors import InputError, RunError, suggestion
from aecms.report.plain import printable
from aecms.report.verdict import verdict_json, verdict_text

if TYPE_CHECKING:
    from aecms.report.replay import Result

_MOST_WARNINGS = 30


def replay(
    context: typer.Context,
    logs: Annotated[list[Path], Argument(metavar="LOG...", help="CAN logs, tables, recordings, or folders of them.")],
    dbc: bus.Dbc = None,
    signal_map: bus.Map = None,
    channel: Annotated[
        list[str] | None, Option("--channel", metavar="[BUS=]NAME", help="A bus's channel, as the log writes it.")
    ] = None,
    calib: Annotated[
        str | None,
        Option(
            "--calib", metavar="NAME|PATH", help=f"A calibration set. Default: a recording's own, or {DEFAULT_CALIB}."
        ),
    ] = None,
    overrides: Set = None,
    ambient: Ambient = 30.0,
    soc: Soc = None,
    verify: Annotated[bool, Option("--verify", help="Fail unless a recording gives the same bytes again.")] = False,
    expect: Annotated[str | None, Option(metavar="SCENARIO", help="Judge each log by its expectations.")] = None,
    group_by: Annotated[
        str | None, Option("--group-by", metavar="folder|vehicle", help="Join such logs, in time order.")
    ] = None,
    table: Annotated[Path | None, Option("--table", metavar="FILE.csv", help="Write one row for each result.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    trace: TraceFile = None,
    report: ReportFile = None,
    junit: bus.JunitFile = None,
) -> None:
    """Replay logged drives: what they cost the battery, and what this controller would have done."""
    from aecms.bus.signalmap import BusOptions
    from aecms.calibration.load import load_for_audit, table_files
    from aecms.files.toml import read_toml
    from aecms.replay.fleet import GROUPINGS, replay_all, replay_on_cluster
    from aecms.replay.measured import Failure
    from aecms.replay.request import ReplayRequest
    from aecms.replay.results import Results
    from aecms.scenario.load import one_scenario
    from aecms.simulation.conditions import start_conditions
    from aecms.study.sweep import job_count

    if group_by is not None and group_by not in GROUPINGS:
        raise InputError(f"--group-by {group_by}: there is no such grouping. {suggestion(group_by, GROUPINGS)}")
    count = job_count(jobs, scheduler)
    if scheduler:  # its workers have folders of their own to start from
        logs, dbc = [each.absolute() for each in logs], [_absolute(each) for each in dbc or ()]
        signal_map = signal_map and signal_map.absolute()
    if junit and not expect:
        raise InputError("--junit needs a scenario to judge by. Add --expect SCENARIO.")
    if signal_map:
        read_toml(signal_map)
    files = _files(logs)
    if trace and len(files) > 1 and not group_by:
        raise InputError(f"--trace takes one drive, and there are {len(files)} logs. Give one, or add --group-by.")
    calibration = load_for_audit(calib or DEFAULT_CALIB, overrides or ())
    start_conditions(calibration, soc, ambient)
    layout = calibration.values.driveline.layout
    scenario = one_scenario(expect, layout) if expect else None
    read = [*files, signal_map, *(dbc or ()), *(scenario.files if scenario else ()), *table_files(calibration)]
    check_outputs(trace, table, report, junit, inputs=read)
    buses = BusOptions(signal_map, tuple(dbc or ()), channel=tuple(channel or ()), layout=layout)
    keeps_traces = bool(trace or (report and (len(files) == 1 or group_by)))
    request = ReplayRequest(
        buses,
        calibration,
        calib is not None,
        tuple(overrides or ()),
        ambient,
        soc,
        verify,
        keeps_traces,
        scenario,
        sketches=keeps_traces and not (trace or scenario),
    )

    results = Results(context.with_resource(tempfile.TemporaryFile()))  # noqa: SIM115
    was_interrupted = False
    if scheduler:
        coming = replay_on_cluster(files, request, group_by, scheduler)
    else:
        coming = replay_all(files, request, group_by, count)
    lost: RunError | None = None
    try:
        for result in coming:
            results.append(result)
            if len(files) > 1 and sys.stderr.isatty():
                print(f"{len(results):,} done", end="\r", file=sys.stderr)
    except KeyboardInterrupt:
        was_interrupted = True
    except RunError as error:
        lost = error
    failures = [each for each in results if isinstance(each, Failure)]
    # A mistake in the map fails every log in the same way.
    causes = {each.error.removeprefix(f"{each.name}: ") for each in failures}
    if len(failures) == len(results) and len(causes) == 1 and not (len(results) > 1 and (as_json or table)):
        raise InputError(failures[0].error)
    done = (each for each in results if not isinstance(each, Failure))
    if results:
        _show(results, [each.error for each in failures], as_json)
        _write(results, table, trace, report, junit)
    if lost:
        raise lost
    has_failed = any(
        (verify and each.shadow and each.shadow.mismatches) or (each.verdict and not each.verdict.passed)
        for each in done
    )
    raise typer.Exit(INTERRUPTED_STATUS if was_interrupted else 2 if failures else 1 if has_failed else 0)


def _absolute(option: str) -> str:
    """Of `FILE` or `BUS=FILE`."""
    bus_name, sign, file = ("", "", option) if Path(option).exists() else option.rpartition("=")
    return f"{bus_name}{sign}{Path(file).absolute()}"


def _files(logs: Sequence[Path]) -> list[Path]:
    """In a folder, what an earlier --table wrote is no log."""
    from aecms.replay.fleet import find_logs
    from aecms.report.replay import is_our_table

    files, passed_over = find_logs(logs)
    files = [path for path in files if path in logs or not is_our_table(path)]
    if passed_over:
        others = f" and {len(passed_over) - 1} more" if len(passed_over) > 1 else ""
        print_warnings([f"Not read, for their suffix: {passed_over[0]}{others}."])
    if not files:
        raise InputError(f"{logs[0]}: the folder holds no log.")
    return files


def _show(results: Sequence["Result"], errors: Sequence[str], as_json: bool) -> None:
    from aecms.replay.replay import Replay
    from aecms.report import replay as shown

    verdicts = [each.verdict if isinstance(each, Replay) else None for each in results]
    if as_json:
        print('{\n  "logs": [', end="")  # one log at a time, as a fleet's may not fit in memory
        for number, (each, judged) in enumerate(zip(results, verdicts, strict=True)):
            added = {key: value for key, value in verdict_json(judged).items() if key != "name"} if judged else {}
            text = json.dumps(plain(shown.as_json(each) | added), indent=2)
            print("," * (number > 0), textwrap.indent(text, "    "), sep="\n", end="")
        print("\n  ]\n}")
    else:
        is_single = len(results) == 1 and isinstance(results[0], Replay)
        print(*(shown.replay_lines(cast(Replay, results[0])) if is_single else shown.fleet_lines(results)), sep="\n")
        for verdict in filter(None, verdicts):
            print(f"\n{verdict_text(verdict, failures_only=not is_single)}")
    sys.stdout.flush()
    warnings = shown.fleet_warnings(results)
    print_warnings(warnings[:_MOST_WARNINGS])
    if len(warnings) > _MOST_WARNINGS:
        print_warnings([f"{len(warnings) - _MOST_WARNINGS:,} more warnings are in --json and --table."])
    for error in errors:
        print(f"aecms: {printable(error)}", file=sys.stderr)


def _write(
    results: Sequence["Result"], table: Path | None, trace: Path | None, report: Path | None, junit: Path | None
) -> None:
    from aecms.replay.replay import Replay
    from aecms.report.replay import write_table

    if table:
        write_table(table, results)
    if junit:
        from aecms.report.junit import write_junit

        write_junit(junit, [each.verdict for each in results if isinstance(each, Replay) and each.verdict])
    if report:
        from aecms.report.replay_page import write_replay_report

        write_replay_report(report, results)
    if trace:
        if len(results) > 1 or not isinstance(results[0], Replay):
            raise InputError(f"{trace} was not written: --trace takes one drive, and there are {len(results)}.")
        if not results[0].trace:
            raise InputError(f"{trace} was not written: the log allows no simulation, audit or shadow run.")
        save_trace(trace, results[0].trace)
