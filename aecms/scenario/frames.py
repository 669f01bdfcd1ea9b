"""A verdict from the frames alone, for a plant that is not ours."""

import math
from collections.abc import Collection

import numpy as np

from aecms.plant.route import speed_errors_m_s
from aecms.scenario.judge import Verdict, check_signals, judge
from aecms.scenario.load import Scenario
from aecms.simulation.drive import Trace

_LOGGED = "logged_"


def check_bus_signals(scenario: Scenario, columns: Collection[str]) -> None:
    """`columns` are those of the controller's trace."""
    check_signals(scenario, [*columns, *(("cycle_speed_kmh", "speed_error_kmh") if scenario.cycle else ())])


def judge_frames(scenario: Scenario, trace: Trace, first_heard_s: float) -> Verdict:
    """Time counts from the first mapped frame. Where another controller's commands were heard, those are judged."""
    first = len(trace["time_s"]) if math.isnan(first_heard_s) else np.searchsorted(trace["time_s"], first_heard_s)
    seen = {name: values[first:] for name, values in trace.items()}
    seen["time_s"] = seen["time_s"] - first_heard_s
    for name, values in list(seen.items()):
        if name.startswith(_LOGGED) and not np.isnan(values).all():
            own = name.removeprefix(_LOGGED)
            seen[own] = np.where(np.isnan(values), seen[own], values)
    if scenario.cycle:
        cycle = scenario.cycle
        seen["cycle_speed_kmh"] = 3.6 * np.interp(seen["time_s"], cycle.time_s, cycle.speed_m_s)
        seen["speed_error_kmh"] = 3.6 * np.frombuffer(speed_errors_m_s(cycle, seen["time_s"], seen["speed_kmh"] / 3.6))
    return judge(scenario, seen)
