"""Any python-can interface as a descriptor that the loop can use: two threads, and a socket pair."""

import logging
import socket
import threading
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import can

from aecms.bus.packed import BUS_OFF_ERROR, FRAME_SIZE, HEADER
from aecms.bus.python_can import for_the_wire, unpack
from aecms.bus.wiring import Bus
from aecms.errors import InputError, suggestion

_PATIENCE_S = 0.01
_RETRY_S = 0.5
_FAILURE = for_the_wire(can.Message(arbitration_id=BUS_OFF_ERROR, is_error_frame=True, data=bytes(8)))


def open_adapter(bus: Bus, channel: str) -> can.BusABC:
    if bus.interface == "udp_multicast":
        raise InputError("--interface udp_multicast would put torque commands on your network. Use loopback.")
    if bus.interface not in can.VALID_INTERFACES:
        known = suggestion(bus.interface, sorted(can.VALID_INTERFACES))
        raise InputError(f"--interface: python-can has no interface {bus.interface}. {known}")
    options: dict[str, Any] = {key: value for key, value in (("bitrate", bus.bitrate), ("fd", bus.fd)) if value}
    numbered = channel.isdecimal() and bus.interface != "virtual"
    # A bus that fails to open logs that it was not shut down.
    logging.getLogger("can").setLevel(logging.CRITICAL)
    return can.Bus(int(channel) if numbered else channel, bus.interface, ignore_config=True, **options)


class Bridge:
    """Drivers raise what they like, so any exception counts as a failure. The loop sees it as bus-off."""

    def __init__(self, open_bus: Callable[[], can.BusABC], pages: Mapping[int, int]) -> None:
        self._open_bus, self._pages = open_bus, pages
        self._bus = open_bus()
        self.loop_end, self._end = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 21)
        self._closing = threading.Event()
        self._threads = [threading.Thread(target=each, daemon=True) for each in (self._receive, self._send)]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """What the loop sent last still goes out."""
        self.loop_end.shutdown(socket.SHUT_WR)
        self._closing.set()
        for thread in self._threads:
            thread.join(2)
        with suppress(Exception):
            self._bus.shutdown()
        self.loop_end.close()
        self._end.close()

    def _pass_on(self, frame: bytes) -> None:
        with suppress(OSError):
            self._end.send(frame, socket.MSG_DONTWAIT)

    def _receive(self) -> None:
        while not self._closing.is_set():
            try:
                message = self._bus.recv(0.1)
            except Exception:
                self._reopen()
            else:
                if message is not None and message.is_rx:
                    self._pass_on(for_the_wire(message))

    def _reopen(self) -> None:
        with suppress(Exception):
            self._bus.shutdown()
        self._pass_on(_FAILURE)
        while not self._closing.wait(_RETRY_S):
            with suppress(Exception):
                self._bus = self._open_bus()
                return
            self._pass_on(_FAILURE)

    def _send(self) -> None:
        while frames := self._newest():
            try:
                for frame in frames:
                    self._bus.send(unpack(frame, is_rx=False), _PATIENCE_S)
            except Exception:
                self._pass_on(_FAILURE)

    def _newest(self) -> list[bytes]:
        """Waits for a frame. Of a backlog, only the latest of each id's pages are still worth sending."""
        newest: dict[bytes, deque[bytes]] = {}
        with suppress(OSError):
            while frame := self._end.recv(FRAME_SIZE, socket.MSG_DONTWAIT if newest else 0):
                pages = self._pages.get(HEADER.unpack_from(frame)[0], 1)
                newest.setdefault(frame[:4], deque(maxlen=pages)).append(frame)
        return [frame for frames in newest.values() for frame in frames]
