"""`aecms life`."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from aecms.cli.clock import hour_of_day
from aecms.cli.options import DEFAULT_CALIB, Calib, Jobs, Json, Repeat, ReportFile, Scheduler, Set
from aecms.cli.output import check_outputs, interruptible, plain, print_json, print_warnings
from aecms.errors import InputError
from aecms.simulation.conditions import DEFAULT_AMBIENT_C, ELECTRICITY_PRICE, FUEL_PRICE, PACK_PRICE

if TYPE_CHECKING:
    from aecms.calibration import Calibration
    from aecms.study.life.life import Life

Named = TypeVar("Named")
_CYCLE = "NAME|FILE"


def life(
    cycles: Annotated[
        list[str] | None, Option("--cycle", metavar=_CYCLE, help="One trip of each day. May repeat. Default: us06.")
    ] = None,
    repeat: Repeat = 1,
    km_per_day: Annotated[float | None, Option(metavar="KM", help="Instead: as many laps as make this.")] = None,
    depart: Annotated[list[str] | None, Option(metavar="HH:MM", help="For each trip. Default: 8:00 to 17:00.")] = None,
    years: Annotated[float, Option(metavar="N", help="How long the car is used.")] = 10,
    earlier_cycle: Annotated[list[str] | None, Option(metavar=_CYCLE, help="Other driving, which comes first,")] = None,
    earlier_years: Annotated[float, Option(metavar="N", help="for so many of those years.")] = 0,
    ambient: Annotated[list[float] | None, Option(metavar="C", help="Constant air. Default: 30. May repeat.")] = None,
    weather: Annotated[list[Path] | None, Option(metavar="FILE", help="Hourly CSV, EPW or TMY3. May repeat.")] = None,
    driver: Annotated[
        list[str] | None, Option(metavar="CYCLE+CYCLE", help="In place of --cycle, one driver's trips. May repeat.")
    ] = None,
    fuel_price: Annotated[float, Option(metavar="MONEY", help="Of a litre.")] = FUEL_PRICE,
    pack_price: Annotated[float, Option(metavar="MONEY", help="Of a new pack.")] = PACK_PRICE,
    electricity_price: Annotated[float, Option(metavar="MONEY", help="Of a kWh.")] = ELECTRICITY_PRICE,
    every_trip: Annotated[bool, Option("--every-trip", help="Drive every second, and recall no trip.")] = False,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    table: Annotated[Path | None, Option(metavar="FILE.csv", help="Write a row for each driver and climate.")] = None,
    trace: Annotated[Path | None, Option(metavar="FILE", help="Write a row for each day, as .csv or .mf4.")] = None,
    report: ReportFile = None,
) -> None:
    """Years of use, with a fading pack and real weather. Several drivers or climates make a sweep."""
    from aecms.calibration.load import load_calibration, table_files
    from aecms.cycle import load_cycle
    from aecms.report.live import view
    from aecms.study.climate.weather import constant_weather, load_weather
    from aecms.study.life import life as study
    from aecms.study.sweep import as_finished, workers

    if cycles and driver:
        raise InputError("--cycle and --driver both give a day's trips. Use --driver once for each driver.")
    calibration = load_calibration(calib, overrides or ())
    days = [[each] if Path(each).is_file() else each.split("+") for each in driver] if driver else [cycles or ["us06"]]
    loaded = [[load_cycle(name) for name in day] for day in days]
    drivers = _by_name(("+".join(cycle.name for cycle in day), day) for day in loaded)
    weathers = [
        *map(constant_weather, ambient or [DEFAULT_AMBIENT_C] * (not weather)),
        *map(load_weather, weather or ()),
    ]
    climates = _by_name((each.name, each) for each in weathers)
    earlier = [load_cycle(each) for each in earlier_cycle or ()]
    depart_h = [hour_of_day("--depart", each) for each in depart or ()]
    for day in loaded:
        study.plan(day, repeat, km_per_day, depart_h, years, earlier, earlier_years)
    read = [*(name for day in days for name in day), *(earlier_cycle or ()), *(weather or ())]
    check_outputs(trace, table, report, inputs=[*read, *table_files(calibration)])
    live = partial(
        study.life,
        repeat=repeat,
        km_per_day=km_per_day,
        depart_h=depart_h,
        years=years,
        earlier_cycles=earlier,
        earlier_years=earlier_years,
        fuel_price=fuel_price,
        pack_price=pack_price,
        electricity_price=electricity_price,
        every_trip=every_trip,
    )
    cases = [(who, where) for who in drivers for where in climates]
    if trace and len(cases) > 1:
        raise InputError(f"--trace takes one life, and this sweep has {len(cases)}. Use --table or --report.")

    results: dict[int, Life] = {}
    with interruptible() as interrupted:
        try:
            with workers(jobs, scheduler) as executor, view("life") as shown:
                progress = shown.progress(interrupted)
                tasks: list[Callable[..., Life]] = [
                    partial(live, calibration, drivers[who], weather=climates[where]) for who, where in cases
                ]
                if len(tasks) == 1 and not scheduler:
                    results[0] = tasks[0](progress=progress)
                else:
                    if not scheduler:  # a thread cannot be ended from outside
                        tasks = [partial(task, progress=lambda _: interrupted.is_set()) for task in tasks]
                    for number, result in as_finished(tasks, executor, progress):
                        if result.years == round(365 * years) / 365:
                            results[number] = result
        finally:
            finished = {cases[number]: results[number] for number in sorted(results)}
            if finished:
                _show(finished, len(cases), calibration, as_json, table, trace, report)


def _by_name(items: Iterable[tuple[str, Named]]) -> dict[str, Named]:
    """Files in different folders may share a name."""
    named: dict[str, Named] = {}
    for number, (name, item) in enumerate(items, 1):
        named[f"{name} ({number})" if name in named else name] = item
    return named


def _as_json(result: "Life") -> Any:
    content = plain(result)
    del content["off"]["off"]
    return content


def _show(
    results: Mapping[tuple[str, str], "Life"],
    planned: int,
    calibration: "Calibration",
    as_json: bool,
    table: Path | None,
    trace: Path | None,
    report: Path | None,
) -> None:
    from aecms.report import life as shown
    from aecms.report import summary
    from aecms.report.plain import printable
    from aecms.report.trace import write_trace

    case, first = next(iter(results.items()))
    warnings = [f"Only {len(results)} of {planned} lives were finished."] * (len(results) < planned)
    for (who, where), result in results.items():
        for warning in result.warnings:
            is_shared = all(warning in each.warnings for each in results.values())
            warnings.append(printable(warning if is_shared else f"{who}, {where}: {warning}"))
    warnings = list(dict.fromkeys(warnings))
    subject = f"{case[0]}, {first.distance_km / first.years / 365:,.1f} km a day, {case[1]}"
    title = printable(
        f"{first.years:.3g} years, {calibration.name}, {shown.strategy(calibration) if planned > 1 else subject}"
    )
    if table:
        shown.write_table(table, results)
    if trace:
        write_trace(trace, first.trace, {})
    if report:
        shown.write_life_report(report, title, results, calibration, warnings)
    print_warnings(warnings)
    if as_json and planned == 1:
        print_json(_as_json(first))
    elif as_json:
        lives = [{"driver": who, "climate": where, **_as_json(each)} for (who, where), each in results.items()]
        print_json({"lives": lives, "warnings": warnings})
    else:
        rows = shown.life_rows(first, calibration) if planned == 1 else shown.sweep_rows(results)
        print(title, summary.table(rows), shown.note(results), sep="\n")
