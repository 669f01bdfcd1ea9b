"""The three ways to pace a loop, and the thread that it runs in."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from aecms.bus.wiring import Wiring
from aecms.errors import InputError
from aecms.runtime.links import Link
from aecms.runtime.loop import Loop, lock_memory, unlock_memory

# Below the kernel's interrupt threads, which run at 50 and bring in the frames.
PRIORITY = 49
LOOK_EVERY_S = 0.02


class Clock(NamedTuple):
    """`period_s` is given where the clock has its own."""

    run: Callable[[Loop], None]
    real_time: bool = False
    period_s: float | None = None


def real_time(start_ns: int = 0) -> Clock:
    return Clock(lambda loop: loop.run_in_real_time(start_ns), real_time=True)


def lockstep(peer_fd: int, leads: bool) -> Clock:
    return Clock(lambda loop: loop.run_in_lockstep(peer_fd, leads))


def bus_clock(wiring: Wiring) -> Clock:
    if wiring.clock_message < 0:
        raise InputError(f'{wiring.source}: --clock bus needs a frame to tick on. Add [clock] with message = "NAME".')
    message = wiring.messages[wiring.clock_message]
    period_s = message["period_s"] if message["period_known"] else None
    if period_s and period_s > 0.1:
        raise InputError(f"{wiring.source}: {message['name']} comes every {period_s:g} s, too seldom for a clock.")
    return Clock(lambda loop: loop.run_on_frames(message["bus"], message["id"], message["id_mask"]), period_s=period_s)


def ask_for_priority() -> bool:
    """For the calling thread alone."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    except OSError:
        return False
    return True


def run_loop(
    loop: Loop, clock: Clock, links: Sequence[Link], look: Callable[[], bool], warn: Callable[[str], None]
) -> None:
    """Runs the loop in its own thread. Calls `look` meanwhile, and once after; it returns True to stop the loop."""
    refused: list[str] = []

    def work() -> None:
        # Locking takes milliseconds, which at our priority would hold up another loop on this core.
        if clock.real_time and not lock_memory():
            refused.append("locked memory")
        if clock.real_time and not ask_for_priority():
            refused.append("real-time priority")
        started.set()
        clock.run(loop)

    started, thread = threading.Event(), threading.Thread(target=work, name="loop", daemon=True)
    thread.start()
    try:
        started.wait()
        if refused:
            warn(f"The loop was refused {' and '.join(refused)}, and may run late. See `aecms doctor`.")
        while thread.is_alive():
            thread.join(LOOK_EVERY_S)
            if look():
                loop.stop()
            for link in links:
                link.mend()
    finally:
        loop.stop()
        thread.join(1)
        # A loop that waits for room in a ring needs it emptied.
        while thread.is_alive():
            look()
            thread.join(LOOK_EVERY_S)
        unlock_memory()
    look()
