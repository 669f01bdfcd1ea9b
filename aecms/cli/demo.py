"""`make demo`: US06 on the bench without and with aging control, then ten seconds in real time."""

import sys
from pathlib import Path

from aecms.bus.signalmap import BusOptions
from aecms.calibration import load_calibration
from aecms.cli.output import interruptible, print_warnings
from aecms.report.html import write_report
from aecms.report.onlooker import watching
from aecms.report.summary import drive_rows, drive_table, loop_rows, table
from aecms.rig.bench import BenchResult, bench_wiring, run_bench
from aecms.rig.plan import Plan, planned_setups
from aecms.runtime.session import RunOptions

REAL_TIME_S = 10.0


def drive(aging: str, in_lockstep: bool) -> BenchResult:
    calibration = load_calibration(overrides={"control.aging": aging})
    plan = Plan("us06", duration_s=None if in_lockstep else REAL_TIME_S)
    [(setup, _)] = planned_setups(plan, calibration, bench_wiring(BusOptions()))
    title, duration_s = f"US06, aging {aging}", setup.cycle.duration_s
    with (
        interruptible() as interrupted,
        watching(title, duration_s, interrupted, gauges=not in_lockstep, sentences=False) as onlooker,
    ):
        result = run_bench(setup, None, in_lockstep, RunOptions(keep_trace=in_lockstep), onlooker)
    print_warnings(result.drive.warnings)
    return result


def demo(report: Path) -> bool:
    print("US06 on the bench: controller and emulated car as two processes on one CAN bus, in lockstep.\n", flush=True)
    results = {aging: drive(aging, in_lockstep=True) for aging in ("off", "correction")}
    drives = {name: each.drive for name, each in results.items()}
    print(drive_table([["Aging control", *drives], *drive_rows(list(drives.values()))], *drives.values()))
    write_report(report, "US06 on the bench", drives, load_calibration())

    print(f"\nThe first {REAL_TIME_S:g} s again, in real time at 100 Hz.\n", flush=True)
    live = drive("correction", in_lockstep=False)
    print(table(loop_rows(live.run.timing, live.run.frames)))
    print(f"\nPlots: {report}")
    failed = [check for each in (*results.values(), live) for check in each.verdict.checks if not check.passed]
    for check in failed:
        print(f"FAILED: {check.expected}: {check.found}", file=sys.stderr)
    return not failed


if __name__ == "__main__":
    import typer

    try:
        sys.exit(0 if demo(Path(sys.argv[1])) else 1)
    except typer.Exit as interruption:
        sys.exit(interruption.exit_code)
