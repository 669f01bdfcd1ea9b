"""Cycles as the Python API takes them."""

import os
from collections.abc import Iterable

from aecms.cycle.cycle import Cycle
from aecms.cycle.load import load_cycle
from aecms.errors import WrongTypeError

CycleLike = Cycle | str | os.PathLike[str]


def as_cycle(given: CycleLike) -> Cycle:
    if isinstance(given, str | os.PathLike):
        return load_cycle(given)
    if not isinstance(given, Cycle):
        raise WrongTypeError(f"A cycle is a name, a path or a Cycle, not a {type(given).__name__}.")
    return given


def as_cycles(given: CycleLike | Iterable[CycleLike]) -> list[Cycle]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [as_cycle(given)]
    return [as_cycle(each) for each in given]
