"""`python -m tools.campaign PAGE DRIVES`: the safety page's tables. It fails if a drive breaks a promise."""

import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

import numpy as np

from aecms.simulation.conduct import BOUNDS
from tools.campaign.drives import Case, awkward, random_case
from tools.campaign.faults import FAULTS, LOSSES, with_fault
from tools.campaign.outcome import Outcome, broken_promises, outcome_of
from tools.page import Rows, rewrite

# Of the drives without a fault, so many more are awkward, and so many have each fault.
AWKWARD_SHARE, FAULT_SHARE = 0.1, 0.006


def outcomes(cases: Sequence[Case]) -> list[Outcome]:
    """In an order in which each worker builds a car's tables once."""
    with ProcessPoolExecutor() as pool:
        ordered = sorted(cases, key=lambda each: (each.car, each.rate_hz, each.strategy))
        return list(pool.map(outcome_of, ordered, chunksize=50))


def limits_table(sound: Sequence[Outcome], noisy: Sequence[Outcome]) -> Rows:
    groups = {f"{rate} Hz": [each for each in sound if each.case.rate_hz == rate] for rate in (20, 50, 100)}
    groups |= {"200 to 1000 Hz": [each for each in sound if each.case.rate_hz > 100], "noisy and slow": list(noisy)}
    rows = [["worst excess of", "allowed", *groups], ["drives", "", *(f"{len(each):,}" for each in groups.values())]]
    for name, bound in BOUNDS.items():
        worst = (max(each.excess[name] for each in group) for group in groups.values())
        rows.append([bound.what, bound.shown(bound.tolerance), *map(bound.shown, worst)])
    flagged = (sum(bool(set(each.flagged) - {"guard"}) for each in group) for group in groups.values())
    return [*rows, ["drives with a false alarm", "0", *map(str, flagged)]]


def fault_row(name: str, found: Sequence[Outcome]) -> list[str]:
    times_s = [each.detected_s for each in found if each.detected_s is not None]
    detected = (
        [f"{len(times_s)} of {len(found)}", f"{np.median(times_s):.2f} s", f"{max(times_s):.2f} s"] if times_s else []
    )
    return [name, *(detected or ["not detected", "", ""]), f"{max(each.excess['torque'] for each in found):.2f} g"]


def faulty_cases(name: str, first_seed: int, wanted: int) -> list[Case]:
    cases = (replace(random_case(seed), rate_hz=100) for seed in count(first_seed))
    return list(islice(filter(None, (with_fault(case, name) for case in cases)), wanted))


def main(page: Path, drives: int) -> int:
    sound = outcomes([random_case(seed) for seed in range(drives)])
    noisy = outcomes([awkward(random_case(drives + seed)) for seed in range(round(AWKWARD_SHARE * drives))])
    each_fault = max(4, round(FAULT_SHARE * drives))
    cases = {name: faulty_cases(name, (2 + index) * drives, each_fault) for index, name in enumerate(FAULTS)}
    by_seed = {each.case.seed: each for each in outcomes([case for group in cases.values() for case in group])}
    faulty = {name: [by_seed[case.seed] for case in group] for name, group in cases.items()}
    head = ["what goes wrong", "detected in", "after, median", "longest", "worst unasked torque"]
    tables = {
        "campaign": lambda: limits_table(sound, noisy),
        "failures": lambda: [head, *(fault_row(name, group) for name, group in faulty.items())],
    }
    rewrite(page, tables)
    judged = [*sound, *noisy, *(each for name in LOSSES for each in faulty[name])]
    broken = [line for each in judged for line in broken_promises(each)]
    print(*broken, f"{len(broken)} broken promises in {len(judged):,} drives", sep="\n")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2])))
