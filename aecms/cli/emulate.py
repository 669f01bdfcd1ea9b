"""`aecms emulate`."""

from aecms.cli import bus_options as bus
from aecms.cli.options import DEFAULT_CALIB, Calib, EngineTemp, Json, Repeat, ReportFile, Set, Soc, TraceFile
from aecms.cli.output import check_outputs, interruptible, plain, print_json, print_warnings, save_drive
from aecms.errors import InputError


def emulate(
    cycle: bus.BenchCycle = None,
    scenarios: bus.Scenarios = None,
    repeat: Repeat = 1,
    duration: bus.Duration = None,
    calib: Calib = DEFAULT_CALIB,
    overrides: Set = None,
    ambient: bus.BenchAmbient = None,
    soc: Soc = None,
    engine_temp: EngineTemp = None,
    interface: bus.Interface = None,
    channel: bus.Channel = None,
    bitrate: bus.Bitrate = None,
    dbc: bus.Dbc = None,
    signal_map: bus.Map = None,
    transmit: bus.Transmit = False,
    as_json: Json = False,
    trace: TraceFile = None,
    report: ReportFile = None,
) -> None:
    """The vehicle alone, in real time, for a controller that runs elsewhere."""
    bus.require_runtime("emulate")
    from aecms.bus.signalmap import load_wiring
    from aecms.calibration.load import load_calibration, table_files
    from aecms.report.onlooker import watching
    from aecms.report.summary import drive_rows, loop_rows, table
    from aecms.rig import vehicle
    from aecms.rig.plan import Plan, planned_setups

    calibration = load_calibration(calib, overrides or ())
    wiring = load_wiring(bus.bus_options(calibration, signal_map, dbc, interface, channel, bitrate))
    vehicle.refuse_real_buses(wiring, transmit)
    plan = Plan(cycle, scenarios or (), repeat, duration, ambient, soc, engine_temp)
    (setup, scenario), *others = planned_setups(plan, calibration, wiring)
    if others:
        raise InputError(f"--scenario: the emulator drives one scenario, and there are {len(others) + 1}.")
    check_outputs(
        trace,
        report,
        inputs=[cycle, signal_map, *(scenario.files if scenario else ()), *(dbc or ()), *table_files(calibration)],
    )
    title = f"{setup.cycle.name}, {setup.calibration.name}, emulated"

    with interruptible() as interrupted:
        with watching(setup.cycle.name, setup.cycle.duration_s, interrupted) as onlooker:
            drive, loop = vehicle.emulate(setup, bool(trace or report), onlooker)
        save_drive(drive, title, setup.calibration, trace, report)
        print_warnings(drive.warnings)
        frames = {"received": loop.received, "sent": loop.sent, "dropped": loop.dropped}
        if as_json:
            print_json(plain(drive) | {"timing": loop.timing(), "frames": frames})
        else:
            print(title, table(drive_rows([drive]) + loop_rows(loop.timing(), frames)), sep="\n")
