"""A run of the controller alone: as text, as JSON and as a page."""

from pathlib import Path
from typing import Any

from aecms.report.summary import loop_rows, table
from aecms.report.verdict import verdict_json, verdict_text
from aecms.rig.controller_run import RunPlan, RunResult
from aecms.runtime.session import Run
from aecms.signals.faults import MODES, describe_status, fault_names

_JSON_FIELDS = ("duration_s", "distance_km", "ah_eff", "timing", "frames", "fingerprint", "warnings")


def run_text(result: RunResult) -> str:
    facts = table(_facts(result.run))
    return f"{facts}\n{verdict_text(result.verdict)}" if result.verdict else facts


def run_json(result: RunResult) -> dict[str, Any]:
    run = result.run
    odometer = {"ah_eff": run.odometer.ah_eff, "distance_km": run.odometer.distance_m / 1000}
    status = {"mode": MODES[run.mode], "faults": fault_names(run.faults), "odometer": odometer}
    judged = verdict_json(result.verdict) if result.verdict else {}
    return {name: getattr(run, name) for name in _JSON_FIELDS} | status | judged


def write_run_report(path: Path, plan: RunPlan, result: RunResult) -> None:
    from aecms.report.html import Judged, events_chapter, write_trace_report

    run, facts = result.run, {label: value for label, value in _facts(result.run)}  # noqa: C416
    judged = Judged(result.verdict, run.trace, plan.wiring.source, run.events) if result.verdict else None
    title = f"Run of {plan.calibration.name}"
    chapters = [] if judged else [events_chapter(run.events, run.trace)]
    write_trace_report(path, title, run.trace, facts, plan.calibration, run.warnings, judged, chapters)


def _facts(run: Run) -> list[list[str]]:
    total = run.odometer
    return [
        ["Distance", f"{run.distance_km:,.2f} km in {run.duration_s:,.1f} s"],
        ["Wear per cell", f"{run.ah_eff:,.3f} effective Ah"],
        ["Odometer", f"{total.ah_eff:,.3f} effective Ah in {total.distance_m / 1000:,.2f} km"],
        ["Last mode", describe_status(run.mode, run.faults)],
        *([["First setback", run.first_setback]] if run.first_setback else []),
        ["Calibration", run.fingerprint],
        *loop_rows(run.timing, run.frames),
    ]
