"""Chooses among a stream's variants, which carry the same programme, as they fail."""

from dataclasses import dataclass

from monitor.base.errors import StreamError
from monitor.sources.http.failures import has_status


@dataclass(slots=True)
class Variants:
    """Chooses among the bit rates that an HLS or DASH stream offers, and moves on if one fails."""

    count: int = 1
    current: int = 0
    """Number 0 is the most preferred."""

    def note_failure(self, error: StreamError, has_played: bool) -> None:
        if has_played and has_status(error, 401, 403, 410):  # only its token has expired
            return
        self.current = 0 if has_played and self.current else (self.current + 1) % self.count
