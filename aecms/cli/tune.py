"""`aecms tune`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from aecms.cli.clock import hour_of_day
from aecms.cli.options import DEFAULT_CALIB, Ambient, Calib, Jobs, Json, Set
from aecms.cli.output import print_json, print_warnings
from aecms.errors import RunError
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, ELECTRICITY_PRICE

_CYCLE_HELP = "One trip of each day: a shipped cycle, a table or a replayed drive's trace. May repeat."


def tune(
    cycles: Annotated[list[str], Option("--cycle", metavar="NAME|FILE", help=_CYCLE_HELP)],
    life_km: Annotated[float | None, Option(metavar="KM", help="How far the pack must last.")] = None,
    fuel_price: Annotated[float | None, Option(metavar="MONEY", help="Instead: the price of a litre of fuel,")] = None,
    pack_price: Annotated[float | None, Option(metavar="MONEY", help="and of a new pack, in one currency.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to write the tuned set.")] = None,
    repeat: Annotated[int | None, Option(metavar="N", help="Laps of each trip. Default: 1, or 5 with --plant.")] = None,
    km_per_day: Annotated[float | None, Option(metavar="KM", help="Instead: as many laps as make this.")] = None,
    depart: Annotated[list[str] | None, Option(metavar="HH:MM", help="For each trip. Default: 8:00 to 17:00.")] = None,
    weather: Annotated[Path | None, Option(metavar="FILE", help="In place of --ambient: hourly weather.")] = None,
    electricity_price: Annotated[float, Option(metavar="MONEY", help="Of a plug-in's kWh.")] = ELECTRICITY_PRICE,
    plant: Annotated[
        str | None, Option(metavar="dynamic|quasi-static", help="Meet the target in `simulate`, and not in `life`.")
    ] = None,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    ambient: Ambient = DEFAULT_AMBIENT_C,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Write a calibration that meets a life target, or costs least, on your driving."""
    from aecms.calibration import load_calibration
    from aecms.calibration.writing import check_folder, write_calibration
    from aecms.cycle import load_cycle
    from aecms.report.live import view
    from aecms.report.tuning import aim, shortfall, tuning_text
    from aecms.study.climate.weather import load_weather
    from aecms.study.tune import tune as study

    calibration, loaded = load_calibration(calib, overrides or ()), [load_cycle(each) for each in cycles]
    climate = load_weather(weather) if weather else None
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
            km_per_day=km_per_day,
            depart_h=[hour_of_day("--depart", each) for each in depart or ()],
            weather=climate,
            electricity_price=electricity_price,
            jobs=jobs,
            progress=shown.show,
        )
    where = f"in {climate.name}" if climate else f"at {ambient:g} °C"
    title = f"{calibration.name}, tuned for {aim(life_km)} on {', '.join(c.name for c in loaded)} {where}"
    written = write_calibration(out, calib, result.calibration, False, title) if out and result.reached else []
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
        check = [
            "--calib",
            written[-1],
            *(word for each in cycles[: 1 if plant else None] for word in ("--cycle", each)),
        ]
        check += ["--repeat", result.repeat] if km_per_day is None else ["--km-per-day", f"{km_per_day:g}"]
        check += ["--weather", weather] if weather else ["--ambient", f"{ambient:g}"]
        check += [word for each in depart or () for word in ("--depart", each)]
        check += ["--plant", plant] * (plant == "quasi-static")
        command = "simulate" if plant else "life"
        print(f"\nWrote {written[-1]}. Try it with:\n  aecms {command} {shlex.join(map(str, check))}")
    elif not as_json:
        print("\nNothing was written: add --out DIR.")
