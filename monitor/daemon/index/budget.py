"""Limits how much the searches of the index on disk may read."""

import math
import time
from collections.abc import Callable

from monitor.daemon.settings import COLD_SEARCH


class ReadBudget:
    """A token bucket of disk reads. A search may start while any is left, and pays afterwards."""

    def __init__(
        self, reads_per_s: Callable[[], float], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._reads_per_s, self._clock = reads_per_s, clock
        self._owed_reads, self._owed_at_s = 0.0, clock()
        self._waited_s = -math.inf

    @property
    def is_spent(self) -> bool:
        """Whether a live search has had to wait for it lately."""
        return self._clock() - self._waited_s < COLD_SEARCH.spent_for_s

    def wait_s(self, share: float = 0.0) -> float:
        """Return how long it takes until this share of the most that it can save is in hand."""
        return max(self._owed() / self._reads_per_s() - (1 - share) * COLD_SEARCH.saved_s, 0.0)

    def note_wait(self) -> None:
        self._waited_s = self._clock()

    def spend(self, reads: int) -> None:
        self._owed_reads, self._owed_at_s = self._owed() + reads, self._clock()

    def _owed(self) -> float:
        """Return how many reads it lacks of being full."""
        return max(self._owed_reads - (self._clock() - self._owed_at_s) * self._reads_per_s(), 0.0)
