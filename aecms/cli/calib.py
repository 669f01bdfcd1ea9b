"""`aecms calib`: list, show, check, start and fit calibration sets."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from aecms.cli.calib_fit import fit
from aecms.cli.options import DEFAULT_CALIB, Json, Set
from aecms.cli.output import print_json, print_warnings
from aecms.errors import InputError

calib = typer.Typer(
    help="List, show, check, start and fit calibration sets.", no_args_is_help=True, rich_markup_mode=None
)

_HELP = f"A shipped calibration set, or your own. Default: {DEFAULT_CALIB}."
_Positional = Annotated[str | None, typer.Argument(metavar="[NAME|PATH]", help=_HELP)]
_Option = Annotated[str | None, typer.Option("--calib", metavar="NAME|PATH", help="The same, as an option.")]


def _rating(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _chosen(positional: str | None, option: str | None) -> str:
    given = {each for each in (positional, option) if each is not None}
    if len(given) > 1:
        raise InputError(f"two calibration sets are given, {positional} and --calib {option}. Give one.")
    return given.pop() if given else DEFAULT_CALIB


@calib.command("list")
def list_sets(as_json: Json = False) -> None:
    """List the shipped calibration sets and drive cycles."""
    from aecms.calibration.load import load_calibration, shipped_sets
    from aecms.cycle import load_cycle, shipped_cycles

    sets = [load_calibration(name) for name in shipped_sets()]
    cycles = [load_cycle(name) for name in shipped_cycles()]
    if as_json:
        listed = {
            "sets": [{"name": s.name, "fingerprint": s.fingerprint, "description": s.description} for s in sets],
            "cycles": [
                {"name": c.name, "duration_s": c.duration_s, "distance_km": c.distance_m / 1000} for c in cycles
            ],
        }
        print_json(listed)
        return
    print("Calibration sets (--calib)")
    for each in sets:
        print(f"  {each.name:<18}{each.fingerprint}  {each.description}")
    print("\nCycles (--cycle)")
    for cycle in cycles:
        print(f"  {cycle.name:<18}{cycle.duration_s:6.0f} s{cycle.distance_m / 1000:8.2f} km")


@calib.command()
def show(name: _Positional = None, calib: _Option = None, overrides: Set = None, as_json: Json = False) -> None:
    """Show every value, and where it came from."""
    from aecms.calibration import load_calibration
    from aecms.report.calibration import heading, value_lines

    calibration = load_calibration(_chosen(name, calib), overrides or ())
    if as_json:
        print_json(calibration.flat())
    else:
        print(heading(calibration), "", *value_lines(calibration), sep="\n")


@calib.command()
def check(name: _Positional = None, calib: _Option = None, overrides: Set = None, as_json: Json = False) -> None:
    """Check a set, and show what follows from it."""
    from aecms.calibration.figures import figures
    from aecms.calibration.load import load_calibration, unused_tables
    from aecms.powertrain.cvt.willans import fit_quality
    from aecms.report.calibration import check_lines, check_warnings

    chosen = _chosen(name, calib)
    calibration = load_calibration(chosen, overrides or ())
    derived, fit = figures(calibration), fit_quality(calibration)
    warnings = check_warnings(calibration, unused_tables(chosen, calibration), derived, fit)
    print_warnings(warnings)
    if as_json:
        named = {"name": calibration.name, "fingerprint": calibration.fingerprint}
        print_json({**named, **asdict(derived), "willans": fit, "warnings": warnings})
    else:
        print("\n".join(check_lines(calibration, derived, fit, warnings)))


@calib.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the new set.")],
    name: _Positional = None,
    calib: _Option = None,
    overrides: Set = None,
    full: Annotated[bool, typer.Option("--full", help="Copy every value and table, in place of extending.")] = False,
    engine_litres: Annotated[float | None, _rating("L", "The engine's displacement,")] = None,
    engine_kw: Annotated[float | None, _rating("KW", "its power,")] = None,
    engine_type: Annotated[str | None, _rating("otto|atkinson|diesel", "and its type. Default: the set's.")] = None,
    engine_limit: Annotated[Path | None, _rating("FILE", "A dyno's curve of torque or power by speed.")] = None,
    motor_kw: Annotated[float | None, _rating("KW", "The motor's peak power,")] = None,
    motor_nm: Annotated[float | None, _rating("NM", "and its peak torque.")] = None,
    cell: Annotated[str | None, _rating("lfp|nmc|nca|nmc-large", "The cell's chemistry, by its aging law.")] = None,
    as_json: Json = False,
) -> None:
    """Start your own set in DIR, extending another, or scaled to a datasheet. Nothing is overwritten."""
    from aecms.calibration.load import shipped_sets
    from aecms.calibration.writing import write_calibration, write_set

    base, ratings = (
        _chosen(name, calib),
        (engine_litres, engine_kw, engine_type, engine_limit, motor_kw, motor_nm, cell),
    )
    if any(each is not None for each in ratings):
        from aecms.study.fit.datasheet import Ratings, scale_to
        from aecms.study.fit.start_rule import with_start_rule

        calibration, notes = scale_to(base, overrides or (), Ratings(*ratings))
        written = write_calibration(folder, base, with_start_rule(calibration), full, notes=notes)
    else:
        written = write_set(folder, base, overrides or (), full)
    if as_json:
        print_json({"files": [str(path) for path in written]})
        return
    argument = f"./{folder}" if str(folder) in shipped_sets() else str(folder)
    print(*(f"Wrote {path}" for path in written), sep="\n")
    print(f"Edit it, then run: aecms calib check {shlex.quote(argument)}")


@calib.command()
def a2l(
    name: _Positional = None,
    calib: _Option = None,
    overrides: Set = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    xcp: Annotated[str, typer.Option(metavar="[HOST:]PORT", help="Where the file says the server is.")] = "5555",
) -> None:
    """Write the A2L file with which XCP tools find the controller's values."""
    from aecms.calibration import load_calibration
    from aecms.files.atomic import atomic_write
    from aecms.xcp.a2l import a2l_text
    from aecms.xcp.options import parse_address

    if out and out.suffix.lower() != ".a2l":
        raise InputError(f"{out}: the name of an A2L file ends in .a2l.")
    text = a2l_text(load_calibration(_chosen(name, calib), overrides or ()), parse_address(xcp))
    if out:
        with atomic_write(out) as file:
            file.write(text)
    print(f"Wrote {out}\n" if out else text, end="")


calib.command()(fit)
