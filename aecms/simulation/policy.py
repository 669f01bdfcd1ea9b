"""A user's function in the strategy's place."""

import math
from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from aecms.errors import InputError, WrongTypeError, check_range
from aecms.simulation.closed_loop import ClosedLoop
from aecms.simulation.drive import Drive

Policy = Callable[[Any], Any]


def steps_in(loop: ClosedLoop, period_s: float) -> int:
    check_range("policy_period_s", period_s, 0.001, 3600, "s")
    return max(1, round(period_s / loop.step_s))


def steered(loop: ClosedLoop, policy: Policy, period_s: float) -> Callable[[int, bool], bytearray]:
    """Like the loop's own `run`. What the policy raises is left as it is."""
    if not callable(policy):
        raise WrongTypeError(f"policy must be a function, not {policy!r}. A strategy is set by control.aging.")
    steps = steps_in(loop, period_s)

    def run(most_steps: int, traced: bool) -> bytearray:
        rows, end = bytearray(), min(loop.steps_done + most_steps, loop.step_count)
        while loop.steps_done < end:
            now = SimpleNamespace(**loop.look())
            loop.ask(*_understood(policy(now), loop))
            rows += loop.run(steps, traced)
        return rows

    return run


def _understood(answer: Any, loop: ClosedLoop) -> tuple[float, object]:
    try:
        power_w, engine = answer if isinstance(answer, tuple | list) else (answer, None)
        if not (isinstance(power_w, str | bool) or math.isnan(power_w)) and engine in (None, False, True):
            return power_w, engine
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"At {loop.steps_done * loop.step_s:g} s the policy returned {answer!r}. Return a battery power in W, "
        "or that and whether the engine runs."
    )


def with_overruled(drive: Drive, loop: ClosedLoop) -> Drive:
    return replace(drive, overruled_pct=100 * loop.steps_overruled / max(loop.steps_done, 1))
