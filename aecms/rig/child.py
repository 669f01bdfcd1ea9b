"""The bench's second process. It ends when its parent's pipe closes, however the parent ended."""

import pickle
import select
import sys
from contextlib import suppress

from aecms.bus.launch import import_can_without_mdf
from aecms.errors import AecmsError


def say(*message: object) -> None:
    with suppress(BrokenPipeError), open(1, "wb", closefd=False) as parent:
        pickle.dump(message, parent)


def main() -> None:
    import_can_without_mdf()
    from aecms.rig.vehicle import open_vehicle
    from aecms.runtime.clocks import lockstep, real_time

    setup, peer_fd = pickle.load(sys.stdin.buffer)
    with open_vehicle(setup, wait_s=0) as vehicle:
        say("ready")
        start_ns = pickle.load(sys.stdin.buffer)

        def take(rows: bytes) -> bool:
            say("rows", rows, *vehicle.emulator.totals(), vehicle.emulator.finished)
            return bool(select.select([sys.stdin], [], [], 0)[0])

        vehicle.drive(real_time(start_ns) if peer_fd is None else lockstep(peer_fd, True), take, lambda warning: None)


if __name__ == "__main__":
    try:
        main()
    except AecmsError as error:
        say("refused", error)
    except (EOFError, pickle.UnpicklingError):
        pass
