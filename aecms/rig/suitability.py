"""Whether the bench can drive a scenario with this car, this map and these buses."""

from collections.abc import Sequence
from pathlib import Path

from aecms.bus.wiring import DIRECT_INTERFACES, Wiring
from aecms.calibration import Calibration
from aecms.ecu.columns import traced_columns
from aecms.errors import InputError
from aecms.rig.controls import scenario_controls
from aecms.rig.injections import injections
from aecms.rig.vehicle import EmulatorSetup
from aecms.scenario import Scenario, UnfitError, Verdict, load_scenario
from aecms.scenario.judge import check_signals
from aecms.scenario.load import find_scenarios, scenario_paths
from aecms.simulation.closed_loop import COLUMNS


def check_bench(setup: EmulatorSetup, scenario: Scenario | None, in_lockstep: bool) -> None:
    for bus in setup.wiring.buses:
        if bus.interface == "virtual":
            raise InputError("--interface virtual does not reach another process. Use loopback.")
        if in_lockstep and bus.interface not in DIRECT_INTERFACES:
            raise InputError(f"--clock lockstep needs loopback or socketcan, not {bus.interface}.")
    if scenario:
        check_signals(scenario, _columns(setup.calibration, setup.wiring))


def _columns(calibration: Calibration, wiring: Wiring) -> list[str]:
    return [*calibration.layout.own_columns(COLUMNS), *(name for name, _, _ in traced_columns(wiring, False))]


def sort_out(names: Sequence[str], calibration: Calibration, wiring: Wiring) -> tuple[list[str], list[Verdict]]:
    """The scenarios to drive, and those that are skipped: of a folder, what does not suit the layout or the map."""
    kept, skipped = list[str](), list[Verdict]()
    for name in names:
        found = find_scenarios(name)
        if not found.is_dir():
            kept.append(name)
            continue
        paths = scenario_paths(found, but=Path(wiring.source))
        scenarios = [load_scenario(path, calibration.values.driveline.layout) for path in paths]
        reasons = [(each, _why_unfit(each, calibration, wiring)) for each in scenarios]
        if all(why for _, why in reasons):
            raise InputError(f"{name}: no scenario here suits this car. For {scenarios[0].name}, {reasons[0][1]}")
        kept += [str(each.document.path) for each, why in reasons if not why]
        skipped += [Verdict(each.name, (), 0, each.file.description, skipped=why) for each, why in reasons if why]
    return kept, skipped


def _why_unfit(scenario: Scenario, calibration: Calibration, wiring: Wiring) -> str:
    if not scenario.suits_the_layout:
        return f"nothing is expected of the layout {scenario.layout}."
    if calibration.name in scenario.file.not_for:
        return f"it is not for the set {calibration.name}."
    try:
        injections(scenario, wiring)
        scenario_controls(scenario, scenario.calibrated(calibration), wiring)
        check_signals(scenario, _columns(scenario.calibrated(calibration), wiring))
    except UnfitError as error:
        return error.reason
    return ""
