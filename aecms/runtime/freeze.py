"""Notices that this whole process has stood still, so that what a driver queued meanwhile is not taken for fresh."""

import threading
import time

STILL_S = 0.04
_LONGEST_CATCH_UP_S = 2.0


class FreezeWatch:
    """Adapters' own clocks have no common origin, so all of a backlog counts as old as it may be."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seen_s = self._froze_s = self._thawed_s = self._behind_until_s = time.monotonic()

    def keep_watch(self, ended: threading.Event) -> None:
        """For a thread of its own, since a driver that blocks is no freeze."""
        while not ended.wait(STILL_S / 4):
            self.backlog_age_s()

    def backlog_age_s(self) -> float:
        """Zero once the backlog has been read, which takes less time than it took to gather."""
        with self._lock:
            now_s = time.monotonic()
            if now_s - self._seen_s > STILL_S:
                self._froze_s = self._froze_s if self._seen_s < self._behind_until_s else self._seen_s
                self._thawed_s, self._behind_until_s = now_s, now_s + min(now_s - self._froze_s, _LONGEST_CATCH_UP_S)
            self._seen_s = now_s
            return now_s - self._froze_s if now_s < self._behind_until_s else 0.0

    def found_empty(self, asked_s: float) -> None:
        with self._lock:
            if asked_s >= self._thawed_s:
                self._behind_until_s = 0.0
