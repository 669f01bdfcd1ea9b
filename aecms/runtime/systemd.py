"""Tells systemd that the loop runs, and feeds its watchdog for as long as ticks advance."""

import os
import socket
import time
from contextlib import suppress


class Notifier:
    """Does nothing outside a `Type=notify` unit."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._ticks, self._next_at = 0, 0.0

    def report(self, ticks: int, status: str) -> None:
        if ticks > self._ticks and time.monotonic() >= self._next_at:
            self._send(f"{'' if self._ticks else 'READY=1'}\nWATCHDOG=1\nSTATUS={status}".lstrip())
            self._ticks, self._next_at = ticks, time.monotonic() + 0.2

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, text: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
                manager.sendto(text.encode(), socket.MSG_DONTWAIT, self._address)
