"""The exception tree. Every message says where, what, and what to do."""

import difflib
import warnings
from collections.abc import Iterable
from numbers import Real


class AecmsError(Exception):
    """The root: the command line prints the message, and exits with `exit_status`."""

    exit_status = 1


class InputError(AecmsError, ValueError):
    """A file, option or argument cannot be used."""

    exit_status = 2


class WrongTypeError(InputError, TypeError):
    """An argument of the Python API is not even of the right kind."""


class RunError(AecmsError):
    """The inputs were good, but the run could not be completed."""


class InputWarning(UserWarning):
    """A file was read, but something in it was guessed or mended."""


def warn(sentence: str) -> None:
    """For readers whose result has no list of warnings. The command line prints it like any other."""
    warnings.warn(sentence, InputWarning, stacklevel=2)


def check_range(option: str, value: float | None, low: float, high: float, unit: str = "") -> None:
    """Of an option that may be left out."""
    if value is not None and not isinstance(value, Real):
        raise WrongTypeError(f"{option} must be a number, not {value!r}.")
    if value is not None and not low <= value <= high:
        advice = f" For {value:g} %, write {value / 100:g}." if high == 1 and 1 < value <= 100 else ""
        span = f"{low:g} and {high:g} {unit}".rstrip()
        raise InputError(f"{option} is {value:g}, but must lie between {span}.{advice}")


def choices(name: str, known: Iterable[str]) -> str:
    """Like `suggestion`, for our own few names: those that go on from `name`, a very near one, or else all."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    longer = [each for each in by_lower_case if each.startswith(f"{name.lower()}_")]
    nearest = longer or difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.75)
    if nearest:
        return f"Did you mean {' or '.join(by_lower_case[each] for each in nearest)}?"
    return f"Choose from {', '.join(by_lower_case.values())}." if by_lower_case else "There are none to choose from."


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, or else lists a few."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]}?"
    names = list(by_lower_case.values())
    if not names:
        return "There are none to choose from."
    return f"Choose from {', '.join(names[:12])}{', …' if len(names) > 12 else '.'}"
