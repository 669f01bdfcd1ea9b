"""`aecms pareto`."""

from typing import Annotated

from typer import Option

from aecms.cli.options import DEFAULT_CALIB, Ambient, Calib, CycleName, Jobs, Json, Repeat, ReportFile, Set, Soc
from aecms.cli.output import check_outputs, interruptible, print_json, print_warnings
from aecms.simulation.conditions import DEFAULT_AMBIENT_C

_METHOD_HELP = "Beside DP, sweep only this: off, correction, cap, priced or pmp. May repeat. Default: all but pmp."


def pareto(
    cycle: CycleName = "us06",
    repeat: Repeat = 1,
    methods: Annotated[list[str] | None, Option("--method", metavar="NAME", help=_METHOD_HELP)] = None,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    ambient: Ambient = DEFAULT_AMBIENT_C,
    soc: Soc = None,
    jobs: Jobs = None,
    as_json: Json = False,
    report: ReportFile = None,
) -> None:
    """Show fuel against wear: the optimum, and how far each strategy is from it."""
    from aecms.calibration import load_calibration
    from aecms.cycle import load_cycle
    from aecms.report.live import view
    from aecms.report.optimum import pareto_text
    from aecms.study.optimum import pareto as study

    calibration, loaded = load_calibration(calib, overrides or ()), load_cycle(cycle)
    check_outputs(None, report, inputs=[cycle])
    title = f"{loaded.repeated(repeat).name}, {calibration.name}, {ambient:g} °C, quasi-static plant"
    with interruptible() as interrupted:
        with view(loaded.name) as shown:
            result = study.pareto(
                calibration,
                loaded,
                repeat=repeat,
                methods=methods or study.DEFAULT_METHODS,
                ambient_c=ambient,
                soc=soc,
                jobs=jobs,
                progress=shown.progress(interrupted),
            )
        if report:
            from aecms.report.front import write_front_report

            write_front_report(report, title, result, calibration)
        print_warnings(result.warnings)
        if as_json:
            print_json(result)
        else:
            print(title, pareto_text(result), sep="\n\n")
