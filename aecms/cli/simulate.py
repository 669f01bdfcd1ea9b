"""`aecms simulate`."""

from aecms.cli.options import (
    DEFAULT_CALIB,
    Ambient,
    Calib,
    CycleName,
    EngineTemp,
    Json,
    Plant,
    Repeat,
    ReportFile,
    Set,
    Soc,
    Step,
    TraceFile,
)
from aecms.cli.output import check_outputs, interruptible, print_json, print_warnings, save_drive
from aecms.simulation.conditions import DEFAULT_AMBIENT_C


def simulate(
    cycle: CycleName = "us06",
    repeat: Repeat = 1,
    plant: Plant = "dynamic",
    step: Step = None,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    ambient: Ambient = DEFAULT_AMBIENT_C,
    soc: Soc = None,
    engine_temp: EngineTemp = None,
    as_json: Json = False,
    trace: TraceFile = None,
    report: ReportFile = None,
) -> None:
    """Drive a cycle in closed loop, with no bus."""
    from aecms.calibration.load import load_calibration, table_files
    from aecms.cycle import load_cycle
    from aecms.report.live import view
    from aecms.report.summary import drive_rows, drive_table
    from aecms.simulation import simulate as study

    calibration, loaded = load_calibration(calib, overrides or ()), load_cycle(cycle)
    check_outputs(trace, report, inputs=[cycle, *table_files(calibration)])
    title = f"{loaded.repeated(repeat).name}, {calibration.name}, {plant} plant"
    with interruptible() as interrupted:
        with view(loaded.name) as shown:
            drive = study.simulate(
                calibration,
                loaded,
                repeat=repeat,
                plant=plant,
                step_s=step,
                ambient_c=ambient,
                soc=soc,
                engine_temp_c=engine_temp,
                trace=bool(trace) or ("sketch" if report else False),
                progress=shown.progress(interrupted),
            )
        save_drive(drive, title, calibration, trace, report)
        print_warnings(drive.warnings)
        if as_json:
            print_json(drive)
        else:
            print(title, drive_table(drive_rows([drive]), drive), sep="\n")
