"""The bench: the controller in this process, the emulator in another, one bus between them, and a verdict."""

import os
import time
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.bus.wiring import Bus, Wiring
from aecms.errors import RunError
from aecms.rig.injections import fault_windows
from aecms.rig.remote import RemoteVehicle
from aecms.rig.vehicle import EmulatorSetup
from aecms.runtime.clocks import lockstep, real_time
from aecms.runtime.session import Onlooker, Run, RunOptions, Session
from aecms.scenario import Check, Scenario, Verdict, judge
from aecms.simulation.conduct import BOUNDS, breaches
from aecms.simulation.drive import Drive, Trace
from aecms.simulation.totals import INTERRUPTED, SPEED_TOLERANCE_KMH, drive_from

FROZEN_AFTER_S = 10.0
_HEAD_START_NS = 50_000_000
_CONTROLLERS_OWN = ("mode", "faults", "equivalence_factor_g")


@dataclass(frozen=True)
class BenchResult:
    drive: Drive
    run: Run
    verdict: Verdict


def bench_wiring(options: BusOptions) -> Wiring:
    """Whatever the map says, buses are on loopback channels of this bench's own, unless an option says otherwise."""
    wiring = load_wiring(replace(options, interface=["loopback", *options.interface]))
    token = f"hil-{os.getpid()}-{os.urandom(3).hex()}"

    def private(bus: Bus) -> Bus:
        named = any("=" not in each or each.startswith(f"{bus.name}=") for each in options.channel)
        return bus if named or bus.interface != "loopback" else replace(bus, channel=f"{token}-{bus.name}")

    return replace(wiring, buses=tuple(map(private, wiring.buses)))


def run_bench(
    setup: EmulatorSetup, scenario: Scenario | None, in_lockstep: bool, options: RunOptions, onlooker: Onlooker
) -> BenchResult:
    """Takes what `check_bench` has passed.

    Without a scenario, the car must follow the cycle, within its limits and with the controller ACTIVE.
    """
    options = replace(
        options, transmit=True, duration_s=setup.cycle.duration_s, keep_trace=options.keep_trace or scenario is not None
    )
    interrupted = False
    latest_s, looked_s, waited_s = None, time.monotonic(), 0.0

    def show(row: dict[str, float]) -> bool:
        nonlocal interrupted, latest_s, looked_s, waited_s
        # In lockstep the controller waits for the emulator. A pause of the whole bench counts as one second.
        is_waiting = in_lockstep and row.get("time_s") == latest_s
        if waited_s <= FROZEN_AFTER_S:
            waited_s = waited_s + min(1.0, time.monotonic() - looked_s) if is_waiting else 0.0
        latest_s, looked_s = row.get("time_s"), time.monotonic()
        interrupted |= onlooker.show(
            row | vehicle.spool.latest | {key: row[key] for key in _CONTROLLERS_OWN if key in row}
        )
        return interrupted or vehicle.gone or waited_s > FROZEN_AFTER_S

    with Session(setup.calibration, setup.wiring, options, replace(onlooker, show=show)) as session:
        vehicle = RemoteVehicle(setup, in_lockstep, options.keep_trace)
        try:
            vehicle.await_ready()
            start_ns = time.monotonic_ns() + _HEAD_START_NS
            # The emulator speaks between the controller's ticks.
            vehicle.start(start_ns - int(0.5e9 / max(100, setup.calibration.values.ecu.rate_hz)))
            run = session.run(lockstep(vehicle.turns.fileno(), False) if in_lockstep else real_time(start_ns))
        except BaseException:
            vehicle.end()
            raise
        vehicle.end(grace_s=0 if interrupted else 2)
    frozen = f"The emulator froze, and the bench gave up after {FROZEN_AFTER_S:g} s." * (waited_s > FROZEN_AFTER_S)
    if vehicle.tally is None:
        raise RunError(frozen or "The emulator's process ended before the drive began.")

    ending = (
        []
        if vehicle.finished
        else [INTERRUPTED if interrupted else frozen or "The emulator's process died during the drive."]
    )
    trace = _merged(vehicle.spool.close(), run.trace)
    drive = drive_from(
        vehicle.tally, setup.calibration, trace, filter(None, [*run.warnings, *ending, vehicle.spool.failure])
    )
    if scenario:
        verdict = replace(judge(scenario, trace), faults=fault_windows(scenario, setup.wiring, setup.cycle.duration_s))
    else:
        checks = (*_usual_checks(setup, drive, run), _conduct(vehicle.tally, setup.wiring.outputs))
        verdict = Verdict(setup.cycle.name, checks, drive.duration_s)
    complete = Check(
        "the drive is completed", vehicle.finished, "" if vehicle.finished else f"it ended at {drive.duration_s:.1f} s"
    )
    return BenchResult(drive, run, replace(verdict, checks=(*verdict.checks, complete), duration_s=drive.duration_s))


def _merged(plant: Trace, controller: Trace) -> Trace:
    """The plant's rows, each with what the controller's latest tick adds."""
    if not plant or not len(controller["time_s"]):
        return plant | {name: np.full_like(plant["time_s"], np.nan) for name in controller if name not in plant}
    ticks = np.maximum(np.searchsorted(controller["time_s"], plant["time_s"] + 1e-6) - 1, 0)
    return plant | {
        name: each[ticks] for name, each in controller.items() if name in _CONTROLLERS_OWN or name not in plant
    }


def _conduct(tally: Mapping[str, Any], outputs: Container[str]) -> Check:
    found, unasked_g = " ".join(breaches(tally)), tally["conduct"]["torque"]["value"]
    lacking = [name for name in ("engine_fuel_cut", "engine_run") if name not in outputs]
    if lacking and unasked_g > BOUNDS["torque"].tolerance:
        found += f" The engine's lag can reach the wheels, since the map has no output {' or '.join(lacking)}."
    worst = f"torque {BOUNDS['torque'].shown(unasked_g)} beyond it at most"
    return Check(
        "the wheels follow the demand, and no limit of a shaft or the pack is passed", not found, found or worst
    )


def _usual_checks(setup: EmulatorSetup, drive: Drive, run: Run) -> tuple[Check, ...]:
    battery = setup.calibration.values.battery
    low, high = min(battery.soc_min, drive.soc_start) - 0.001, max(battery.soc_max, drive.soc_start) + 0.001
    return (
        Check(
            f"speed within {SPEED_TOLERANCE_KMH} km/h of the cycle",
            drive.speed_error_max_kmh <= SPEED_TOLERANCE_KMH,
            f"{drive.speed_error_max_kmh:.2f} km/h at most",
        ),
        Check(
            f"SOC within {battery.soc_min:g} to {battery.soc_max:g}",
            low <= drive.soc_min and drive.soc_max <= high,
            f"{drive.soc_min:.3f} to {drive.soc_max:.3f}",
        ),
        Check("the controller becomes ACTIVE and stays so", run.first_setback is None, run.first_setback or ""),
    )
