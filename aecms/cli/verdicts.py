"""A verdict as text, as JSON, and as an exit status."""

from typing import TYPE_CHECKING, Any

from aecms.errors import InputError
from aecms.report.plain import printable

if TYPE_CHECKING:
    from aecms.scenario import Scenario, Verdict


def one_scenario(name: str, layout: str) -> "Scenario":
    from aecms.scenario import load_scenarios

    scenarios = load_scenarios(name, layout)
    if len(scenarios) > 1:
        raise InputError(f"--expect {name}: a run is judged by one scenario, and this folder has {len(scenarios)}.")
    return scenarios[0]


def verdict_text(verdict: "Verdict", failures_only: bool = False) -> str:
    from aecms.report.summary import check_lines

    if verdict.skipped:
        return printable(f"SKIPPED {verdict.name}: {verdict.skipped}")
    story = [] if verdict.passed else verdict.story
    checks = [
        (each.passed, each.expected, each.found) for each in verdict.checks if not (failures_only and each.passed)
    ]
    head = [f"{'PASSED' if verdict.passed else 'FAILED'}  {verdict.name}", *(f"  {line}" for line in story)]
    return "\n".join([*map(printable, head), check_lines(checks)]).rstrip()


def verdict_json(verdict: "Verdict") -> dict[str, Any]:
    return {"name": verdict.name, "passed": verdict.passed, "checks": verdict.checks}
