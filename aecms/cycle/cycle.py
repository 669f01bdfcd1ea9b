"""A drive cycle: the speed to follow and the road's grade, over time."""

from dataclasses import dataclass, field
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from aecms.errors import InputError

MAX_DURATION_S = 7 * 86400.0
MAX_SAMPLES = 20_000_000
SEAM_ACCELERATION_M_S2 = 1.0


@dataclass(frozen=True, eq=False)
class Cycle:
    """Samples, joined by straight lines. Time starts at 0 and rises; grade is rise over run, and optional."""

    name: str
    time_s: NDArray[np.float64] = field(repr=False)
    speed_m_s: NDArray[np.float64] = field(repr=False)
    grade: NDArray[np.float64] = field(repr=False, default_factory=lambda: np.zeros(()))

    def __post_init__(self) -> None:
        """The kernels take the arrays at their word."""
        for column in ("time_s", "speed_m_s", "grade"):
            values = self._numbers(column)
            if column == "grade" and values.ndim == 0:
                values = np.full(np.shape(self.time_s), values)
            if values.ndim != 1 or values.shape != np.shape(self.time_s) or not np.isfinite(values).all():
                raise InputError(f"{self.name}: {column} must be one row of finite numbers, with one for each time.")
            object.__setattr__(self, column, values)
        if len(self.time_s) < 2 or self.time_s[0] != 0 or self.duration_s <= 0 or (np.diff(self.time_s) < 0).any():
            raise InputError(f"{self.name}: time_s must start at 0 and rise.")
        if self.speed_m_s.min() < 0:
            raise InputError(f"{self.name}: speed_m_s[{self.speed_m_s.argmin()}] is negative. A cycle drives forwards.")

    def _numbers(self, column: str) -> NDArray[np.float64]:
        """A time may have a unit of its own. What is masked is missing."""
        given = 0 if getattr(self, column) is None else getattr(self, column)
        try:
            kind = np.asarray(given).dtype.kind
            if column == "time_s" and kind in "mM":
                spans = np.asarray(given) - (np.asarray(given)[0] if kind == "M" else np.timedelta64(0, "s"))
                return np.asarray(spans / np.timedelta64(1, "s"), np.float64)
            if kind in "mMc":
                raise TypeError
            return np.asarray(np.ma.filled(np.ma.asarray(given, np.float64), np.nan))
        except (TypeError, ValueError, IndexError):
            raise InputError(f"{self.name}: {column} must be plain numbers.") from None

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1])

    @property
    def distance_m(self) -> float:
        return float(np.trapezoid(self.speed_m_s, self.time_s))

    def repeated(self, n: int) -> "Cycle":
        """The cycle `n` times, back to back, lasting exactly `n` times as long.

        If it ends at another speed than it starts at, every lap but the last ends in a ramp of 1 m/s² to the
        starting speed, in place of its final seconds.
        """
        most = max(1, min(int(MAX_DURATION_S / self.duration_s), MAX_SAMPLES // len(self.time_s)))
        if isinstance(n, bool) or not isinstance(n, Integral) or not 1 <= n <= most:
            raise InputError(f"--repeat must be a whole number from 1 to {most} for {self.name}, not {n}.")
        if n == 1:
            return self
        start, end = self.speed_m_s[0], self.speed_m_s[-1]
        reach = SEAM_ACCELERATION_M_S2 * (self.duration_s - self.time_s)
        lap = self.speed_m_s
        if end != start:
            lap = np.minimum(lap, start + reach) if end > start else np.maximum(lap, start - reach)
        times = [self.time_s[:-1] + index * self.duration_s for index in range(n)]
        return Cycle(
            f"{self.name} × {n}",
            np.concatenate([*times, [n * self.duration_s]]),
            np.concatenate([np.tile(lap[:-1], n - 1), self.speed_m_s]),
            np.concatenate([np.tile(self.grade[:-1], n - 1), self.grade]),
        )
