"""A verdict as text and as JSON."""

from typing import TYPE_CHECKING, Any

from aecms.report.plain import printable
from aecms.report.summary import check_lines

if TYPE_CHECKING:
    from aecms.scenario import Verdict


def verdict_text(verdict: "Verdict", failures_only: bool = False) -> str:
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
