"""What fitting one part of the car gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Residuals:
    """The model less the measurement, at each point. `name` is its key in JSON."""

    name: str
    label: str
    unit: str
    errors: Array

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def worst(self) -> float:
        return float(np.abs(self.errors).max())


@dataclass(frozen=True)
class Fit:
    """`changes` are calibration keys, and `facts` what they do not show. `points` are the measurements used."""

    title: str
    source: Path
    changes: Mapping[str, Any]
    points: Mapping[str, Array] = field(default_factory=dict)
    residuals: tuple[Residuals, ...] = ()
    warnings: tuple[str, ...] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    notes: Mapping[str, str] = field(default_factory=dict)  # on the tables that are only estimated


def rounded(value: float) -> float:
    """To the digits that a person would write, and more than a measurement has."""
    return float(f"{value:.6g}")
