"""A column of times, which is written without making a datetime of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

from monitor.store.plays.play import from_ms, iso

# Every offset in use today is a multiple of this, so it is a span within one local hour.
_QUARTER_MS = 15 * 60 * 1000
# A day's worth, since the ends of a page's plays lie in much the same time as their starts.
_REMEMBERED_QUARTERS = 96
_CLOCKS = [f"{minute:02}:{second:02}." for minute in range(60) for second in range(60)]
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
        """Return what `iso` does for each time. Those of a quarter of an hour share most of it."""
        texts, begin_ms, until_ms = [], 0, 0
        before, clocks, after = "", [""], ""
        for epoch_ms in self.epochs_ms:
            if not begin_ms <= epoch_ms < until_ms:
                begin_ms = epoch_ms - epoch_ms % _QUARTER_MS
                until_ms = begin_ms + _QUARTER_MS
                before, clocks, after = _quarter_parts(begin_ms, self.zone)
            past_ms = epoch_ms - begin_ms
            texts.append(
                f"{before}{clocks[past_ms // 1000]}{_MILLISECONDS[past_ms % 1000]}{after}"
                if clocks
                else iso(_local(epoch_ms, self.zone))
            )
        return texts


@lru_cache(maxsize=_REMEMBERED_QUARTERS)
def _quarter_parts(start_ms: int, zone: ZoneInfo) -> tuple[str, list[str], str]:
    """Return the text before the minutes, that of each second, and the text after the milliseconds.

    The list is empty if the offset changes in that quarter of an hour, or is an odd one.
    """
    start, last = _local(start_ms, zone), _local(start_ms + _QUARTER_MS - 1, zone)
    if start.utcoffset() != last.utcoffset() or start.minute % 15 or start.second:
        return "", [], ""
    first = 60 * start.minute
    before, _, after = iso(start).partition(f"{_CLOCKS[first]}000")
    return before, _CLOCKS[first : first + _QUARTER_MS // 1000], after


def _local(epoch_ms: int, zone: ZoneInfo) -> datetime:
    return from_ms(epoch_ms).astimezone(zone)
