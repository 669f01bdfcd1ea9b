"""Reads a scenario, and checks what does not depend on the signal map."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from aecms.calibration import Calibration
from aecms.cycle import Cycle, load_cycle, shipped_cycles
from aecms.errors import InputError, choices, suggestion
from aecms.files.shipped import shipped
from aecms.files.toml import Document, read_toml
from aecms.scenario.schema import Expectation, ScenarioFile
from aecms.signals.faults import FAULT_BITS, MODES


class UnfitError(InputError):
    """The scenario may be sound, but not for this signal map. Of a folder, it is skipped for this `reason`."""

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(f"{reason} {advice}".rstrip())
        self.reason = reason


@dataclass(frozen=True)
class Scenario:
    """One that only judges someone else's plant needs no cycle."""

    document: Document
    file: ScenarioFile
    cycle: Cycle | None
    layout: str

    def concerns(self, part: ScenarioFile | Expectation) -> bool:
        return part.layouts is None or self.layout in part.layouts

    @property
    def expectations(self) -> list[Expectation]:
        """Those that concern the car's layout."""
        return [each for each in self.file.expect if self.concerns(each)]

    @property
    def suits_the_layout(self) -> bool:
        return self.concerns(self.file) and bool(self.expectations)

    @property
    def name(self) -> str:
        return self.document.path.stem

    @property
    def files(self) -> list[Path]:
        """Those that it may have read."""
        return [self.document.path, *([self.document.path.parent / self.file.cycle] if self.file.cycle else [])]

    @property
    def duration_s(self) -> float | None:
        if self.cycle or self.file.duration_s:
            return self.cycle.duration_s if self.cycle else self.file.duration_s
        ends = [each.to_s for each in self.expectations]
        return None if None in ends else max((each or 0 for each in ends), default=None)

    def calibrated(self, calibration: Calibration) -> Calibration:
        with self.document.blamed("set"):
            return calibration.with_values(dict(_flattened(self.file.set))) if self.file.set else calibration


def find_scenarios(name: str) -> Path:
    """A file, a folder, or a shipped scenario by name. `hil` means all shipped ones from any folder."""
    folder = shipped("hil")
    path = next((each for each in (Path(name), folder / f"{name}.toml", folder.parent / name) if each.exists()), None)
    if path is None:
        known = [each.stem for each in folder.glob("*.toml")]
        raise InputError(
            f"{name}: there is no such file, folder or shipped scenario. {suggestion(Path(name).stem, known)}"
        )
    return path


def scenario_paths(path: Path, but: Path | None = None) -> list[Path]:
    """`but` is the signal map, which may lie beside its scenarios."""
    if not path.is_dir():
        return [path]
    paths = sorted(each for each in path.iterdir() if each.suffix.lower() == ".toml" and not each.name.startswith("."))
    paths = [each for each in paths if not (but and each.resolve() == but.resolve())]
    if not paths:
        raise InputError(f"{path}: this folder has no scenario's .toml file.")
    return paths


def load_scenarios(name: str, layout: str) -> list[Scenario]:
    """Of a folder, those for other layouts are left out."""
    loaded = [load_scenario(path, layout) for path in scenario_paths(find_scenarios(name))]
    scenarios = [each for each in loaded if each.suits_the_layout]
    if not scenarios:
        raise InputError(f"{name}: nothing here is expected of the layout {layout}. Change `layouts`, or --calib.")
    return scenarios


def load_scenario(path: Path, layout: str = "parallel-cvt") -> Scenario:
    document = read_toml(path)
    file = document.parse(ScenarioFile)
    cycle = _cycle(document, file)
    if not file.expect:
        raise InputError(f"{path}: the scenario expects nothing, so it could not fail. Add an [[expect]].")
    for index, expectation in enumerate(file.expect):
        with document.blamed("expect", index):
            _check(expectation, cycle.duration_s if cycle else file.duration_s)
    return Scenario(document, file, cycle, layout)


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def _cycle(document: Document, file: ScenarioFile) -> Cycle | None:
    if file.cycle is not None and file.speed_kmh is not None:
        raise InputError(f"{document.place('speed_kmh')}: give `cycle` or `speed_kmh`, not both.")
    if file.cycle is not None:
        with document.blamed("cycle"):
            beside = document.path.parent / file.cycle
            named = file.cycle.lower() in shipped_cycles() or not (beside.is_file() or beside.suffix)
            cycle = load_cycle(file.cycle if named else beside)
    elif file.speed_kmh is not None:
        with document.blamed("speed_kmh"):
            times, speeds = _columns(file.speed_kmh, 0, 400)
        cycle = Cycle(document.path.stem, times, speeds / 3.6, np.zeros_like(times))
    else:
        return None
    if isinstance(file.grade_pct, list):
        with document.blamed("grade_pct"):
            times, grades = _columns(file.grade_pct, -50, 50)
        both = np.union1d(cycle.time_s, times[times < cycle.duration_s])
        cycle = Cycle(
            cycle.name, both, np.interp(both, cycle.time_s, cycle.speed_m_s), np.interp(both, times, grades) / 100
        )
    elif file.grade_pct is not None:
        cycle = Cycle(cycle.name, cycle.time_s, cycle.speed_m_s, np.full_like(cycle.time_s, file.grade_pct / 100))
    return shortened(cycle, file.duration_s)


def shortened(cycle: Cycle, duration_s: float | None) -> Cycle:
    if duration_s is None or duration_s >= cycle.duration_s:
        return cycle
    times = np.append(cycle.time_s[cycle.time_s < duration_s], duration_s)
    speeds, grades = (np.interp(times, cycle.time_s, each) for each in (cycle.speed_m_s, cycle.grade))
    return Cycle(cycle.name, times, speeds, grades)


def _columns(points: list[tuple[float, float]], low: float, high: float) -> tuple[Any, Any]:
    times, values = np.array(points).T
    if times[0] != 0 or (np.diff(times) <= 0).any():
        raise InputError("write [[time in s, value], …] with times that start at 0 and rise.")
    if not ((low <= values) & (values <= high)).all():
        raise InputError(f"values must lie between {low:g} and {high:g}.")
    return times, values


def _check(expectation: Expectation, duration_s: float | None) -> None:
    for mode in expectation.mode or []:
        if mode.upper() not in MODES:
            raise InputError(f"there is no mode {mode}. {choices(mode, MODES)}")
    for fault in expectation.faults or []:
        if fault.lower() not in FAULT_BITS:
            raise InputError(f"there is no fault {fault}. {choices(fault, FAULT_BITS)}")
    bounded = expectation.min is not None or expectation.max is not None
    if bounded != (expectation.signal is not None):
        raise InputError("`signal` goes with `min`, `max` or both.")
    if not bounded and not expectation.mode and expectation.faults is None:
        raise InputError("it expects nothing. Give a `mode`, `faults`, or a `signal` with its bounds.")
    if expectation.to_s is not None and expectation.to_s <= expectation.from_s:
        raise InputError("to_s must be later than from_s.")
    if duration_s is not None and max(expectation.from_s, expectation.to_s or 0) > duration_s:
        raise InputError(f"the drive ends before that, at {duration_s:g} s.")


def one_scenario(name: str, layout: str) -> Scenario:
    scenarios = load_scenarios(name, layout)
    if len(scenarios) > 1:
        raise InputError(f"--expect {name}: a run is judged by one scenario, and this folder has {len(scenarios)}.")
    return scenarios[0]
