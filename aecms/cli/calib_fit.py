"""`aecms calib fit`: from measurements to a checked calibration set."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from aecms.cli.options import DEFAULT_CALIB, Json, ReportFile, Set
from aecms.cli.output import check_outputs, print_json, print_warnings


def _file(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text)


def _figure(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="From a datasheet")


def fit(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the new set.")],
    engine: Annotated[Path | None, _file("Speed, torque, and fuel flow or specific consumption.")] = None,
    engine_limit: Annotated[Path | None, _file("Full-load torque by speed.")] = None,
    motor: Annotated[Path | None, _file("Speed, torque, and efficiency or loss.")] = None,
    motor_limit: Annotated[Path | None, _file("The motor's largest torque by speed.")] = None,
    generator: Annotated[Path | None, _file("Like --motor, for a layout's second machine.")] = None,
    generator_limit: Annotated[Path | None, _file("Its largest torque by speed.")] = None,
    ocv: Annotated[Path | None, _file("A cell's open-circuit voltage by SOC.")] = None,
    cell_test: Annotated[Path | None, _file("A cell's time, current and voltage, for R0 and the RC values.")] = None,
    test_temp: Annotated[float, typer.Option(metavar="C", help="Temperature of that test, in °C.")] = 25.0,
    cell_check: Annotated[Path | None, _file("Another such test, which is predicted and not fitted.")] = None,
    check_temp: Annotated[float | None, typer.Option(metavar="C", help="Its temperature, if it differs.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="QUANTITY=HEADER", help="Those tests' column of time, current, voltage or soc. May repeat."
        ),
    ] = None,
    aging: Annotated[Path | None, _file("Capacity loss in cycling and storage tests, for aging.law.")] = None,
    cycles: Annotated[float | None, _figure("N", "The cell's rated cycles,")] = None,
    cycle_depth: Annotated[float | None, _figure("X", "of this depth from full (default: 1),")] = None,
    cycle_rate: Annotated[float | None, _figure("C", "at this C-rate (1),")] = None,
    cycle_temp: Annotated[float | None, _figure("C", "at this temperature (25 °C),")] = None,
    cycle_loss: Annotated[float | None, _figure("PCT", "until so much capacity is lost (20 %).")] = None,
    storage_loss: Annotated[float | None, _figure("PCT", "The capacity that is lost for good in storage,")] = None,
    storage_days: Annotated[float | None, _figure("N", "in so many days (365),")] = None,
    storage_temp: Annotated[float | None, _figure("C", "at this temperature (25 °C),")] = None,
    storage_soc: Annotated[float | None, _figure("X", "at this SOC (0.5).")] = None,
    min_charge_temp: Annotated[float | None, _figure("C", "The coldest at which it may take --cycle-rate.")] = None,
    calib: Annotated[str, typer.Option(metavar="NAME|PATH", help="The set that gives all the rest.")] = DEFAULT_CALIB,
    overrides: Set = None,
    report: ReportFile = None,
    as_json: Json = False,
) -> None:
    """Fit measurements, and write a checked set in DIR. Nothing is overwritten."""
    from aecms.calibration.load import load_calibration, shipped_sets
    from aecms.calibration.writing import check_folder, write_calibration
    from aecms.report.fit import fit_chapters, fit_json, fit_lines
    from aecms.report.html import write_chapters
    from aecms.study.fit.measurements import Measurements, fit_calibration
    from aecms.study.fit.mechanisms import Datasheet
    from aecms.study.fit.start_rule import with_start_rule

    files = (engine, engine_limit, motor, motor_limit, generator, generator_limit, ocv, cell_test, cell_check, aging)
    check_folder(folder)
    check_outputs(None, report, inputs=files)
    cycling = cycles, cycle_depth, cycle_rate, cycle_temp, cycle_loss
    datasheet = Datasheet(*cycling, storage_loss, storage_days, storage_temp, storage_soc, min_charge_temp)
    given = Measurements(*files, test_temp, check_temp, datasheet, column or ())
    calibration, fits = fit_calibration(calib, overrides or (), given)
    notes = {key: note for each in fits for key, note in each.notes.items()}
    written = write_calibration(folder, calib, with_start_rule(calibration), full=False, notes=notes)
    calibration = load_calibration(folder)
    warnings = [warning for each in fits for warning in each.warnings]
    print_warnings(warnings)
    if report:
        write_chapters(report, f"Fit of {calibration.name}", fit_chapters(fits, calibration), {}, calibration, warnings)
    if as_json:
        named = {"files": [str(path) for path in written], "fingerprint": calibration.fingerprint}
        print_json(named | {"residuals": fit_json(fits), "warnings": warnings})
        return
    argument = f"./{folder}" if str(folder) in shipped_sets() else str(folder)
    print(*fit_lines(fits, calibration), "", *(f"Wrote {path}" for path in written), sep="\n")
    print(f"Next: aecms calib check {shlex.quote(argument)}")
