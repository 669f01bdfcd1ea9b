"""`aecms optimize`."""

from typing import Annotated

from typer import Option

from aecms.cli.options import DEFAULT_CALIB, Ambient, Calib, CycleName, Json, Repeat, ReportFile, Set, Soc, TraceFile
from aecms.cli.output import check_outputs, print_json, print_warnings, save_drive
from aecms.errors import InputError
from aecms.simulation.conditions import DEFAULT_AMBIENT_C


def optimize(
    cycle: CycleName = "us06",
    repeat: Repeat = 1,
    method: Annotated[str, Option(metavar="dp|pmp", help="Dynamic programming, or Pontryagin's principle.")] = "dp",
    wear_price: Annotated[
        float | None, Option(metavar="G", help="Grams of fuel that an effective Ah per cell is worth. Default: 0.")
    ] = None,
    alpha: Annotated[
        float | None, Option(metavar="A", help="The dissertation's weight instead: 1 is fuel only, 0 is wear only.")
    ] = None,
    pack_price: Annotated[
        float | None, Option(metavar="MONEY", help="Or in money: what a new pack costs. Needs --fuel-price.")
    ] = None,
    fuel_price: Annotated[float | None, Option(metavar="MONEY", help="What a litre of fuel costs.")] = None,
    final_soc: Annotated[float | None, Option(metavar="X", help="SOC at the end. Default: as at the start.")] = None,
    costates: Annotated[str, Option(metavar="dynamic|constant", help="PMP's co-states.")] = "dynamic",
    shifts: Annotated[bool, Option("--shifts", help="DP pays control.shift_cost_g for each shift.")] = False,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    ambient: Ambient = DEFAULT_AMBIENT_C,
    soc: Soc = None,
    as_json: Json = False,
    trace: TraceFile = None,
    report: ReportFile = None,
) -> None:
    """Find the best possible drive, knowing the future."""
    from aecms.calibration.load import load_calibration, table_files
    from aecms.cycle import load_cycle
    from aecms.report.live import view
    from aecms.report.optimum import optimum_rows
    from aecms.report.summary import drive_table
    from aecms.study.optimum import optimize as study

    calibration, loaded = load_calibration(calib, overrides or ()), load_cycle(cycle)
    if pack_price is not None or fuel_price is not None:
        if pack_price is None or fuel_price is None or wear_price is not None or alpha is not None:
            raise InputError("--pack-price and --fuel-price go together, in place of --wear-price or --alpha.")
        wear_price = study.money_price(calibration, pack_price, fuel_price)
    check_outputs(trace, report, inputs=[cycle, *table_files(calibration)])
    with view(loaded.name) as shown:
        optimum = study.optimize(
            calibration,
            loaded,
            repeat=repeat,
            method=method,
            costates=costates,
            wear_price=wear_price,
            alpha=alpha,
            final_soc=final_soc,
            ambient_c=ambient,
            soc=soc,
            shifts=shifts,
            progress=shown.show,
        )
    title = f"{loaded.repeated(repeat).name}, {calibration.name}, optimum by {method.upper()}"
    save_drive(optimum, title, calibration, trace, report, "optimum")
    print_warnings(optimum.warnings)
    if as_json:
        print_json(optimum)
    else:
        print(title, drive_table(optimum_rows(optimum), optimum), sep="\n")
