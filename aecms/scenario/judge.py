"""Holds a trace against expectations."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aecms.errors import InputError, choices
from aecms.scenario.load import Scenario, UnfitError
from aecms.scenario.schema import Expectation
from aecms.signals.catalogue import INPUTS, OUTPUTS
from aecms.signals.faults import FAULT_BITS, MODES, describe_status
from aecms.simulation.drive import Trace

# A run may end this much before a window does: its last tick is no part of the trace.
_GRACE_S = 0.25


@dataclass(frozen=True)
class Check:
    expected: str
    passed: bool
    found: str = ""


@dataclass(frozen=True)
class FaultWindow:
    """A fault that the emulator caused."""

    what: str
    from_s: float
    to_s: float


@dataclass(frozen=True)
class Verdict:
    """`skipped` says why a scenario was not driven, and has no checks."""

    name: str
    checks: tuple[Check, ...]
    duration_s: float
    description: str = ""
    faults: tuple[FaultWindow, ...] = ()
    skipped: str = ""

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def story(self) -> list[str]:
        """The lines that say what was tried."""
        faults = [f"Fault from {each.from_s:g} s to {each.to_s:g} s: {each.what}" for each in self.faults]
        return [*self.description.splitlines(), *faults]


def check_signals(scenario: Scenario, columns: Collection[str]) -> None:
    """Refuses, before a run, an expectation on something that its trace will not have."""
    for index, expectation in enumerate(scenario.file.expect):
        if scenario.concerns(expectation) and expectation.signal is not None and expectation.signal not in columns:
            with scenario.document.blamed("expect", index):
                raise _no_such_column(expectation.signal, columns)


def _no_such_column(name: str, columns: Collection[str]) -> InputError:
    signals = [*INPUTS.values(), *OUTPUTS.values()]
    for signal in (each for each in signals if name and each.column == name):
        return UnfitError(f"this run has no signal {name}, since {signal.name} is not mapped.")
    if meant := [each.column for each in signals if each.name == name and each.column in columns]:
        return InputError(f"`signal` is a column of the trace, and {name} is none. Did you mean {' or '.join(meant)}?")
    if "." in name:
        return InputError(f"`signal` is a column of the trace, not a signal of the DBC. {choices('', columns)}")
    return InputError(f"this run has no signal {name}. {choices(name, columns)}")


def judge(scenario: Scenario, trace: Trace) -> Verdict:
    time_s = trace["time_s"]
    end_s = float(time_s[-1]) if len(time_s) else 0.0
    checks = tuple(_check(each, trace, end_s, scenario.duration_s) for each in scenario.expectations)
    return Verdict(scenario.name, checks, end_s, scenario.file.description)


def _check(expectation: Expectation, trace: Trace, end_s: float, duration_s: float | None) -> Check:
    time_s, to_s = trace["time_s"], expectation.to_s or duration_s or end_s
    window = slice(*np.searchsorted(time_s, [expectation.from_s - 1e-6, to_s + 1e-6]))
    held = _holds(expectation, trace, window)
    expected = _in_words(expectation)
    if expectation.holds == "sometime" and held.any():
        return Check(expected, True)
    if expectation.holds == "throughout" and not held.all():
        return Check(expected, False, _found(expectation, trace, window.start + int(held.argmin())))
    if not len(held) or end_s < to_s - _GRACE_S:
        return Check(
            expected, False, f"the run ended at {end_s:.2f} s" if end_s < to_s else "no tick fell in that time"
        )
    if expectation.holds == "throughout":
        return Check(expected, True)
    return Check(expected, False, f"never; {_found(expectation, trace, window.stop - 1)}")


def _holds(expectation: Expectation, trace: Trace, window: slice) -> NDArray[np.bool_]:
    held = np.ones(len(trace["time_s"][window]), bool)
    if expectation.mode:
        held &= np.isin(trace["mode"][window], [MODES.index(each.upper()) for each in expectation.mode])
    if expectation.faults is not None:
        wanted = sum({1 << FAULT_BITS[each.lower()] for each in expectation.faults})
        flags = np.nan_to_num(trace["faults"][window], nan=0 if wanted else 1).astype(np.int64)
        held &= flags & wanted == wanted if wanted else flags == 0
    if expectation.signal is not None:
        values = trace[expectation.signal][window]
        held &= values >= (-np.inf if expectation.min is None else expectation.min)
        held &= values <= (np.inf if expectation.max is None else expectation.max)
    return held


def _in_words(expectation: Expectation) -> str:
    parts, low, high = [], expectation.min, expectation.max
    if expectation.mode:
        parts.append(" or ".join(each.upper() for each in expectation.mode))
    if expectation.faults is not None:
        parts.append(f"fault {' and '.join(expectation.faults)}" if expectation.faults else "no fault")
    if low is not None and high is not None:
        parts.append(f"{expectation.signal} " + (f"= {low:g}" if low == high else f"within {low:g} to {high:g}"))
    elif expectation.signal is not None:
        parts.append(f"{expectation.signal} " + (f"≤ {high:g}" if low is None else f"≥ {low:g}"))
    end = "the end" if expectation.to_s is None else f"{expectation.to_s:g} s"
    when = f" from {expectation.from_s:g} s to {end}" if expectation.from_s or expectation.to_s else ""
    return (
        ", ".join(parts)
        + (" at some time" if expectation.holds == "sometime" else "" if when else " throughout")
        + when
    )


def _found(expectation: Expectation, trace: Trace, row: int) -> str:
    mode, flags = trace["mode"][row], trace["faults"][row]
    status = describe_status(int(mode), int(np.nan_to_num(flags))) if mode in range(len(MODES)) else "mode unknown"
    value = f"{expectation.signal} was {trace[expectation.signal][row]:.6g}, " if expectation.signal else ""
    return f"at {trace['time_s'][row]:.2f} s {value}{status}"
