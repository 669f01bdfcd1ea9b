"""Fits whatever was measured, and checks the calibration that results."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from aecms.calibration import Calibration
from aecms.calibration.calibration import Setting
from aecms.calibration.load import load_changed
from aecms.errors import InputError
from aecms.study.fit.aging import fit_aging
from aecms.study.fit.cell import fit_cell, fit_ocv
from aecms.study.fit.datasheet import Ratings, estimate_engine, motor_for_speed
from aecms.study.fit.maps import fit_engine, fit_machine, motor_speed_warnings
from aecms.study.fit.mechanisms import Datasheet, fit_datasheet, fit_tests
from aecms.study.fit.result import Fit

# The overrides that the cell's fits depend on. Others may hold only once the new maps are in.
_OF_THE_CELL = ("battery.", "aging.", "plant.", "control.soc_")


@dataclass(frozen=True)
class Measurements:
    """Named like the options of `calib fit`."""

    engine: Path | None = None
    engine_limit: Path | None = None
    motor: Path | None = None
    motor_limit: Path | None = None
    generator: Path | None = None
    generator_limit: Path | None = None
    ocv: Path | None = None
    cell_test: Path | None = None
    cell_check: Path | None = None
    aging: Path | None = None
    test_temp_c: float = 25.0
    check_temp_c: float | None = None
    datasheet: Datasheet = field(default_factory=Datasheet)
    columns: Sequence[str] = ()


def fit_calibration(base: str, overrides: Sequence[str], given: Measurements) -> tuple[Calibration, list[Fit]]:
    """`overrides` have the last word over what is fitted."""
    _check(given)
    fits: list[Fit] = []

    def so_far(wanted: Sequence[str]) -> Calibration:
        changes = {key: Setting(each, f"fitting {fit.source}") for fit in fits for key, each in fit.changes.items()}
        return load_changed(base, changes, wanted)

    of_the_cell = [each for each in overrides if each.strip().startswith(_OF_THE_CELL)]
    if given.ocv:
        fits.append(fit_ocv(given.ocv, given.test_temp_c))
    if given.cell_test:
        check_c = given.test_temp_c if given.check_temp_c is None else given.check_temp_c
        tests = [(given.cell_test, given.test_temp_c), *([(given.cell_check, check_c)] if given.cell_check else [])]
        fits += fit_cell(so_far(of_the_cell), tests, given.columns)
    if given.datasheet != Datasheet():
        fits.append(fit_datasheet(so_far(of_the_cell), given.datasheet))
    if given.aging:
        cell = so_far(of_the_cell)
        fits.append((fit_tests if cell.values.aging.has_mechanisms else fit_aging)(cell, given.aging))
    if given.engine:
        fits.append(fit_engine(given.engine, given.engine_limit, so_far(of_the_cell).values.driveline))
    elif given.engine_limit:
        fits.append(_estimated_engine(so_far(of_the_cell), given.engine_limit))
    if given.motor:
        fits.append(fit_machine("motor", given.motor, given.motor_limit))
    if given.generator:
        generator = so_far(of_the_cell).values.generator
        if not generator.torque_max_nm:
            raise InputError(f"--generator: {base} has no generator. Start from a set that has, with --calib.")
        fits.append(fit_machine("generator", given.generator, given.generator_limit, generator.speed_max_rpm))
    calibration = so_far(overrides)
    for index, fit in enumerate(fits):
        if "motor.loss_map" in fit.changes:
            fits[index] = replace(fit, warnings=(*fit.warnings, *motor_speed_warnings(calibration)))
    return calibration, fits


def _estimated_engine(base: Calibration, dyno: Path) -> Fit:
    engine = estimate_engine(base, Ratings(engine_limit=dyno))
    changes = engine.changes | motor_for_speed(base, engine.changes["driveline.shaft_max_rpm"])
    warning = "Without --engine, the fuel map is an estimate. `aecms calib new` also takes the engine's size and type."
    return Fit("Engine", dyno, changes, warnings=(warning,), notes=engine.notes)


def _check(given: Measurements) -> None:
    for option, value, needed, present in (
        ("--motor-limit", given.motor_limit, "--motor", given.motor),
        ("--generator-limit", given.generator_limit, "--generator", given.generator),
        ("--cell-check", given.cell_check, "--cell-test", given.cell_test),
        ("--column", given.columns or None, "--cell-test", given.cell_test),
        ("--check-temp", given.check_temp_c, "--cell-check", given.cell_check),
    ):
        if value is not None and not present:
            raise InputError(f"{option} needs {needed}.")
    has_figures = given.datasheet != Datasheet() or given.engine_limit
    if not any((has_figures, given.engine, given.motor, given.generator, given.ocv, given.cell_test, given.aging)):
        raise InputError(
            "there is nothing to fit. Give --engine, --motor, --generator, --ocv, --cell-test or --aging, or a "
            "datasheet's --cycles, --storage-loss or --min-charge-temp."
        )
    for option, temp_c in (("--test-temp", given.test_temp_c), ("--check-temp", given.check_temp_c)):
        if temp_c is not None and not -60 <= temp_c <= 100:
            raise InputError(f"{option} is {temp_c:g}, but must lie between -60 and 100 °C.")
