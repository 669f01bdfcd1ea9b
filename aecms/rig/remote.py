"""The emulator's process, as the bench sees it."""

import pickle
import subprocess
import threading
from contextlib import suppress
from typing import IO, Any, cast

from aecms.errors import RunError
from aecms.rig.vehicle import EmulatorSetup
from aecms.runtime.peer import start_peer
from aecms.runtime.spool import Spool
from aecms.simulation.closed_loop import COLUMNS

BOOT_S = 120.0


class RemoteVehicle:
    """Ctrl-C reaches only the bench, which then ends both processes in order."""

    def __init__(self, setup: EmulatorSetup, in_lockstep: bool, keep_trace: bool) -> None:
        self.spool = Spool(COLUMNS, keep_trace)
        self.tally: dict[str, Any] | None = None
        self.finished = False
        self._last_row = b""
        self._process, self.turns, their_fd = start_peer("aecms.rig.child")
        self._to, self._from = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        self._boot_limit = threading.Timer(BOOT_S, self._process.kill)
        self._boot_limit.daemon = True
        self._boot_limit.start()
        self._tell((setup, their_fd if in_lockstep else None))
        self._listener = threading.Thread(target=self._listen, daemon=True)

    @property
    def gone(self) -> bool:
        return not self._listener.is_alive()

    def await_ready(self) -> None:
        message = self._hear()
        self._boot_limit.cancel()
        if message is None:
            raise RunError("The emulator's process ended before the drive began.")
        if message[0] == "refused":
            raise message[1]

    def start(self, start_ns: int) -> None:
        self._tell(start_ns)
        self._listener.start()

    def end(self, grace_s: float = 0) -> None:
        """Gives the emulator `grace_s` to finish by itself."""
        self.turns.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_s)
        with suppress(OSError):
            self._to.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        self._process.kill()
        self._process.wait()
        if self._listener.ident is not None:
            self._listener.join()
        self._from.close()
        self.spool.add(self._last_row)
        self._last_row = b""

    def _tell(self, message: object) -> None:
        with suppress(BrokenPipeError):
            pickle.dump(message, self._to)
            self._to.flush()

    def _hear(self) -> Any:
        with suppress(EOFError, pickle.UnpicklingError):
            return pickle.load(self._from)
        return None

    def _listen(self) -> None:
        while message := self._hear():
            _, rows, self.tally, self._last_row, self.finished = message
            self.spool.add(rows)
