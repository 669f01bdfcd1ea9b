"""The controller on live buses, from boot to its last SAFE frame."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aecms.bus.wiring import Wiring, channel_of
from aecms.calibration import Calibration
from aecms.ecu.node import EcuNode
from aecms.ecu.readiness import check_wiring, rejections
from aecms.ecu.ring import Ring
from aecms.errors import InputError
from aecms.recording.event import Event
from aecms.recording.history import keep
from aecms.recording.narrator import Narrator
from aecms.recording.recorder import Recorder, check_record_path
from aecms.runtime.carry_over import Boot, carried_over, resumed_trip, trip_to_keep
from aecms.runtime.clocks import LOOK_EVERY_S, Clock, run_loop
from aecms.runtime.links import open_controller_links
from aecms.runtime.loop import Loop
from aecms.runtime.odometer import SAVE_INTERVAL_S, Odometer, Pack, Wear
from aecms.runtime.spool import Spool
from aecms.runtime.systemd import Notifier
from aecms.signals.faults import MODES, describe_status

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from aecms.runtime.watch.picture import Picture
    from aecms.xcp.options import Address, XcpOptions


@dataclass(frozen=True)
class RunOptions:
    transmit: bool = False
    duration_s: float | None = None
    record: Path | None = None
    rotate_mb: float | None = None
    state: Path | None = None
    keep_trace: bool = False
    xcp: "XcpOptions | None" = None
    watch: "Address | None" = None

    def __post_init__(self) -> None:
        if self.duration_s is not None and not 0 < self.duration_s < math.inf:
            raise InputError(f"--duration is {self.duration_s:g}, but must be a number of seconds above 0.")
        if self.rotate_mb is not None and not (self.record and self.rotate_mb >= 0.1):
            raise InputError("--rotate-mb needs --record, and must be at least 0.1.")


@dataclass(frozen=True)
class Onlooker:
    """`show` gets the latest row of the trace, and returns True to end the run. `tell` gets sentences as they arise."""

    show: Callable[[dict[str, float]], bool] = lambda row: False
    tell: Callable[[str], None] = lambda sentence: None


@dataclass(frozen=True)
class Run:
    """Distance and wear are this run's; `odometer` has the totals. `mode` and `faults` are those before the exit.

    `first_setback` says when the controller first fell to LIMP or SAFE, or that it never left INIT.
    """

    duration_s: float
    distance_km: float
    ah_eff: float
    odometer: Wear
    mode: int
    faults: int
    first_setback: str | None
    first_heard_s: float
    timing: dict[str, float]
    frames: dict[str, int]
    fingerprint: str
    warnings: tuple[str, ...]
    trace: "dict[str, NDArray[np.float64]]" = field(repr=False)
    events: tuple[Event, ...] = ()


def _missed_target(calibration: Calibration, wear: Wear) -> str | None:
    target_km, projected_km = calibration.values.control.life_target_km, wear.life["projected_m"] / 1000
    if calibration.values.control.aging == "off" or not 0 < projected_km < 0.95 * target_km:
        return None
    return f"The target of {target_km:,.0f} km is out of reach: at best, the pack lasts {projected_km:,.0f} km."


class Session:
    """Everything that can be refused is refused on entering, before any frame is sent."""

    def __init__(self, calibration: Calibration, wiring: Wiring, options: RunOptions, onlooker: Onlooker) -> None:
        self.calibration, self.wiring, self.options, self.onlooker = calibration, wiring, options, onlooker
        self.warnings: list[str] = []
        self._status = (0, 0)
        self._setback: str | None = None
        self._picture: Picture | None = None

    def __enter__(self) -> "Session":
        advice = check_wiring(self.calibration, self.wiring, self.options.transmit)
        if self.options.record:
            check_record_path(self.options.record, self.wiring)
        with ExitStack() as stack:
            period_s = 1 / self.calibration.values.ecu.rate_hz
            links = open_controller_links(self.wiring, self.options.transmit, period_s, self.warn)
            self._links = stack.enter_context(links)
            self._odometer = Odometer(self.options.state) if self.options.state else None
            if self._odometer:
                stack.callback(self._odometer.close)
            boot = Boot(Wear(), Pack())
            if self._odometer:
                boot = carried_over(self._odometer.wear, self._odometer.pack, self.calibration, time.time())
            self._wear_at_boot, self._pack_at_boot, self._booted_s = boot.wear, boot.pack, time.monotonic()
            saved: tuple[Any, ...] = (*astuple(boot.wear), boot.pack.history, boot.pack.last_soc, boot.parked_s)
            saved += (resumed_trip(self._odometer.trip if self._odometer else {}, self.calibration, time.time()),)
            self.node = EcuNode(self.calibration, self.wiring, self.options.transmit, *saved)
            if xcp := self.options.xcp:
                from aecms.runtime.xcp.server import serving

                stack.enter_context(serving(xcp, self.node, self.calibration, self.onlooker.tell, self.warn))
            if self.options.watch:
                self._serve_page(self.options.watch, stack)
            self._narrator = Narrator(self.node, self.wiring, time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()))
            self._stack = stack.pop_all()
        for warning in (*advice, *boot.warnings):
            self.warn(warning)
        return self

    def _serve_page(self, address: "Address", stack: ExitStack) -> None:
        from aecms.runtime.watch.picture import Picture
        from aecms.runtime.watch.server import serving

        self._picture = Picture(self.node, self.calibration, self.wiring, self.options.transmit)
        url, is_local = stack.enter_context(serving(address, self._picture))
        self.onlooker.tell(f"Watch it at {url}")
        self.warn(None if is_local else f"Whoever can reach {address} can see this drive.")

    def __exit__(self, *failure: object) -> None:
        self._stack.close()

    @property
    def introduction(self) -> str:
        """Names what an option that was left out would decide unseen."""
        buses, calibration = self.wiring.buses, self.calibration
        where = " and ".join(f"{channel_of(bus, buses)} ({bus.interface})" for bus in buses)
        what = f"on {where}, with {calibration.name} ({calibration.fingerprint})."
        if self.options.transmit:
            return f"Transmitting {what}"
        return f"Listening {what} Nothing is sent without --transmit."

    def warn(self, warning: str | None) -> None:
        if warning and warning not in self.warnings:
            self.warnings.append(warning)
            self.onlooker.tell(f"warning: {warning}")

    def run(self, clock: Clock) -> Run:
        node, options = self.node, self.options
        period_s = clock.period_s or 1 / self.calibration.values.ecu.rate_hz
        loop = Loop(node, self._links, period_s, options.duration_s or math.inf, options.transmit)
        samples = node.samples = Ring(19)
        samples.patient = self._narrator.ring.patient = not clock.real_time
        spool, notifier = Spool(node.columns, options.keep_trace), Notifier()

        def look() -> bool:
            rows = samples.drain()
            spool.add(rows)
            self._tell_changes(rows)
            for event in self._narrator.news(spool.latest.get("time_s", 0)):
                if event.kind in ("fault", "guard", "plan"):
                    self.onlooker.tell(event.sentence)
            if self._picture:
                self._picture.update(spool.latest, loop.timing(), self._narrator.events)
            notifier.report(loop.ticks, describe_status(*self._status))
            return self.onlooker.show(spool.latest)

        with self._writing_to_disk(clock):
            run_loop(loop, clock, self._links, look, self.warn)
            notifier.stopping()
        self.warn(spool.failure)
        if samples.dropped and options.keep_trace:
            self.warn(f"{samples.dropped:,} rows are missing from the trace: this computer could not keep up.")
        if self._narrator.ring.dropped:
            self.warn("Some events are missing: this computer could not keep up.")
        if math.isnan(node.first_heard_s):
            self.warn("No mapped frame arrived. Check the channel and the wiring with `aecms doctor`.")
        self.warn(rejections(node.rejected, node.rejected_slots, self.wiring))
        wear = Wear(*node.wear)
        self.warn(_missed_target(self.calibration, wear))
        return Run(
            duration_s=(loop.ticks + loop.missed) * period_s,
            distance_km=(wear.distance_m - self._wear_at_boot.distance_m) / 1000,
            ah_eff=wear.ah_eff - self._wear_at_boot.ah_eff,
            odometer=wear,
            mode=self._status[0],
            faults=self._status[1],
            first_setback=self._setback if self._status[0] else f"it stayed in {describe_status(*self._status)}",
            first_heard_s=node.first_heard_s,
            timing=loop.timing(),
            frames={"received": loop.received, "rejected": node.rejected, "sent": loop.sent, "dropped": loop.dropped},
            fingerprint=self.calibration.fingerprint,
            warnings=tuple(self.warnings),
            trace=spool.close(),
            events=tuple(self._narrator.events),
        )

    def _tell_changes(self, rows: bytes) -> None:
        columns, cells = self.node.columns, memoryview(rows).cast("d")
        wanted = (cells[columns.index(name) :: len(columns)] for name in ("time_s", "mode", "faults"))
        for time_s, mode, faults in zip(*wanted, strict=True):
            if (mode, faults) == self._status:
                continue
            self._status = (int(mode), int(faults))
            change = f"{time_s:.2f} s: {describe_status(*self._status)}"
            if MODES[self._status[0]] in ("LIMP", "SAFE"):
                self._setback = self._setback or change
            self.onlooker.tell(change)

    def _wear_to_keep(self) -> Wear:
        """SOC does not answer a controller that only listens, so its factor has learned nothing, and only wound up."""
        wear = Wear(*self.node.wear)
        if self.options.transmit:
            return wear
        return replace(wear, equivalence_factor_g=self._wear_at_boot.equivalence_factor_g)

    def _pack_to_keep(self) -> Pack:
        """By the boot's clock, so that a clock that is set right meanwhile is caught up with at the next boot."""
        history, last_soc, uncounted_s = self.node.aging
        counted_to_s = self._pack_at_boot.counted_to_s + time.monotonic() - self._booted_s - uncounted_s
        return replace(self._pack_at_boot, history=history, last_soc=last_soc, counted_to_s=counted_to_s)

    @contextmanager
    def _writing_to_disk(self, clock: Clock) -> Iterator[None]:
        """In a thread of its own, so that a slow disk cannot starve the watchdog."""
        options, odometer, recorder, done = self.options, self._odometer, None, threading.Event()
        if options.record:
            rotate_bytes = options.rotate_mb * 1e6 if options.rotate_mb else None
            recorder = Recorder(
                options.record, rotate_bytes, self.node, self.calibration, self.wiring, options.transmit
            )
            recorder.ring.patient = not clock.real_time

        def write() -> None:
            save_at, last, kept = time.monotonic() + SAVE_INTERVAL_S, False, 0
            try:
                while not last:
                    last = done.wait(LOOK_EVERY_S if recorder else 0.25)
                    events = self._narrator.events[kept:]
                    kept += len(events)
                    if recorder:
                        recorder.write(events)
                        self.warn(recorder.failure)
                    if events and options.state:
                        self.warn(keep(options.state, events))
                    if odometer and (last or time.monotonic() >= save_at):
                        trip = trip_to_keep(self.node.trip, self.calibration, time.time())
                        odometer.save(self._wear_to_keep(), self._pack_to_keep(), trip)
                        save_at = time.monotonic() + SAVE_INTERVAL_S
                    for warning in odometer.warnings if odometer else ():
                        self.warn(warning)
            finally:
                if recorder:
                    recorder.ring.patient = False
                    recorder.close()

        thread = threading.Thread(target=write, name="disk")
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
        if recorder:
            self.warn(recorder.failure)
            if recorder.ring.dropped:
                self.warn(f"{recorder.path}: the disk fell behind, so the recording has gaps.")
