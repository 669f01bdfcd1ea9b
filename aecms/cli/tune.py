"""`aecms tune`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from aecms.cli.options import DEFAULT_CALIB, Ambient, Calib, Jobs, Json, Set
from aecms.cli.output import print_json, print_warnings
from aecms.errors import RunError
from aecms.simulation.conditions import DEFAULT_AMBIENT_C

_CYCLE_HELP = "Your driving: a shipped cycle, a table or a replayed drive's trace. May repeat."


def tune(
    cycles: Annotated[list[str], Option("--cycle", metavar="NAME|FILE", help=_CYCLE_HELP)],
    life_km: Annotated[float | None, Option(metavar="KM", help="How far the pack must last.")] = None,
    fuel_price: Annotated[float | None, Option(metavar="MONEY", help="Instead: the price of a litre of fuel,")] = None,
    pack_price: Annotated[float | None, Option(metavar="MONEY", help="and of a new pack, in one currency.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to write the tuned set.")] = None,
    repeat: Annotated[int | None, Option(metavar="N", help="Laps of each cycle. Default: 5, fewer if long.")] = None,
    plant: Annotated[str, Option(metavar="dynamic|quasi-static", help="The plant to meet the target on.")] = "dynamic",
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    ambient: Ambient = DEFAULT_AMBIENT_C,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Write a calibration that meets a life target, or costs least, on your driving."""
    from aecms.calibration import load_calibration
    from aecms.calibration.writing import check_folder, write_set
    from aecms.cycle import load_cycle
    from aecms.report.live import view
    from aecms.report.tuning import aim, shortfall, tuning_text
    from aecms.study.tune import tune as study

    calibration, loaded = load_calibration(calib, overrides or ()), [load_cycle(each) for each in cycles]
    if out:
        check_folder(out)
    with view("tuning") as shown:
        result = study.tune(
            calibration,
            loaded,
            life_km=life_km,
            fuel_price=fuel_price,
            pack_price=pack_price,
            repeat=repeat,
            plant=plant,
            ambient_c=ambient,
            jobs=jobs,
            progress=shown.show,
        )
    title = f"{calibration.name}, tuned for {aim(life_km)} on {', '.join(c.name for c in loaded)} at {ambient:g} °C"
    settings = [*(overrides or ()), *(f"{key}={value}" for key, value in result.changes.items())]
    written = write_set(out, calib, settings, full=False, description=title) if out and result.reached else []
    print_warnings(result.warnings)
    if as_json:
        figures = {name: getattr(result, name) for name in ("tuned", "as_given", "off")}
        facts = {"reached": result.reached, "changes": result.changes, "repeat": result.repeat, **figures}
        print_json({**facts, "files": [str(path) for path in written], "warnings": result.warnings})
    else:
        print(title, tuning_text(result, calibration), sep="\n\n")
    if life_km and not result.reached:
        raise RunError(shortfall(result, life_km))
    if written and not as_json:
        check = ["--calib", written[-1], "--cycle", cycles[0], "--repeat", result.repeat, "--ambient", f"{ambient:g}"]
        check += ["--plant", plant] * (plant != "dynamic")
        print(f"\nWrote {written[-1]}. Try it with:\n  aecms simulate {shlex.join(map(str, check))}")
    elif not as_json:
        print("\nNothing was written: add --out DIR.")
