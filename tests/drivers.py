"""Stand-ins for the makers' libraries, to go under python-can's own classes. They queue as the real ones do."""

import os
import threading
import time
from collections import deque
from types import SimpleNamespace

import can
from can.interfaces.kvaser import canlib, constants
from can.interfaces.pcan import basic


class Cable:
    """`wire` has each frame that reached the bus, with how long it had been queued. `setup` is as the driver got it."""

    def __init__(self):
        self.lock, self.plugged, self.wire, self.setup, self.opened = threading.RLock(), True, [], {}, 0
        self.queued, self.arrived = deque(), deque()

    def write(self, message):
        with self.lock:
            self.queued.append((time.monotonic(), message))
            self.plug(self.plugged)

    def plug(self, plugged):
        with self.lock:
            self.plugged = plugged
            while plugged and self.queued:
                since_s, message = self.queued.popleft()
                self.wire.append((time.monotonic() - since_s, message))
                self.went_out(message)

    def went_out(self, message):
        pass

    def deliver(self, message):
        with self.lock:
            if self.plugged:
                self.arrived.append(message)


class Pcan(Cable):
    """libpcanbasic. An old one gives no echoes."""

    def __init__(self, monkeypatch, old=False):
        super().__init__()
        self.old, self.event = old, os.eventfd(0, os.EFD_NONBLOCK)
        monkeypatch.setattr(basic, "find_library", lambda name: name)
        monkeypatch.setattr(basic, "cdll", SimpleNamespace(LoadLibrary=lambda path: self))

    def CAN_Initialize(self, channel, registers, *rest):
        timing = can.BitTiming.from_registers(8_000_000, *divmod(registers.value, 256))
        return self.CAN_InitializeFD(channel, f"bitrate={timing.bitrate}".encode())

    def CAN_InitializeFD(self, channel, text):
        self.setup |= {key.strip(): int(value) for key, value in (each.split("=") for each in text.decode().split(","))}
        self.setup["silent"], self.opened = self.setup.get(basic.PCAN_LISTEN_ONLY.value), self.opened + 1
        return 0

    def CAN_Uninitialize(self, channel):
        with self.lock:
            self.queued.clear()
            self.arrived.clear()
        return 0

    def CAN_GetValue(self, channel, parameter, buffer, size):
        buffer._obj.value = b"4.6.0" if parameter is basic.PCAN_API_VERSION else self.event
        return 0

    def CAN_SetValue(self, channel, parameter, buffer, size):
        if self.old and parameter is basic.PCAN_ALLOW_ECHO_FRAMES:
            return basic.PCAN_ERROR_ILLPARAMTYPE
        self.setup[parameter.value] = buffer._obj.value
        return 0

    def CAN_GetStatus(self, channel):
        return basic.PCAN_ERROR_BUSHEAVY if self.queued else 0

    def CAN_Write(self, channel, pointer):
        frame = pointer._obj
        length, kind = frame.LEN if hasattr(frame, "LEN") else can.util.dlc2len(frame.DLC), frame.MSGTYPE
        flags = {"is_extended_id": bool(kind & 2), "is_fd": bool(kind & 4), "bitrate_switch": bool(kind & 8)}
        self.write(can.Message(arbitration_id=frame.ID, data=frame.DATA[:length], is_rx=False, **flags))
        return 0

    def CAN_Read(self, channel, pointer, stamp):
        with self.lock:
            if not self.arrived:
                os.eventfd_write(self.event, 1)
                os.eventfd_read(self.event)
                return basic.PCAN_ERROR_QRCVEMPTY
            message, frame = self.arrived.popleft(), pointer._obj
        frame.ID, frame.DATA[: message.dlc] = message.arbitration_id, message.data
        frame.LEN = frame.DLC = message.dlc
        frame.MSGTYPE = 2 * message.is_extended_id | 0x20 * (not message.is_rx)
        return 0

    CAN_WriteFD, CAN_ReadFD = CAN_Write, CAN_Read

    def deliver(self, message):
        super().deliver(message)
        os.eventfd_write(self.event, 1)

    def went_out(self, message):
        if self.setup.get(basic.PCAN_ALLOW_ECHO_FRAMES.value):
            self.deliver(message)


class Kvaser(Cable):
    """CANlib's functions, as python-can binds them. It has no echoes here, but can wait for its queue to empty."""

    def __init__(self, monkeypatch):
        super().__init__()
        idle = "canGetNumberOfChannels canIoCtlInit canSetAcceptanceFilter kvReadTimer canBusOn canBusOff canClose"
        functions = dict.fromkeys(idle.split(), lambda *arguments: 0) | {
            "canOpenChannel": lambda channel, flags: self.setup.update(fd=bool(flags & constants.canOPEN_CAN_FD)),
            "canSetBusParams": lambda handle, rate, *rest: self.setup.update(bitrate=rate),
            "canSetBusParamsFd": lambda handle, rate, *rest: self.setup.update(data_bitrate=rate),
            "canSetBusOutputControl": lambda _, mode: self.setup.update(silent=mode == constants.canDRIVER_SILENT),
            "canIoCtl": lambda *arguments: self.queued.clear(),
            "canWrite": self.take,
            "canWriteSync": self.await_empty,
            "canReadWait": self.read,
        }
        for name, function in functions.items():
            monkeypatch.setattr(canlib, name, function, raising=False)

    def take(self, handle, frame_id, data, length, flags):
        self.write(can.Message(arbitration_id=frame_id, data=bytes(data._obj), is_extended_id=False))

    def await_empty(self, handle, timeout_ms):
        if self.queued:
            time.sleep(timeout_ms / 1000)
        if self.queued:
            raise can.CanOperationError("Timeout occurred")

    def read(self, handle, frame_id, data, length, flags, stamp, timeout_ms):
        if not self.arrived:
            time.sleep(timeout_ms / 1000)
            return constants.canERR_NOMSG
        message = self.arrived.popleft()
        frame_id._obj.value, data._obj.raw, length._obj.value = message.arbitration_id, bytes(message.data), message.dlc
        return constants.canOK
