"""Decides which of a station's URLs to try next, and when. It reads no clock and does no I/O."""

import random

from monitor.daemon.worker.settings import RECONNECT


class RetryPolicy:
    """Chooses which of a station's URLs to try after a failure, and how long to wait first.

    URL 0 is the station's own, and the rest are its backups in order.
    """

    def __init__(self, url_count: int, jitter: random.Random | None = None) -> None:
        self._not_before_s = [0.0] * url_count
        self._failures = [0] * url_count
        self._jitter = jitter or random.Random()

    def next(self, now_s: float) -> tuple[int, float]:
        """Return the first URL that may be tried now, or else the soonest, and the wait for it."""
        waits_s = [max(not_before_s - now_s, 0.0) for not_before_s in self._not_before_s]
        return waits_s.index(min(waits_s)), min(waits_s)

    def may_try(self, url_index: int, now_s: float) -> bool:
        return self._not_before_s[url_index] <= now_s

    def note_end(self, url_index: int, now_s: float, lasted_s: float, retry_after_s: float) -> None:
        self._failures[url_index] = (
            0 if lasted_s >= RECONNECT.steady_s else self._failures[url_index] + 1
        )
        longest_s = min(
            RECONNECT.first_wait_s * 2 ** min(self._failures[url_index], 16), RECONNECT.max_wait_s
        )
        # Jitter keeps a server that has restarted from getting all its clients back at once.
        wait_s = self._jitter.uniform(longest_s / 2, longest_s)
        self._not_before_s[url_index] = now_s + max(wait_s, retry_after_s)
        # A URL that is slow to fail must not let earlier ones be retried before the next is tried.
        for other in range(url_index):
            if url_index + 1 < len(self._failures) and self.may_try(url_index + 1, now_s):
                self._not_before_s[other] = max(
                    self._not_before_s[other], now_s + RECONNECT.first_wait_s
                )

    def note_recovery(self, url_index: int) -> None:
        self._failures[url_index], self._not_before_s[url_index] = 0, 0.0
