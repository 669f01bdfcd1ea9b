"""`aecms plan`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from aecms.cli.options import DEFAULT_CALIB, Ambient, Calib, Json, Set, Soc
from aecms.cli.output import print_json


def plan(
    cycles: Annotated[list[str], Option("--cycle", metavar="NAME|FILE", help="A recording of the route. Repeatable.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to put the set. Nothing is overwritten.")] = None,
    soc: Soc = None,
    final_soc: Annotated[float | None, Option(metavar="X", help="To end near. Default: the SOC target.")] = None,
    ambient: Ambient = 30.0,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    as_json: Json = False,
) -> None:
    """Work out what charge is worth along one route, and write a set that follows that plan."""
    from aecms.calibration import load_calibration
    from aecms.calibration.writing import check_folder, write_calibration
    from aecms.study import plan as study

    calibration = load_calibration(calib, overrides or ())
    if out:
        check_folder(out)
    found = study.plan(calibration, cycles, soc=soc, final_soc=final_soc, ambient_c=ambient)
    title = f"{calibration.name}, planned for {found.distance_km:,.1f} km that end near SOC {found.final_soc:g}"
    written = write_calibration(out, calib, found.calibration, False, title) if out else []
    if as_json:
        facts = {name: getattr(found, name) for name in ("distance_km", "final_soc", "wear_price_g_per_ah")}
        print_json(facts | {"files": [str(path) for path in written], "warnings": []})
    elif written:
        check = ["--calib", str(written[-1]), "--cycle", cycles[0], *(["--soc", f"{soc:g}"] if soc is not None else [])]
        print(f"{title}\n\nWrote {written[-1]}. Try it with:\n  aecms simulate {shlex.join(check)}")
    else:
        print(f"{title}\n\nNothing was written: add --out DIR.")
