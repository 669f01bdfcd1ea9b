"""Verdicts as JUnit XML: a suite for each scenario, a case for each expectation."""

import os
import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from aecms.files.atomic import atomic_write
from aecms.scenario import Verdict


def write_junit(path: str | os.PathLike[str], verdicts: Sequence[Verdict]) -> None:
    root = Element("testsuites", _counts("aecms", verdicts))
    for verdict in verdicts:
        suite = SubElement(root, "testsuite", _counts(_legal(verdict.name), [verdict]))
        story = _legal("\n".join(verdict.story))
        if verdict.skipped:
            case = SubElement(suite, "testcase", classname=_legal(verdict.name), name="the scenario is driven")
            SubElement(case, "skipped", message=_legal(verdict.skipped))
        for check in verdict.checks:
            case = SubElement(suite, "testcase", classname=_legal(verdict.name), name=_legal(check.expected))
            if not check.passed:
                SubElement(case, "failure", message=_legal(check.found)).text = story
        if story:
            SubElement(suite, "system-out").text = story
    indent(root)
    with atomic_write(path, "wb") as file:
        ElementTree(root).write(file, "utf-8", xml_declaration=True)


def _counts(name: str, verdicts: Sequence[Verdict]) -> dict[str, str]:
    checks = [check for verdict in verdicts for check in verdict.checks]
    failures, time_s = sum(not check.passed for check in checks), sum(verdict.duration_s for verdict in verdicts)
    skipped = sum(bool(verdict.skipped) for verdict in verdicts)
    counts = {"tests": len(checks) + skipped, "failures": failures, "errors": 0, "skipped": skipped}
    return {"name": name} | {key: str(count) for key, count in counts.items()} | {"time": f"{time_s:.2f}"}


def _legal(text: str) -> str:
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
