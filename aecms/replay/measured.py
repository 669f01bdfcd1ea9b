"""What one file, or one trip in a table, says about a drive."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from aecms.calibration import Calibration
from aecms.logs.decoder import FrameCounts
from aecms.replay.series import Series

if TYPE_CHECKING:
    from aecms.replay.shadow import Shadow

# The inputs that the simulation and the audit read.
STUDIED = ("vehicle_speed", "battery_current", "soc", "battery_temp", "battery_voltage", "ambient_temp")
UNRELATED_FILES_APART_S = 600.0


@dataclass(frozen=True)
class Recorded:
    """What our own recording says of its making."""

    calibration: Calibration
    version: str


@dataclass(frozen=True)
class Part:
    """A file of frames, whose first frame comes at `offset_s`. `channels` has its name for each of the map's buses."""

    path: Path
    channels: tuple[str | None, ...]
    offset_s: float = 0.0
    recorded: Recorded | None = None


@dataclass(frozen=True)
class Measured:
    """Series and `constants` are in SI units, by input; times count from `start_s` on the logger's clock.

    For a table, `frames` counts rows. `parts` is empty unless there are frames. `shadow` is there if the controller
    ran while they were read.
    """

    name: str
    files: tuple[Path, ...]
    start_s: float
    duration_s: float
    series: dict[str, Series]
    constants: dict[str, float]
    frames: FrameCounts
    warnings: tuple[str, ...] = ()
    vehicle: str | None = None
    trip: str | None = None
    parts: tuple[Part, ...] = ()
    shadow: "Shadow | None" = None
    date_is_unsure: bool = False


@dataclass(frozen=True)
class Failure:
    name: str
    error: str


def natural_order(text: object) -> list[str]:
    """A key by which log-9 comes before log-10."""
    return [piece.rjust(30, "0") if piece.isdecimal() else piece for piece in re.split(r"(\d+)", str(text))]


def joined(name: str, pieces: Sequence[Measured]) -> Measured:
    """One after another by the logger's clock or, where their times overlap, by name."""
    if len(pieces) == 1:
        return replace(pieces[0], name=name)
    ordered = sorted(pieces, key=lambda each: each.start_s)
    offsets_s = [each.start_s - ordered[0].start_s for each in ordered]
    warnings = []
    if any(each.date_is_unsure for each in pieces) and offsets_s[-1] > 86400:
        warnings.append("The dates do not show which is the day and which the month, so the parts may be out of order.")
    # Headers give the start to the second, or to the millisecond.
    if any(
        offsets_s[index + 1] < offsets_s[index] + max(0.001, each.duration_s - 1)
        for index, each in enumerate(ordered[:-1])
    ):
        warnings.append(
            "The parts overlap in time, so they were joined in the order of their names, with gaps between."
        )
        ordered = sorted(pieces, key=lambda each: natural_order(each.name))
        offsets_s, apart_s = [0.0] * len(ordered), UNRELATED_FILES_APART_S
    else:
        apart_s = 0.0
    for index, each in enumerate(ordered[:-1]):
        offsets_s[index + 1] = max(offsets_s[index + 1], offsets_s[index] + each.duration_s + apart_s)

    series: dict[str, Series] = {}
    reasons: Counter[str] = Counter()
    parts = []
    for each, offset_s in zip(ordered, offsets_s, strict=True):
        for input_name, samples in each.series.items():
            series.setdefault(input_name, Series()).blocks.extend(samples.shifted(offset_s).blocks)
        reasons.update(each.frames.reasons)
        parts += [replace(part, offset_s=offset_s) for part in each.parts]
        warnings += [f"{each.name}: {warning}" for warning in each.warnings]
    used = sum(each.frames.used for each in ordered)
    vehicles = {each.vehicle for each in ordered}
    return replace(
        ordered[0],
        name=name,
        files=tuple(dict.fromkeys(path for each in ordered for path in each.files)),
        duration_s=offsets_s[-1] + ordered[-1].duration_s,
        series=series,
        frames=FrameCounts(used + reasons.total(), used, reasons.total(), dict(reasons.most_common())),
        warnings=tuple(warnings),
        vehicle=vehicles.pop() if len(vehicles) == 1 else None,
        trip=None,
        parts=tuple(parts),
    )
