"""`loopback` as a python-can interface: between the processes of one computer, with no kernel module and no rights."""

import select
import time
from typing import Any

import can

from aecms.bus.packed import CLASSIC_SIZE, FRAME_SIZE
from aecms.bus.python_can import for_the_wire, unpack
from aecms.bus.wiring import DEFAULT_CHANNEL
from aecms.runtime.sockets import open_loopback


class LoopbackBus(can.BusABC):
    def __init__(self, channel: Any = None, receive_own_messages: bool = False, **options: Any) -> None:
        self.channel = DEFAULT_CHANNEL if channel is None else str(channel)
        self.channel_info = f"aecms loopback channel {self.channel}"
        self._can_protocol = can.CanProtocol.CAN_FD
        try:
            self.receiver, self.sender = open_loopback(self.channel, receive_own_messages)
        except OSError as error:
            raise can.CanInitializationError(error.strerror or "opening failed") from None
        super().__init__(channel, **options)

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        waiting = select.poll()
        waiting.register(self.receiver, select.POLLIN)
        frame = self.receiver.recv(FRAME_SIZE + 1) if waiting.poll(None if timeout is None else timeout * 1000) else b""
        return unpack(frame, time.time(), self.channel) if len(frame) in (CLASSIC_SIZE, FRAME_SIZE) else None, False

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        try:
            self.sender.send(for_the_wire(msg))
        except OSError as error:
            raise can.CanOperationError(error.strerror or "sending failed", error.errno) from None

    def fileno(self) -> int:
        return self.receiver.fileno()

    def shutdown(self) -> None:
        super().shutdown()
        self.sender.close()
        self.receiver.close()
