"""When a comparison is unfair."""

from collections.abc import Iterator, Sequence

from aecms.simulation.drive import Drive
from aecms.simulation.totals import ENERGY_TOLERANCE, SPEED_TOLERANCE_KMH
from aecms.study.compare.candidates import Candidate

_THE_CAR = ("vehicle.", "driveline.", "engine.", "motor.", "generator.", "battery.", "plant.")
_SAME_SOC = 0.05


def other_cars(candidates: Sequence[Candidate]) -> Iterator[str]:
    first, flat = candidates[0], candidates[0].calibration.flat()
    for each in candidates[1:]:
        keys = [key for key, value in each.calibration.flat().items() if value != flat[key]]
        if own := [key for key in keys if key.startswith(_THE_CAR)]:
            more = f" and {len(own) - 1} more" * (len(own) > 1)
            yield f"Unfair: {first.name} and {each.name} are different cars, in {own[0]}{more}."
        if own := [key for key in keys if key.startswith("aging.")]:
            yield f"Unfair: {first.name} and {each.name} count wear differently, in {own[0]}."


def other_drives(cycle: str, candidates: Sequence[Candidate], drives: Sequence[Drive]) -> Iterator[str]:
    for each, drive in zip(candidates, drives, strict=True):
        lacks_energy = drive.energy_driven_kj < (1 - ENERGY_TOLERANCE) * drive.energy_scheduled_kj
        lacks_torque = any("lacks the torque" in warning for warning in drive.warnings)
        if lacks_energy or lacks_torque or drive.speed_error_max_kmh > SPEED_TOLERANCE_KMH:
            yield f"Unfair: {each.name} fell behind {cycle}, which saves fuel and wear."
    spent = [drive.soc_start - drive.soc_end for drive in drives]
    if max(spent) - min(spent) > _SAME_SOC:
        yield (
            f"On {cycle} the packs end up to {max(spent) - min(spent):.2f} apart in SOC, and the wear of making that "
            "up is not counted. Judge by the extra fuel, or add --repeat."
        )
