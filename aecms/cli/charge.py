"""`aecms charge`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from aecms.cli.clock import hour_of_year
from aecms.cli.options import DEFAULT_CALIB, Calib, Json, ReportFile, Set
from aecms.cli.output import check_outputs, print_json, print_warnings
from aecms.errors import InputError, RunError
from aecms.simulation.conditions import DEFAULT_AMBIENT_C


def charge(
    minutes: Annotated[float, Option(metavar="N", help="The time in which the charge must be done.")],
    from_soc: Annotated[float | None, Option(metavar="X", help="Default: battery.soc_min.")] = None,
    to_soc: Annotated[float | None, Option(metavar="X", help="Default: battery.soc_max.")] = None,
    cycle: Annotated[str | None, Option(metavar="NAME|FILE", help="Instead: only as full as this trip needs.")] = None,
    limit_kw: Annotated[float | None, Option(metavar="KW", help="The charger's power, at the pack.")] = None,
    limit_a: Annotated[float | None, Option(metavar="A", help="The charger's current, at the pack.")] = None,
    ambient: Annotated[float | None, Option(metavar="C", help="Constant air temperature. Default: 30 °C.")] = None,
    weather: Annotated[Path | None, Option(metavar="FILE", help="Hourly weather: CSV, EPW or TMY3.")] = None,
    start: Annotated[
        str | None, Option(metavar="[MM-DD] HH:MM", help="When to plug in. Default: as the weather begins.")
    ] = None,
    battery_temp: Annotated[float | None, Option(metavar="C", help="At the start. Default: a parked pack's.")] = None,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    as_json: Json = False,
    trace: Annotated[Path | None, Option(metavar="FILE", help="Write the optimal profile, as .csv or .mf4.")] = None,
    report: ReportFile = None,
) -> None:
    """Find the charging current that wears the pack least, beside CC-CV."""
    from aecms.calibration.load import load_calibration, table_files
    from aecms.cycle import load_cycle
    from aecms.report.charge import charge_rows, check_line, write_charge_report
    from aecms.report.plain import printable
    from aecms.report.summary import table
    from aecms.report.trace import write_trace
    from aecms.study.charge import charge as study
    from aecms.study.climate.weather import constant_weather, load_weather

    if weather and ambient is not None:
        raise InputError("--ambient and --weather both set the air's temperature. Give one.")
    calibration = load_calibration(calib, overrides or ())
    climate = load_weather(weather) if weather else constant_weather(DEFAULT_AMBIENT_C if ambient is None else ambient)
    check_outputs(trace, report, inputs=[weather, cycle, *table_files(calibration)])
    result = study.charge(
        calibration,
        minutes=minutes,
        from_soc=from_soc,
        to_soc=to_soc,
        limit_kw=limit_kw,
        limit_a=limit_a,
        weather=climate,
        start_h=None if start is None else hour_of_year(start, climate.start_h),
        battery_temp_c=battery_temp,
        next_trip=load_cycle(cycle) if cycle else None,
    )
    socs = result.optimal.trace["soc"]
    title = printable(f"SOC {socs[0]:g} to {socs[-1]:g} in {minutes:g} min, {calibration.name}, {climate.name}")
    if trace:
        write_trace(trace, result.optimal.trace, {})
    if report:
        write_charge_report(report, title, result, calibration)
    print_warnings(result.warnings)
    if as_json:
        print_json(result)
    else:
        print(title, table(charge_rows(result)), *[check_line(result)] * result.possible, sep="\n")
    if not result.possible:
        shortest = math.ceil(10 * result.shortest_minutes) / 10
        raise RunError(f"{minutes:g} minutes are too few. The shortest possible charge takes {shortest:g} minutes.")
