"""The HTML report of one replay, or of a fleet."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from aecms.replay.replay import Replay
from aecms.report import replay as shown
from aecms.report.decode import frames_line
from aecms.report.html import Chapter, Judged, events_chapter, write_chapters
from aecms.report.plots import Plot, command_plot, plots, share_plot
from aecms.signals.catalogue import INPUTS
from aecms.simulation.audit.auditor import default_calibration
from aecms.simulation.audit.result import Audit
from aecms.simulation.drive import Drive

_ESTIMATE = "Life is a model's estimate. Trust the ratio between two drives, not the kilometres."
_COMMANDS = {
    "engine_torque_cmd_nm": ("Engine torque command", "Nm"),
    "motor_torque_cmd_nm": ("Motor torque command", "Nm"),
    "cvt_ratio_cmd": ("CVT ratio command", "ratio"),
    "gear_cmd": ("Gear command", "gear"),
    "generator_torque_cmd_nm": ("Generator torque command", "Nm"),
}


def write_replay_report(path: Path, results: Sequence[shown.Result]) -> None:
    first = next((each for each in results if isinstance(each, Replay)), None)
    if first is None or len(results) > 1:
        fleet = Chapter("Logs", _ESTIMATE, [(shown.FLEET_HEADS, shown.fleet_rows(results))])
        warnings = [each.error for each in results if not isinstance(each, Replay)] + shown.fleet_warnings(results)
        calibration = first.calibration if first else default_calibration()
        write_chapters(path, f"Replay of {len(results):,} logs", [fleet], {}, calibration, warnings)
        return
    drives: dict[str, Drive] = {}
    if first.simulated and first.simulated_off:
        drives = {"off": first.simulated_off, first.calibration.values.control.aging: first.simulated}
    judged = (
        Judged(first.verdict, first.shadow.trace, "", first.shadow.events) if first.verdict and first.shadow else None
    )
    title = f"Replay of {first.name}"
    write_chapters(path, title, list(_chapters(first)), drives, first.calibration, first.warnings, judged)


def _chapters(result: Replay) -> Iterator[Chapter]:
    facts = [("duration", f"{result.duration_s:,.0f} s"), ("content", frames_line(result.frames, result.counted_noun))]
    facts += [("distance", f"{result.distance_km:,.2f} km")] if result.distance_km is not None else []
    yield Chapter("The log", " ".join(result.needs), [((), facts)])
    if audit := result.audit:
        tables = ((), list(shown.audit_facts(audit).items())), (shown.MOMENT_HEADS, shown.moment_rows(audit))
        assumed = {INPUTS[name].column for name in audit.assumed}
        logged = {column: values for column, values in audit.trace.items() if column not in assumed}
        drawn = [*_bin_plots(audit), *plots({"log": logged}, result.calibration)]
        yield Chapter("What the drive cost the battery", _ESTIMATE, tables, drawn)
    if shadow := result.shadow:
        commands = [command_plot(shadow.trace, column, *words) for column, words in _COMMANDS.items()]
        table = ((), list(shown.shadow_facts(shadow).items()))
        yield Chapter("The controller on the logged frames", "", [table], [p for p in commands if p.figure["data"]])
        if not result.verdict:
            yield events_chapter(shadow.events, shadow.trace)
    if result.simulated:
        yield Chapter("The calibrated car on this speed trace")


def _bin_plots(audit: Audit) -> Iterator[Plot]:
    for quantity, bins in shown.bin_tables(audit).items():
        if audit.ah_eff > 0 and len(bins) > 1:
            throughput_ah, wear_ah = np.array([(each.ah_throughput, each.ah_eff) for _, each in bins]).T
            shares_pct = 100 * throughput_ah / audit.ah_throughput, 100 * wear_ah / audit.ah_eff
            yield share_plot(f"Throughput and wear by {quantity}", [label for label, _ in bins], *shares_pct)
