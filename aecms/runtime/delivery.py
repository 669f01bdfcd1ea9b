"""Whether the frames that an adapter has taken are reaching its bus. Its driver would queue them for good."""

import math
from collections import deque

RETRY_S = 0.1  # how often a bus that is out is tried, beyond the patience


class Delivery:
    """An echo is proof. Until an adapter has given one, a frame from another node is taken for proof, or no complaint.

    `patience_s` is for an echo. `silence_s` is for another node's frame, and infinite where none is expected.
    """

    def __init__(self, patience_s: float, silence_s: float) -> None:
        self.patience_s, self._silence_s = patience_s, silence_s
        self.is_out = self.echoes = False
        self.lost = self.tries = 0
        self._unproved: deque[tuple[int, float]] = deque()
        self._retry_s = 0.0

    def may_send(self, now_s: float) -> bool:
        """The tick withdraws its torque while the bus is out, so the frames that try it carry none."""
        if self.is_out and now_s >= self._retry_s:
            self._retry_s, self.tries = now_s + self.patience_s + RETRY_S, self.tries + 1
            return True
        return not self.is_out

    def sent(self, frame_id: int, now_s: float) -> None:
        self._unproved.append((frame_id, now_s))

    def refused(self) -> None:
        """The frame that was last `sent`."""
        if self._unproved:
            self._unproved.pop()

    def echoed(self, frame_id: int) -> None:
        """An adapter sends in order, so an echo also stands for the frames before it."""
        self.echoes = True
        if any(each == frame_id for each, _ in self._unproved):
            while self._unproved.popleft()[0] != frame_id:
                pass
            self._works()

    def heard(self) -> None:
        if not self.echoes and not (self.is_out and math.isinf(self._silence_s)):
            was_tried = bool(self._unproved)
            self._unproved.clear()
            if was_tried:
                self._works()

    def is_overdue(self, now_s: float, in_trouble: bool) -> bool:
        """`in_trouble` is the driver's own word. Nothing has arrived that is older than `now_s` and not yet told."""
        if not self._unproved:
            return False
        first_s, last_s = self._unproved[0][1], self._unproved[-1][1]
        if self.echoes or in_trouble:
            return now_s - first_s > self.patience_s
        if math.isinf(self._silence_s) and now_s - first_s > self.patience_s:
            self._unproved.clear()
            self._works()
        return last_s - first_s > self._silence_s  # A loop that waits for the bus's clock sends nothing meanwhile.

    def went_out(self, now_s: float) -> None:
        """The adapter's queue has been emptied."""
        self.is_out, self.tries, self._retry_s = True, 0, now_s + self.patience_s + RETRY_S
        self.lost += len(self._unproved)
        self._unproved.clear()

    def _works(self) -> None:
        self.is_out, self.tries = False, 0
