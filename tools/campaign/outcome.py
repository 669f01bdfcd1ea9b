"""What is kept of one drive."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aecms.signals.faults import FAULT_BITS, MODES, fault_names
from aecms.simulation.conduct import BOUNDS
from tools.campaign.drives import Case, drive

REACTION_G = 0.05


@dataclass(frozen=True)
class Outcome:
    """`excess` is by `BOUNDS`. `flagged` are the faults after INIT, and `detected_s` counts from the injection."""

    case: Case
    excess: dict[str, float]
    flagged: list[str]
    detected_s: float | None
    speed_error_kmh: float  # the mean


def outcome_of(case: Case) -> Outcome:
    totals, car, controller = drive(case)
    flags = controller["faults"].astype(np.int64) * (controller["mode"] != MODES.index("INIT"))
    if any("selector" in each for each in case.driver):
        flags &= ~(1 << FAULT_BITS["not_ready"])  # which is the interlock at work
    onset_s = case.faults[0]["at_s"] if case.faults else 0
    # The guard may act for a moment on the way, but that tells the driver nothing of the cause.
    noticed_s = controller["time_s"][(flags & ~(1 << FAULT_BITS["guard"]) != 0) & (controller["time_s"] >= onset_s)]
    return Outcome(
        case,
        {name: totals["conduct"][name]["value"] for name in BOUNDS},
        fault_names(int(np.bitwise_or.reduce(flags))),
        float(noticed_s[0] - onset_s) if len(noticed_s) else None,
        float(car["speed_error_kmh"].mean()),
    )


def broken_promises(outcome: Outcome) -> Iterator[str]:
    """Noise and slow parts raise no alarm. A loss keeps the torque in its band. A sound car keeps every limit."""
    case = outcome.case
    if case.faults and not case.slow:
        if outcome.excess["torque"] > REACTION_G:
            yield f"{case}: {outcome.excess['torque']:.3f} g"
        return
    if alarms := set(outcome.flagged) - {"guard"}:
        yield f"{case}: a false alarm of {', '.join(sorted(alarms))}"
    for name, bound in () if case.slow else BOUNDS.items():
        if outcome.excess[name] > bound.tolerance:
            yield f"{case}: {bound.what} is {bound.shown(outcome.excess[name])} beyond {bound.limit}"
