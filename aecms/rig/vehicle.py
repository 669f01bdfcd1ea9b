"""The emulator on live buses."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from aecms.bus.wiring import Wiring
from aecms.calibration import Calibration
from aecms.cycle import Cycle
from aecms.ecu.ring import Ring
from aecms.errors import InputError
from aecms.rig.emulator import Emulator
from aecms.runtime.clocks import Clock, real_time, run_loop
from aecms.runtime.links import open_links
from aecms.runtime.loop import Loop
from aecms.runtime.session import Onlooker
from aecms.runtime.spool import Spool
from aecms.simulation.closed_loop import COLUMNS
from aecms.simulation.conditions import Conditions
from aecms.simulation.drive import Drive
from aecms.simulation.totals import INTERRUPTED, drive_from

WAIT_FOR_CONTROLLER_S = 10.0


@dataclass(frozen=True)
class EmulatorSetup:
    """Everything that the emulator needs."""

    calibration: Calibration
    wiring: Wiring
    cycle: Cycle
    start: Conditions
    injections: Sequence[Mapping[str, float]] = ()


@dataclass(frozen=True)
class Vehicle:
    emulator: Emulator
    drive: Callable[[Clock, Callable[[bytes], bool], Callable[[str], None]], Loop]


def refuse_real_buses(wiring: Wiring, transmit: bool) -> None:
    for bus in wiring.buses:
        if bus.interface != "loopback" and not transmit:
            raise InputError(
                f"The emulator would send on {bus.interface}, which may be a real car. "
                "Add --transmit if it is not, or use --interface loopback."
            )


@contextmanager
def open_vehicle(setup: EmulatorSetup, wait_s: float) -> Iterator[Vehicle]:
    """`drive` hands each batch of samples to a function, which returns True to stop."""
    start = setup.start
    emulator = Emulator(
        setup.calibration,
        setup.wiring,
        setup.cycle,
        start.soc,
        start.ambient_c,
        setup.injections,
        wait_s,
        start.engine_c,
    )
    doubts: list[str] = []
    with open_links(setup.wiring.buses, setup.wiring.messages, spare_frames=256, warn=doubts.append) as links:

        def drive(clock: Clock, take: Callable[[bytes], bool], warn: Callable[[str], None]) -> Loop:
            for doubt in doubts:
                warn(doubt)
            period_s = emulator.step_s if clock.real_time else 1 / setup.calibration.values.ecu.rate_hz
            loop = Loop(emulator, links, period_s, math.inf, True)
            samples = emulator.samples = Ring(20)
            samples.patient = not clock.real_time
            run_loop(loop, clock, links, lambda: take(samples.drain()), warn)
            return loop

        yield Vehicle(emulator, drive)


def emulate(setup: EmulatorSetup, keep_trace: bool, onlooker: Onlooker) -> tuple[Drive, Loop]:
    """The vehicle alone, in real time, for a controller elsewhere."""
    spool, warnings = Spool(COLUMNS, keep_trace), list[str]()

    def take(rows: bytes) -> bool:
        spool.add(rows)
        return onlooker.show(spool.latest)

    with open_vehicle(setup, WAIT_FOR_CONTROLLER_S) as vehicle:
        onlooker.tell(f"The drive starts when a controller is heard, or in {WAIT_FOR_CONTROLLER_S:g} s.")
        loop = vehicle.drive(real_time(), take, warnings.append)
    tally, last_row = vehicle.emulator.totals()
    spool.add(last_row)
    if not vehicle.emulator.heard:
        warnings.append("No controller was heard. Start `aecms run --transmit` on the same bus.")
    if not vehicle.emulator.finished:
        warnings.append(INTERRUPTED)
    return drive_from(tally, setup.calibration, spool.close(), filter(None, [*warnings, spool.failure])), loop
