"""`aecms run`."""

import gc
import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from aecms.cli import bus_options as bus
from aecms.cli.options import DEFAULT_CALIB, Calib, Json, ReportFile, Set, TraceFile
from aecms.cli.output import check_outputs, interruptible, print_json, save_trace
from aecms.cli.verdicts import one_scenario, verdict_json, verdict_text
from aecms.errors import InputError

if TYPE_CHECKING:
    from aecms.calibration import Calibration
    from aecms.runtime.session import Run
    from aecms.scenario import Verdict

WAIT_FOR_PLANT_S = 30.0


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
    xcp: bus.Xcp = None,
    xcp_write: bus.XcpWrite = False,
    xcp_save: bus.XcpSave = None,
    as_json: Json = False,
    trace: TraceFile = None,
    report: ReportFile = None,
    junit: bus.JunitFile = None,
) -> None:
    """The controller on a bus. It sends nothing without --transmit."""
    from aecms.bus.signalmap import load_wiring
    from aecms.calibration.load import load_calibration, table_files
    from aecms.report.live import view
    from aecms.runtime.clocks import bus_clock, real_time
    from aecms.runtime.session import Onlooker, RunOptions, Session

    if clock not in ("realtime", "bus"):
        raise InputError(f"--clock must be realtime or bus, not {clock}.")
    if junit and not expect:
        raise InputError("--junit needs a scenario to judge by. Add --expect SCENARIO.")
    calibration = load_calibration(calib, overrides or ())
    wiring = load_wiring(bus.bus_options(calibration, signal_map, dbc, interface, channel, bitrate))
    scenario = one_scenario(expect, calibration.values.driveline.layout) if expect else None
    calibration = scenario.calibrated(calibration) if scenario else calibration
    pace = bus_clock(wiring) if clock == "bus" else real_time()
    if pace.period_s:
        calibration = calibration.with_values({"ecu.rate_hz": 1 / pace.period_s})
    read = [signal_map, *(scenario.files if scenario else ()), *(dbc or ()), *table_files(calibration)]
    check_outputs(trace, report, record, junit, inputs=read)
    if scenario and clock == "bus" and duration is None:
        duration = scenario.duration_s
    server = bus.xcp_options(xcp, xcp_write, xcp_save, calib)
    options = RunOptions(transmit, duration, record, rotate_mb, state, bool(trace or report or scenario), server)
    judged_s = (scenario.duration_s if scenario and not duration else None) or math.inf
    waits_for_a_plant = scenario or (clock == "bus" and duration)
    give_up_at = time.monotonic() + (WAIT_FOR_PLANT_S if waits_for_a_plant else math.inf)

    with interruptible() as interrupted:
        with view("transmitting" if transmit else "listening") as shown:

            def show(row: dict[str, float]) -> bool:
                shown.show(row.get("time_s", 0) / duration if duration else None, row)
                if math.isnan(session.node.first_heard_s):
                    return interrupted.is_set() or time.monotonic() > give_up_at
                return interrupted.is_set() or row.get("time_s", 0) - session.node.first_heard_s >= judged_s

            with Session(calibration, wiring, options, Onlooker(show, shown.tell)) as session:
                if scenario:
                    from aecms.scenario.frames import check_bus_signals, judge_frames

                    check_bus_signals(scenario, session.node.columns)
                shown.tell(session.introduction)
                if clock == "bus":
                    shown.tell(f"Waiting for {wiring.messages[wiring.clock_message]['name']}, which is the clock.")
                _collect_garbage_as_usual()
                result = session.run(pace)
        verdict = judge_frames(scenario, result.trace, result.first_heard_s) if scenario else None
        _save(result, calibration, trace, report, verdict, wiring.source)
        passed = _conclude(result, verdict, junit, as_json)
    raise typer.Exit(0 if passed else 1)


def _collect_garbage_as_usual() -> None:
    """Memory must stay flat, now that the start is over. What the start made is kept, and never looked at again."""
    gc.freeze()
    gc.set_threshold(700)


def _facts(result: "Run") -> list[list[str]]:
    from aecms.report.summary import loop_rows
    from aecms.signals.faults import describe_status

    total = result.odometer
    return [
        ["Distance", f"{result.distance_km:,.2f} km in {result.duration_s:,.1f} s"],
        ["Wear per cell", f"{result.ah_eff:,.3f} effective Ah"],
        ["Odometer", f"{total.ah_eff:,.3f} effective Ah in {total.distance_m / 1000:,.2f} km"],
        ["Last mode", describe_status(result.mode, result.faults)],
        ["Calibration", result.fingerprint],
        *loop_rows(result.timing, result.frames),
    ]


def _save(
    result: "Run",
    calibration: "Calibration",
    trace: Path | None,
    report: Path | None,
    verdict: "Verdict | None",
    signal_map: str,
) -> None:
    save_trace(trace, result.trace)
    if report:
        from aecms.report.html import Judged, write_trace_report

        facts = {label: value for label, value in _facts(result)}  # noqa: C416
        title, judged = f"Run of {calibration.name}", Judged(verdict, result.trace, signal_map) if verdict else None
        write_trace_report(report, title, result.trace, facts, calibration, result.warnings, judged)


def _conclude(result: "Run", verdict: "Verdict | None", junit: Path | None, as_json: bool) -> bool:
    from aecms.report.summary import table
    from aecms.signals.faults import MODES, fault_names

    text, judged = table(_facts(result)), dict[str, Any]()
    if verdict:
        from aecms.report.junit import write_junit

        text, judged = f"{text}\n{verdict_text(verdict)}", verdict_json(verdict)
        if junit:
            write_junit(junit, [verdict])
    if as_json:
        names = ("duration_s", "distance_km", "ah_eff", "timing", "frames", "fingerprint", "warnings")
        odometer = {"ah_eff": result.odometer.ah_eff, "distance_km": result.odometer.distance_m / 1000}
        status = {"mode": MODES[result.mode], "faults": fault_names(result.faults), "odometer": odometer}
        print_json({name: getattr(result, name) for name in names} | status | judged)
    else:
        print(text)
    return bool(judged.get("passed", True))
