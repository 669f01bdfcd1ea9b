"""What may be compared: a strategy, a calibration set, or a policy."""

import importlib.util
import os
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from aecms.calibration import Calibration
from aecms.calibration.load import CalibrationLike, as_calibration, shipped_sets
from aecms.calibration.schema import STRATEGIES
from aecms.errors import InputError, suggestion
from aecms.simulation.policy import Policy

CandidateLike = CalibrationLike | Policy
Candidates = CandidateLike | Iterable[CandidateLike] | Mapping[str, CandidateLike]


@dataclass(frozen=True)
class Candidate:
    name: str
    calibration: Calibration
    policy: Policy | None = None


def candidates_of(car: Calibration, given: Candidates) -> list[Candidate]:
    """A mapping gives their names. Those that have the same are numbered."""
    if isinstance(given, Mapping):
        found = [replace(_candidate(car, each), name=str(name)) for name, each in given.items()]
    elif isinstance(given, Iterable) and not isinstance(given, str):
        found = [_candidate(car, each) for each in given]
    else:
        found = [_candidate(car, given)]
    if not found:
        raise InputError("There is nothing to compare. Give a strategy, a calibration set or a policy.")
    names, seen = Counter(each.name for each in found), Counter[str]()
    for index, each in enumerate(found):
        seen[each.name] += 1
        found[index] = replace(each, name=f"{each.name} {seen[each.name]}") if names[each.name] > 1 else each
    return found


def drives_the_given_car(candidate: str) -> bool:
    """A set brings its own."""
    return candidate.lower() in STRATEGIES or ".py:" in candidate.lower()


def _candidate(car: Calibration, given: CandidateLike) -> Candidate:
    if callable(given):
        return Candidate(getattr(given, "__name__", type(given).__name__), car, given)
    if isinstance(given, str):
        file, _, function = given.rpartition(":")
        if file.lower().endswith(".py"):
            return Candidate(function, car, _policy_in(Path(file), function))
        if given.lower().endswith(".py"):
            raise InputError(f"{given}: name the function too, as in {given}:thermostat.")
        if given.lower() in STRATEGIES:
            return Candidate(given.lower(), car.with_values({"control.aging": given, "control.life_target_km": 0}))
        if given not in shipped_sets() and not os.path.exists(given):  # noqa: PTH110 (Path raises on an overlong name)
            advice = suggestion(given, [*STRATEGIES, *shipped_sets()])
            raise InputError(f'"{given}" is no strategy, calibration set or FILE.py:FUNCTION. {advice}')
    calibration = as_calibration(given)
    return Candidate(calibration.name, calibration)


def _policy_in(path: Path, name: str) -> Policy:
    """Runs the file, as Python would. What it raises is left as it is."""
    spec = importlib.util.spec_from_file_location(f"policies_in_{path.stem}", path)
    if not (path.is_file() and spec and spec.loader):
        raise InputError(f"{path}: there is no such file.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # for the modules beside it
    spec.loader.exec_module(module)
    functions = {key: each for key, each in vars(module).items() if callable(each)}
    if name not in functions:
        raise InputError(f"{path} has no function {name}. {suggestion(name, functions)}")
    policy: Policy = functions[name]
    return policy
