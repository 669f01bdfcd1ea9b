"""`aecms compare`."""

from typing import Annotated

from typer import Argument, Option

from aecms.cli.options import (
    DEFAULT_CALIB,
    Ambient,
    Calib,
    EngineTemp,
    Jobs,
    Json,
    Plant,
    Repeat,
    ReportFile,
    Set,
    Soc,
    Step,
    TraceFile,
)
from aecms.cli.output import check_outputs, interruptible, print_json, print_warnings, save_trace
from aecms.simulation.conditions import DEFAULT_AMBIENT_C

_CANDIDATE_HELP = "A strategy's name, a calibration set, or a policy as FILE.py:FUNCTION."


def compare(
    candidates: Annotated[list[str], Argument(metavar="CANDIDATE...", help=_CANDIDATE_HELP)],
    cycles: Annotated[
        list[str] | None, Option("--cycle", metavar="NAME|FILE", help="May repeat. Default: us06.")
    ] = None,
    repeat: Repeat = 1,
    plant: Plant = "dynamic",
    step: Step = None,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    ambient: Ambient = DEFAULT_AMBIENT_C,
    soc: Soc = None,
    engine_temp: EngineTemp = None,
    jobs: Jobs = None,
    as_json: Json = False,
    trace: TraceFile = None,
    report: ReportFile = None,
) -> None:
    """Drive strategies, sets and your own policies, each with its distance from the optimum."""
    from contextlib import redirect_stdout
    from sys import stderr

    from aecms.calibration.load import load_calibration, table_files
    from aecms.report.compare import by_cycle, comparison_rows, end_to_end, write_comparison
    from aecms.report.live import view
    from aecms.report.summary import table
    from aecms.study.compare import compare as study
    from aecms.study.compare.candidates import drives_the_given_car

    calibration = load_calibration(calib, overrides or ())
    check_outputs(trace, report, inputs=[*(cycles or ()), *table_files(calibration)])
    title = f"{calibration.name}, " * any(map(drives_the_given_car, candidates)) + f"{ambient:g} °C, {plant} plant"
    with interruptible() as interrupted:
        with view("compare") as shown, redirect_stdout(stderr):  # what a policy prints must not spoil the JSON
            result = study.compare(
                calibration,
                candidates,
                cycles or "us06",
                repeat=repeat,
                plant=plant,
                step_s=step,
                ambient_c=ambient,
                soc=soc,
                engine_temp_c=engine_temp,
                trace=bool(trace or report),
                jobs=jobs,
                progress=shown.progress(interrupted),
            )
        if trace:
            save_trace(trace, end_to_end(result))
        if report:
            write_comparison(report, title, result, calibration)
        print_warnings(result.warnings)
        if as_json:
            print_json(result)
        else:
            print(title, *(table(comparison_rows(runs)) for runs in by_cycle(result).values()), sep="\n\n")
