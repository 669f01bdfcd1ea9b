"""Any python-can interface as a descriptor that the loop can use: threads, and a socket pair."""

import math
import socket
import struct
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress

import can

from aecms.bus.packed import AGE_BYTE, AGE_STEP_S, BUS_OFF_ERROR, FRAME_SIZE, HEADER, RESTARTED_ERROR, TOO_OLD
from aecms.bus.python_can import for_the_wire, unpack
from aecms.runtime.adapters import reports_trouble, shut_down
from aecms.runtime.delivery import Delivery
from aecms.runtime.freeze import STILL_S, FreezeWatch

_SEND_S, _LOOK_S, _REOPEN_S = 0.01, 0.002, 0.5
_USUAL_PATIENCE_S = 0.1
_MOST_TRIES = 80  # that may pile up in the driver
_SO_TIMESTAMP, _TIMEVAL = 29, struct.Struct("ll")
_FAILURE, _RECOVERY = (
    for_the_wire(can.Message(arbitration_id=each, is_error_frame=True, data=bytes(8)))
    for each in (BUS_OFF_ERROR, RESTARTED_ERROR)
)


class Bridge:
    """Drivers raise what they like, so any exception counts as a failure. The loop sees a failure as bus-off.

    The adapter is then closed and opened again, which is the one way to empty every driver's queue.
    """

    def __init__(
        self, open_bus: Callable[[], can.BusABC], pages: Mapping[int, int], delivery: Delivery | None = None
    ) -> None:
        self._open_bus, self._pages = open_bus, pages
        self._delivery = delivery or Delivery(_USUAL_PATIENCE_S, math.inf)
        self._bus: can.BusABC | None = open_bus()
        self.loop_end, self._end = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 21)
        self._end.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        self._closed = threading.Event()
        self._judging, self._sending = threading.Lock(), threading.Lock()
        self._refused = self._told_failure = False
        self._dropped, self._reopened_s = 0, -math.inf
        self._freezes = FreezeWatch()
        work = (self._send, self._receive, lambda: self._freezes.keep_watch(self._closed))
        self._threads = [threading.Thread(target=each, daemon=True) for each in work]
        for thread in self._threads:
            thread.start()

    @property
    def lost(self) -> int:
        """How many of the loop's frames did not reach the bus."""
        return self._dropped + self._delivery.lost

    def close(self) -> None:
        """What the loop sent last still goes out."""
        self.loop_end.shutdown(socket.SHUT_WR)
        self._threads[0].join(2)
        time.sleep(min(self._delivery.patience_s, _USUAL_PATIENCE_S) if self._pages else 0)
        self._closed.set()
        self._threads[1].join(2)
        if self._bus:
            shut_down(self._bus)
        self.loop_end.close()
        self._end.close()

    def _pass_on(self, frame: bytes) -> None:
        with suppress(OSError):
            self._end.send(frame, socket.MSG_DONTWAIT)

    def _receive(self) -> None:
        while self._bus and not self._closed.is_set():
            with suppress(Exception):
                self._read_while_it_works(self._bus)
            if not self._closed.is_set():
                self._reopen()

    def _read_while_it_works(self, bus: can.BusABC) -> None:
        looked_s = time.monotonic()
        while not (self._closed.is_set() or self._refused):
            asked_s = time.monotonic()
            message = bus.recv(_LOOK_S if self._pages else _USUAL_PATIENCE_S)
            age_s = self._freezes.backlog_age_s()
            if message is None:
                self._freezes.found_empty(asked_s)
            else:
                self._take(message, age_s)
            # Echoes may still wait in the driver, unless it has just had nothing to give.
            if not age_s and (message is None or asked_s - looked_s > STILL_S):
                looked_s = asked_s
                if self._has_failed(bus, asked_s if message is None else asked_s - STILL_S):
                    return

    def _take(self, message: can.Message, age_s: float) -> None:
        with self._judging:
            if not message.is_rx:
                self._delivery.echoed(message.arbitration_id)
            # python-can gives PCAN's status reports as frames with the ids 0 and 1.
            elif not message.is_error_frame and (message.is_extended_id or message.arbitration_id > 1):
                self._delivery.heard()
        if message.is_rx:
            frame = bytearray(for_the_wire(message))
            frame[AGE_BYTE] = min(int(age_s / AGE_STEP_S), TOO_OLD)
            self._pass_on(bytes(frame))

    def _has_failed(self, bus: can.BusABC, now_s: float) -> bool:
        delivery = self._delivery
        in_trouble = bool(self._pages) and not delivery.echoes and reports_trouble(bus)
        with self._judging:
            is_overdue = delivery.is_overdue(now_s, in_trouble)
            if self._told_failure and not (delivery.is_out and self._pages):
                self._told_failure = False
                self._pass_on(_RECOVERY)
            return delivery.tries > _MOST_TRIES if delivery.is_out else is_overdue

    def _reopen(self) -> None:
        bus, self._bus, self._told_failure = self._bus, None, True
        self._pass_on(_FAILURE)
        is_free = self._sending.acquire(timeout=_SEND_S)
        if bus:
            shut_down(bus)
        if is_free:
            self._sending.release()
        pause_s = _REOPEN_S if time.monotonic() < self._reopened_s + _REOPEN_S else 0
        while not self._closed.wait(pause_s):
            with suppress(Exception):
                bus, self._reopened_s = self._open_bus(), time.monotonic()
                with self._judging:
                    self._delivery.went_out(self._reopened_s)
                self._bus, self._refused = bus, False
                return
            self._pass_on(_FAILURE)
            pause_s = _REOPEN_S

    def _send(self) -> None:
        withheld: dict[bytes, list[bytes]] = {}
        while newest := self._newest():
            oldest_s = time.time() - self._delivery.patience_s
            frames = [frame for pages in newest.values() for frame, made_s in pages if made_s >= oldest_s]
            with self._judging:
                may_send = bool(frames) and self._bus is not None and self._delivery.may_send(time.monotonic())
                if self._delivery.is_out or self._bus is None:
                    self._told_failure = True
                    self._pass_on(_FAILURE)
            with self._sending:
                taken = frames[: self._hand_over(frames) if may_send else 0]
            self._dropped += sum(map(len, newest.values())) - len(taken)
            withheld |= {key: [frame for frame, _ in pages if frame not in taken] for key, pages in newest.items()}
        # The loop's last frames are SAFE ones, which are worth sending however late.
        with self._sending:
            self._dropped -= self._hand_over([frame for frames in withheld.values() for frame in frames])

    def _hand_over(self, frames: list[bytes]) -> int:
        """Gives the number that the driver took."""
        for count, frame in enumerate(frames):
            bus, message = self._bus, unpack(frame, is_rx=False)
            if bus is None or self._refused:
                return count
            with self._judging:
                self._delivery.sent(message.arbitration_id, time.monotonic())
            try:
                bus.send(message, _SEND_S)
            except Exception:
                with self._judging:
                    self._delivery.refused()
                    self._refused = not self._delivery.is_out
                with suppress(Exception):
                    bus.flush_tx_buffer()
                return count
        return len(frames)

    def _newest(self) -> dict[bytes, deque[tuple[bytes, float]]]:
        """Waits for a frame. Of a backlog, gives the latest of each id's pages, with when the loop sent them."""
        newest: dict[bytes, deque[tuple[bytes, float]]] = {}
        with suppress(OSError):
            while True:
                frame, controls, _, _ = self._end.recvmsg(FRAME_SIZE, 64, socket.MSG_DONTWAIT if newest else 0)
                if not frame:
                    break
                seconds, microseconds = _TIMEVAL.unpack(controls[0][2])
                pages = self._pages.get(HEADER.unpack_from(frame)[0], 1)
                latest = newest.setdefault(frame[:4], deque(maxlen=pages))
                self._dropped += len(latest) == pages
                latest.append((frame, seconds + microseconds / 1e6))
        return newest
