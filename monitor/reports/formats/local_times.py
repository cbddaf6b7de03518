"""A column of times, which is written without making a datetime of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

from monitor.store.plays.play import from_ms, iso

_MINUTE_MS = 60_000
# A day's worth, since the ends of a page's plays lie in much the same minutes as their starts.
_REMEMBERED_MINUTES = 1440
_SECONDS = [f"{number:02}." for number in range(60)]
_MILLISECONDS = [f"{number:03}" for number in range(1000)]


@dataclass(frozen=True, slots=True)
class LocalTimes:
    """Epoch times that read as datetimes in one time zone."""

    epochs_ms: Sequence[int]
    zone: ZoneInfo

    def __len__(self) -> int:
        return len(self.epochs_ms)

    def __iter__(self) -> Iterator[datetime]:
        return (_local(epoch_ms, self.zone) for epoch_ms in self.epochs_ms)

    def texts(self) -> list[str]:
        """Return what `iso` does for each time. Those of one minute differ only in its seconds."""
        texts, minute_ms, around = [], None, None
        for epoch_ms in self.epochs_ms:
            past_ms = epoch_ms % _MINUTE_MS
            if epoch_ms - past_ms != minute_ms:
                minute_ms = epoch_ms - past_ms
                around = _around_seconds(minute_ms, self.zone)
            texts.append(
                f"{around[0]}{_SECONDS[past_ms // 1000]}{_MILLISECONDS[past_ms % 1000]}{around[1]}"
                if around
                else iso(_local(epoch_ms, self.zone))
            )
        return texts


@lru_cache(maxsize=_REMEMBERED_MINUTES)
def _around_seconds(minute_ms: int, zone: ZoneInfo) -> tuple[str, str] | None:
    """Return the text before and after a minute's seconds, or None if it changes within it."""
    before, _, after = iso(_local(minute_ms, zone)).partition("00.000")
    is_steady = iso(_local(minute_ms + _MINUTE_MS - 1, zone)) == f"{before}59.999{after}"
    return (before, after) if is_steady else None


def _local(epoch_ms: int, zone: ZoneInfo) -> datetime:
    return from_ms(epoch_ms).astimezone(zone)
