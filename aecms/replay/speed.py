"""From logged speed, which may be sparse, noisy and full of holes, to a distance and a cycle that a car can drive."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from aecms.cycle import Cycle
from aecms.cycle.cycle import SEAM_ACCELERATION_M_S2
from aecms.logs.wording import counted, duration
from aecms.replay.series import Array, Series
from aecms.signals.catalogue import INPUTS

SPARSE_STEP_S = 1.5
# The standard cycles measure below 0.04, and whole km/h 0.08.
NOISE_M_S = 0.05
MOST_SMOOTHINGS = 8
LONGEST_CYCLE_S = 90 * 86400

_SPEED = INPUTS["vehicle_speed"]


@dataclass(frozen=True)
class Driven:
    """`cycle` has one sample a second and no gaps. It is None if the log has less than a second of motion."""

    distance_km: float
    cycle: Cycle | None
    warnings: tuple[str, ...]


class _DistanceCurve:
    """Distance against time, with the gaps taken out, read off at every half second."""

    def __init__(self) -> None:
        self.time_s = self.distance_m = self.gap_s = self.step_s2 = 0.0
        self.spikes = 0
        self.seams_s: list[float] = []
        self.distances_m: list[Array] = []
        self.speeds_m_s: list[Array] = []
        self._read = 0

    def add(self, speed_m_s: Array, step_s: Array, is_gap: NDArray[np.bool_]) -> None:
        """There is one speed more than there are steps."""
        held_s = np.where(is_gap, 0.0, step_s)
        time_s = self.time_s + np.append(0, np.cumsum(held_s))
        distance_m = self.distance_m + np.append(0, np.cumsum(held_s * (speed_m_s[:-1] + speed_m_s[1:]) / 2))
        halves_s = np.arange(self._read, int(2 * min(time_s[-1], LONGEST_CYCLE_S) + 1e-6) + 1) / 2
        self.distances_m.append(np.interp(halves_s, time_s, distance_m))
        self.speeds_m_s.append(np.interp(halves_s, time_s, speed_m_s))
        self._read += len(halves_s)
        self.time_s, self.distance_m = float(time_s[-1]), float(distance_m[-1])
        self.seams_s += time_s[:-1][is_gap].tolist()
        self.gap_s += float((step_s - held_s).sum())
        self.step_s2 += float((held_s**2).sum())


def driven(name: str, speed: Series) -> Driven:
    odometer = _DistanceCurve()
    for speed_m_s, step_s, is_gap in _without_spikes(speed, odometer):
        odometer.add(speed_m_s, step_s, is_gap)
    said = []
    if odometer.spikes:
        said.append(f"{counted(odometer.spikes, 'lone spike')} in the speed, which no car could drive, left out.")
    if odometer.seams_s:
        said.append(
            f"The speed has {counted(len(odometer.seams_s), 'gap')}, {duration(odometer.gap_s)} in all, "
            "which the distance and the simulation leave out."
        )
    if odometer.time_s < 1 or odometer.distance_m < 1:
        return Driven(odometer.distance_m / 1000, None, (*said, "The car hardly moves, so nothing was simulated."))
    if odometer.time_s > LONGEST_CYCLE_S:
        return Driven(odometer.distance_m / 1000, None, (*said, "Over 90 days of speed are too many to simulate."))

    usual_step_s = odometer.step_s2 / odometer.time_s
    speed_m_s = np.concatenate(odometer.speeds_m_s)[::2]
    if usual_step_s < 0.75 and _noise_m_s(speed_m_s) > NOISE_M_S:
        # Each second's mean takes out most noise and keeps the distance, but it also blunts the peaks.
        means_m_s = np.diff(np.concatenate(odometer.distances_m)[1::2])
        speed_m_s[1 : 1 + len(means_m_s)] = means_m_s
    elif usual_step_s > SPARSE_STEP_S:
        said.append(
            f"The speed is sampled every {usual_step_s:.2g} s and was joined by straight lines, so the simulated "
            "drive is gentler than the real one."
        )
    for seam_s in odometer.seams_s:
        _ramp(speed_m_s, seam_s)
    if (noise_m_s := _noise_m_s(speed_m_s)) > NOISE_M_S:
        said.append(f"The speed is noisy, by about {3.6 * noise_m_s:.2g} km/h, and was smoothed for the simulation.")
        for _ in range(min(MOST_SMOOTHINGS, math.ceil(noise_m_s / NOISE_M_S / 3))):
            speed_m_s = np.convolve(np.pad(speed_m_s, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    time_s = np.arange(len(speed_m_s), dtype=np.float64)
    if odometer.time_s > time_s[-1] + 0.01:
        time_s, speed_m_s = np.append(time_s, odometer.time_s), np.append(speed_m_s, speed_m_s[-1])
    return Driven(odometer.distance_m / 1000, Cycle(name, time_s, speed_m_s, np.zeros_like(time_s)), tuple(said))


def _without_spikes(speed: Series, odometer: _DistanceCurve) -> Iterator[tuple[Array, Array, NDArray[np.bool_]]]:
    """Speeds, with reversing as driving, and the steps and gaps between them."""
    held = np.empty((3, 0))
    for chunk, following in pairwise(chain(speed.chunks(), [None])):
        assert chunk is not None
        held = np.concatenate([held, [np.abs(chunk.value), chunk.step_s, chunk.is_gap]], axis=1)
        speed_m_s, step_s, is_gap = held
        rises = np.diff(speed_m_s)
        is_sudden = np.abs(rises) > _SPEED.jump + _SPEED.rate_per_s / 2 * step_s[:-1]
        spikes = np.flatnonzero(is_sudden[:-1] & is_sudden[1:] & (rises[:-1] * rises[1:] < 0)) + 1
        speed_m_s[spikes] = (speed_m_s[spikes - 1] + speed_m_s[spikes + 1]) / 2
        odometer.spikes += len(spikes)
        steps = len(speed_m_s) - (1 if following is None else 2)  # The last sample may yet turn out a spike.
        yield speed_m_s[: steps + 1], step_s[:steps], is_gap[:steps] > 0
        held = held[:, steps:]


def _ramp(speed_m_s: Array, seam_s: float) -> None:
    """Joins the speeds on the two sides of a gap by a ramp with the seam in its middle, which keeps the distance."""
    before, after = max(0, math.floor(seam_s - 0.5)), min(len(speed_m_s) - 1, math.ceil(seam_s + 0.5))
    reach = int(abs(speed_m_s[after] - speed_m_s[before]) / SEAM_ACCELERATION_M_S2 / 2)
    first, last = max(0, before - reach), min(len(speed_m_s) - 1, after + reach)
    if reach:
        speed_m_s[first : last + 1] = np.linspace(speed_m_s[first], speed_m_s[last], last - first + 1)


def _noise_m_s(speed_m_s: Array) -> float:
    """White noise makes neighbouring second differences covary by −4σ²; driving does not."""
    jerks = np.diff(speed_m_s, 2)
    return math.sqrt(max(0.0, -float(np.mean(jerks[1:] * jerks[:-1])) / 4)) if len(jerks) > 10 else 0.0
