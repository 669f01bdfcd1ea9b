"""Drives on the bench: as text, as JSON and as a page."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from aecms.report.summary import drive_rows, loop_rows, table
from aecms.report.verdict import verdict_json, verdict_text
from aecms.rig.bench import BenchResult
from aecms.rig.suite import SuiteResult
from aecms.rig.vehicle import EmulatorSetup


def bench_title(setup: EmulatorSetup, result: BenchResult, clock: str) -> str:
    return f"{result.verdict.name}, {setup.calibration.name}, on the bench ({clock})"


def bench_text(title: str, result: BenchResult) -> str:
    rows = drive_rows([result.drive]) + loop_rows(result.run.timing, result.run.frames)
    return "\n".join([title, table(rows), verdict_text(result.verdict)])


def bench_json(result: BenchResult) -> dict[str, Any]:
    drive = {each.name: getattr(result.drive, each.name) for each in fields(result.drive) if each.name != "trace"}
    return drive | {"timing": result.run.timing, "frames": result.run.frames} | verdict_json(result.verdict)


def write_bench_report(path: Path, title: str, setup: EmulatorSetup, result: BenchResult) -> None:
    from aecms.report.html import Judged, write_report

    judged = Judged(result.verdict, result.drive.trace, setup.wiring.source, result.run.events)
    write_report(path, title, {setup.calibration.values.control.aging: result.drive}, setup.calibration, judged)


def suite_text(outcome: SuiteResult) -> str:
    """What follows the verdicts of the scenarios that were driven."""
    skipped = f", and {len(outcome.skipped)} skipped" if outcome.skipped else ""
    tally = f"{outcome.passes} of {outcome.planned} scenarios passed{skipped}."
    return "\n".join([*map(verdict_text, outcome.skipped), tally])


def suite_json(outcome: SuiteResult) -> dict[str, Any]:
    skipped = [{"name": each.name, "reason": each.skipped} for each in outcome.skipped]
    return {"passed": outcome.passed, "scenarios": [*map(bench_json, outcome.results)], "skipped": skipped}
